"""Search for a beam's global minimum from several guesses (multistart), with no starting values.

The error has a minimum for every cycle by which the entry or the exit may slip, and one for every peak that a
frequency may settle on. So each of these is scanned along its whole range, with short descents in between. Modes
join one at a time.
"""

from typing import NamedTuple

import numpy as np

from yure._core.arrays import Array
from yure._core.progress import task
from yure._estimation.least_squares.objective import Objective
from yure._estimation.problem import Problem
from yure._structures.beam.initial_guesses import active_window, beam_of, first_frequencies, time_slice
from yure._structures.beam.multistart import Branch


class Minimum(NamedTuple):
    """A minimum has `values` (parameters,), and leaves the share `misfit` of the outputs' variance unexplained."""

    values: Array
    misfit: float


def search(problem: Problem) -> list[Minimum]:
    """Follow a branch from each guess of the first frequency, drop the worse ones, and list the minima, best first."""
    model, active = beam_of(problem), active_window(problem)
    guesses = first_frequencies(time_slice(problem, active.first, active.last))
    branches = [Branch(problem, active, frequency) for frequency in guesses]
    with task("Searching for the crossing and the modes", len(branches) + model.mode_count) as advance:
        for branch in branches:
            branch.find_passage()
            branch.find_suspension()
            advance(1)
        for _ in range(1, model.mode_count):
            for branch in branches:
                branch.add_mode()
            branches = _best_branches(problem, branches, 3.0)[:3]
            advance(1)
        branches = _best_branches(problem, branches, 2.0)[:2]
        for branch in branches:
            branch.polish()
    found = (Minimum(values, misfit(problem, values)) for branch in branches for values in branch.points.T[:3])
    return sorted(found, key=lambda each: each.misfit)


def _best_branches(problem: Problem, branches: list[Branch], factor: float) -> list[Branch]:
    """Rank the distinct branches whose misfit is within this factor of the least."""
    # Each branch has a rate of its own, so they are compared on the record itself.
    misfits = np.array([misfit(problem, branch.points[:, 0]) for branch in branches])
    order = np.argsort(misfits)
    distinct = np.append(True, misfits[order][1:] > 1.0005 * misfits[order][:-1])
    return [branches[index] for index in order[distinct] if misfits[index] <= factor * misfits.min()]


def misfit(problem: Problem, values: Array) -> float:
    """Compute the share of the outputs' variance that a simulation from rest, begun before the entry, misses."""
    model = beam_of(problem)
    entry = max(model.passage(values)[0], 2 * problem.first_time - problem.time[-1])
    whole = time_slice(problem, min(entry, problem.first_time), problem.time[-1])
    objective = Objective.around(whole, values, min(model.substeps(values, problem.dt), 32))
    return float(objective.costs(objective.point(values)[None])[0] / np.isfinite(whole.outputs).sum())
