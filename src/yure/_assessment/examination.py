"""The least-squares fit of all events with the further terms that they support, and what follows from it."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from yure._assessment.term_choice import choose_terms
from yure._assessment.term_evidence import TermEvidence
from yure._core.arrays import Array
from yure._estimation.delta_method import DeltaMethod
from yure._estimation.least_squares.equivalent_minima import TIE, report_other_solutions
from yure._estimation.least_squares.joint import Events, JointFit, fitted_jointly, posed_jointly, with_needed_starts
from yure._estimation.least_squares.objective import Objective
from yure._estimation.pem import least_squares_doubts
from yure._estimation.problem import Problem
from yure._estimation.sensor_errors import corrected
from yure._estimation.simulation import Simulation
from yure._estimation.solution import EstimationError, Solution
from yure._estimation.starts.hints import named, within_bounds
from yure._estimation.starts.multistart import through_bands
from yure._estimation.terms import Term
from yure._estimation.transform import ParameterTransform
from yure._model.model import Model

# Of the search's other minima, so many are tried again with the chosen terms. Each costs a joint fit.
_MOST_RIVALS = 2


@dataclass(frozen=True)
class Examination:
    """The `evidence` on the `terms`, for `problems` as they were posed, with the leading event first.

    `others` holds the values (parameters,) at further minima that fit as well. All variables here are those of the
    evidence's probe, which has every term.
    """

    problems: Sequence[Problem]
    terms: Sequence[Term]
    evidence: TermEvidence
    others: list[Array]

    @property
    def model(self) -> Model:
        return self.evidence.fit.model

    @property
    def chosen(self) -> list[Term]:
        return [term for term in self.terms if term in self.evidence.included]

    @cached_property
    def estimate(self) -> JointFit:
        """The probe without the bias that input noise causes."""
        return self.evidence.moved(-self.evidence.bias)

    @cached_property
    def covariance(self) -> Array:
        """Averaged over the sets of terms that are about as likely."""
        return self.evidence.covariance()

    @cached_property
    def own_covariance(self) -> Array:
        """As if the chosen terms and all known values were certain."""
        return self.evidence.estimate(self.evidence.present, tolerances=False)[1]

    def lanes(self, event: int) -> Array:
        """Give an event's values (parameters, lanes), at the estimate and after a step in each joint variable."""
        objective = self.estimate.objective
        return objective.parts[event].values(DeltaMethod.stepped(self.estimate.point)[objective.places[event]])

    def sensor_lanes(self) -> dict[str, Array]:
        """Give the same for each error of a sensor that is estimated."""
        objective, unknown = self.estimate.objective, self.evidence.fit.errors
        totals = objective.centre[:, None] + DeltaMethod.stepped(self.estimate.point)[objective.sensors]
        pairs = zip(objective.errors, totals, strict=True)
        return {error.name: error.value(total) for error, total in pairs if error.name in unknown}

    def simulation(self, event: int) -> Simulation:
        """Give the probe's run through an event, whose standard deviations allow for every term."""
        run, objective = self.estimate.simulation(event), self.estimate.objective
        unknowns = objective.parts[event].unknowns
        own = objective.places[event][: len(unknowns)]
        lanes = unknowns.decode(DeltaMethod.stepped(self.estimate.point[own]))
        return replace(run, delta=DeltaMethod(lanes, self.covariance[np.ix_(own, own)]))

    def corrected(self, event: int) -> Problem:
        """Pose an event for the chosen model, with the sensors' errors taken out of its record."""
        errors = {name: total for name, total in self.estimate.errors.items() if name in self.evidence.fit.errors}
        return corrected(replace(self.problems[event], model=self.model), errors)

    def solution(self, event: int) -> Solution:
        """State an event's part of the fit in the variables of the chosen model."""
        fit, lanes = self.evidence.fit, self.lanes(event)
        unknowns = ParameterTransform(self.model, within_bounds(self.model, self.estimate.values[0]))
        variables, run = unknowns.encode(lanes), fit.simulation(event)
        jacobian = DeltaMethod(lanes, self.own_covariance).jacobian(variables)
        covariance = jacobian @ self.own_covariance @ jacobian.T
        solution = Solution(unknowns, variables[:, 0], covariance, run.initial, run.offsets)
        if not event:
            noise = self.evidence.input_noise * self.evidence.bias.any()
            solution.doubts += least_squares_doubts(run.problem, fit.converged, noise)
            report_other_solutions(solution, self.others)
        return solution


def _own_start(problem: Problem, values: Array, freed: Collection[str]) -> dict[str, float]:
    """Follow the `freed` parameters to an event's own values, which may lie in another basin."""
    model = problem.model
    frequencies = np.abs(model.modes(values).poles) / (2 * np.pi)
    if not (freed and len(frequencies)):
        return named(model, values)
    pairs = zip(model.parameters, values, strict=True)
    lean = replace(
        model, parameters=tuple(replace(p, value=v) if p.unknown and p.name not in freed else p for p, v in pairs)
    )
    objective = Objective.around(replace(problem, model=lean), values)
    objective = objective if problem.starts_quietly else objective.with_free_start(values)
    found = through_bands(objective, objective.point(values)[None], frequencies, 3e-3).points[0]
    return named(model, objective.values(found))


def _cost(fit: JointFit, inflation: float) -> float:
    return fit.deviance / inflation + fit.prior_deviance


def examine(
    problems: Sequence[Problem],
    model: Model,
    start: Solution,
    terms: Sequence[Term],
    per_event: Collection[str],
    rng: np.random.Generator,
) -> Examination:
    """Fit a `model` to all events and choose among the `terms`, from a solution for the first event alone.

    The model has all of that solution's parameters, and no further unknown.
    """
    narrowed, simple = [replace(problem, model=model).at_band_rate() for problem in problems], start.unknowns.model
    events = Events(
        narrowed,
        per_event,
        [not problem.starts_quietly for problem in narrowed],
        int(start.settings.get("substeps", 1)),
    )
    values = within_bounds(model, named(simple, start.values))
    starts = [named(model, values), *(_own_start(problem, values, per_event) for problem in narrowed[1:])]
    evidence = choose_terms(with_needed_starts(fitted_jointly(posed_jointly(events, model, starts, {}))), terms, rng)

    minima = [evidence.fit]
    for rival in start.rivals[:_MOST_RIVALS]:
        fit, moved = evidence.fit, {n: v for n, v in named(simple, rival).items() if n in start.unknowns.names}
        with suppress(EstimationError):
            starts = [own | moved for own in fit.values]
            minima.append(
                fitted_jointly(
                    posed_jointly(fit.events, fit.model, starts, fit.errors, fit), evidence.inflation, rounds=2
                )
            )
    costs = [_cost(fit, evidence.inflation) for fit in minima]
    if min(costs) < costs[0] - TIE:
        evidence = choose_terms(minima[int(np.argmin(costs))], terms, rng)
        return Examination(problems, terms, evidence, [])
    tied = [fit for fit, cost in zip(minima[1:], costs[1:], strict=True) if cost < costs[0] + TIE]
    return Examination(problems, terms, evidence, [fit.simulation().values for fit in tied])
