"""From a problem to a solution, by any member of the family."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from yure._arrays import Array
from yure._estimators.kalman import findings
from yure._estimators.kalman.bench import PRECISION, Bench, widest_prior, within_band
from yure._estimators.kalman.filter import Divergence
from yure._estimators.kalman.passes import Course, Method, repeat
from yure._estimators.kalman.uncertainty import Standing, assess, standing
from yure._estimators.problem import Problem
from yure._estimators.solution import EstimationError, Solution
from yure._estimators.starts import rough_start
from yure._progress import task

DIVERGED = (
    "The filter diverged: {}. Check the model's masses, units and sensor polarities, give nearer starts in the "
    "model file, or {}."
)
_FAR_FROM_TOP = 3.0


class Attempt(NamedTuple):
    course: Course
    standing: Standing

    @property
    def convincing(self) -> bool:
        """Whether the model leaves nothing but noise, so that another start could hardly do better."""
        course, bench = self.course, self.course.bench
        quiet = self.standing.unexplained < 10 * PRECISION
        plausible = self.standing.white and bool(np.all(course.levels.input <= 0.15 * bench.input_sizes))
        return course.converged and (quiet or plausible)


def _openings(bench: Bench, method: Method, rng: np.random.Generator) -> Iterator[tuple[Array, float, bool]]:
    """Starts, each with the prior's width and whether to anneal: first as asked, then ever more different."""
    width, anneal = method.options.prior_width, method.options.anneal
    yield bench.start, width, anneal
    yield bench.start, width / 4, False
    root = widest_prior(bench.unknowns, bench.start, min(width, 0.5)).root
    while True:
        shifted = bench.start + root @ rng.standard_normal(len(root))
        yield np.clip(shifted, bench.unknowns.low, bench.unknowns.high), min(width, 0.5) / 2, anneal


def best_attempt(problem: Problem, rng: np.random.Generator, method: Method) -> tuple[Attempt, int]:
    """The most likely outcome among as many starts as it takes, and how many these were."""
    options, start = method.options, rough_start(problem, rng)
    problem = within_band(problem)
    openings = _openings(Bench(problem, start, options), method, rng)
    attempts: list[Attempt] = []
    with task(f"Filtering ({method.name})") as tick:
        for count, (variables, width, anneal) in enumerate(islice(openings, 1 + options.restarts), 1):  # noqa: B007
            bench = Bench(problem, start, options, method.spread)
            bench.start = variables
            with suppress(Divergence):
                course = repeat(bench, method, width, anneal, tick)
                attempts.append(Attempt(course, standing(bench, course.answer.variables, course.levels)))
                attempts.sort(key=lambda attempt: attempt.standing.deviance)
                if attempts[0].convincing or (len(attempts) > 1 and _agree(*attempts[:2])):
                    break
    if not attempts:
        raise EstimationError(DIVERGED.format("its estimates ran away from every start", "use --method pem"))
    if attempts[0].standing.unexplained > 0.95:
        raise EstimationError(DIVERGED.format("it predicts no output better than its mean does", "use --method pem"))
    return attempts[0], count


def _agree(first: Attempt, second: Attempt) -> bool:
    one, other = first.course.answer, second.course.answer
    return bool(np.all(np.abs(one.variables - other.variables) < 3 * one.deviations + 0.01))


def identify(problem: Problem, rng: np.random.Generator, method: Method) -> Solution:
    (course, judged), starts = best_attempt(problem, rng, method)
    bench, variables = course.bench, course.answer.variables
    covariance, shortfall = assess(bench, variables, course.levels, judged.white)
    solution = Solution(
        bench.unknowns,
        variables,
        covariance + np.outer(shortfall, shortfall),
        settings=method.options.model_dump() | {"substeps": bench.substeps},
        tables=findings.tables(course),
        charts=lambda: findings.charts(course),
    )
    if course.levels.initial.any():
        smoothed = bench.smooth(widest_prior(bench.unknowns, variables, 1.0), course.levels, frozen=variables)
        solution.initial = smoothed.initial if smoothed.shocks["initial"].shares.sum() > 0.5 else None
    if starts > 1:
        solution.notes.append(f"The filter was run from {starts} starts, and the most likely outcome was kept.")

    far = np.abs(shortfall) > np.maximum(_FAR_FROM_TOP * np.sqrt(np.diag(covariance)), 10 * PRECISION)
    if far.any():
        names = [name for name, flagged in zip(bench.unknowns.names, far, strict=True) if flagged]
        solution.doubts = dict.fromkeys(names, "not settled")
        solution.warnings.append(
            f"The filter stopped short of the values that explain the record best ({', '.join(names)}), and the "
            "deviations were widened by that distance. Compare with --method pem."
        )
    elif not course.converged and method.options.passes > 1:
        solution.notes.append(
            f"The estimate still moved after {len(course.summaries)} passes, but within its uncertainty. "
            "The last of the most stable passes was kept."
        )
    return solution
