"""One model for several records, with the sensors' errors: least squares on the sum of the records' objectives.

Each record has its own weights, offsets and initial state, and its own values of any parameters that are freed per
event. The other unknowns and the sensors' errors are shared.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from yure._core.arrays import Array
from yure._estimation.least_squares.levenberg_marquardt import levenberg_marquardt
from yure._estimation.least_squares.objective import NormalEquations, Objective
from yure._estimation.least_squares.refinement import Minimum, reweighted, starts_in_motion
from yure._estimation.problem import Problem
from yure._estimation.sensor_errors import SensorError, corrected, sensor_errors
from yure._estimation.simulation import Simulation
from yure._estimation.starts.hints import named, within_bounds
from yure._model.model import MOST_SUBSTEPS, Model

_ROUNDS, _ITERATIONS = 10, 25
# In deviance, once that is deflated for correlated residuals. A further round would move no estimate visibly.
_SETTLED = 0.1


@dataclass(frozen=True)
class Events:
    """The records, with a problem each. `free_starts` marks those that may not begin at rest.

    `substeps` is the least number to a sample at which a nonlinear model is integrated.
    """

    problems: Sequence[Problem]
    per_event: Collection[str]
    free_starts: Sequence[bool]
    substeps: int = 1

    def only(self, kept: Sequence[int]) -> "Events":
        return replace(self, problems=[self.problems[n] for n in kept], free_starts=[self.free_starts[n] for n in kept])


@dataclass(frozen=True)
class JointObjective:
    """A point holds the first record's unknowns, the changes of the sensors' `errors`, and then each record's own.

    The records have been corrected by the errors' variables `centre`.
    """

    parts: Sequence[Objective]
    per_event: Collection[str]
    errors: Sequence[SensorError]
    centre: Array

    @cached_property
    def places(self) -> list[Array]:
        """For each record, where in a point the variables of its own objective are."""
        count, errors = len(self.parts[0].unknowns), len(self.errors)
        freed = np.flatnonzero([name in self.per_event for name in self.parts[0].unknowns.names])
        places, end = [], count + errors
        for event, part in enumerate(self.parts):
            own = np.concatenate([np.arange(len(part.prior) - errors), count + np.arange(errors)])
            separate = np.concatenate([freed[: len(freed) * bool(event)], np.arange(count, len(part.prior) - errors)])
            own[separate], end = end + np.arange(len(separate)), end + len(separate)
            places.append(own)
        return places

    @property
    def size(self) -> int:
        return 1 + max(int(own.max()) for own in self.places)

    @property
    def sensors(self) -> slice:
        return slice(len(self.parts[0].unknowns), len(self.parts[0].unknowns) + len(self.errors))

    @property
    def prior_weight(self) -> float:
        return float(sum(part.prior_weight for part in self.parts))

    def gathered(self, vectors: Sequence[Array]) -> Array:
        """Make a point of the records' own points, which agree in what they share."""
        point = np.zeros(self.size)
        for own, vector in zip(self.places[::-1], vectors[::-1], strict=True):
            point[own] = vector
        return point

    def summed(self, arrays: Sequence[Array]) -> Array:
        """Add up a vector or a matrix from each record."""
        total = np.zeros((self.size,) * arrays[0].ndim)
        for own, array in zip(self.places, arrays, strict=True):
            total[np.ix_(*[own] * array.ndim)] += array
        return total

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        low, high = zip(*(part.bounds for part in self.parts), strict=True)
        return self.gathered(low), self.gathered(high)

    def extended(self, points: Array) -> Array:
        return np.clip(points, *self.bounds)

    def normal_equations(self, points: Array) -> NormalEquations:
        """Sum the records' equations. The errors' variables have a standard normal prior."""
        found = [part.normal_equations(points[:, own]) for part, own in zip(self.parts, self.places, strict=True)]
        scores, hessians = (
            np.array([self.summed([each[field][n] for each in found]) for n in range(len(points))]) for field in (1, 2)
        )
        errors, weight = self.centre + points[:, self.sensors], self.prior_weight
        scores[:, self.sensors] -= weight * errors
        hessians[:, self.sensors, self.sensors] += weight * np.eye(len(self.errors))
        return NormalEquations(sum(each.cost for each in found) + weight * (errors**2).sum(axis=1), scores, hessians)


@dataclass(frozen=True)
class JointFit:
    """A point of a joint objective. `deviance` is that of the records alone, for white residuals."""

    events: Events
    objective: JointObjective
    point: Array
    deviance: float
    converged: bool = False

    @property
    def model(self) -> Model:
        return self.objective.parts[0].problem.model

    @property
    def values(self) -> list[dict[str, float]]:
        """Each record's values of all parameters, by name."""
        pairs = zip(self.objective.parts, self.objective.places, strict=True)
        return [named(self.model, part.values(self.point[own])) for part, own in pairs]

    @property
    def errors(self) -> dict[str, float]:
        """The variables of the sensors' unknown errors, by name."""
        totals = self.objective.centre + self.point[self.objective.sensors]
        return {error.name: float(total) for error, total in zip(self.objective.errors, totals, strict=True)}

    def simulation(self, event: int = 0) -> Simulation:
        """Give the run through one of the records."""
        return Minimum(self.objective.parts[event], self.point[self.objective.places[event]], 0.0, True).simulation

    @property
    def prior_deviance(self) -> float:
        first = self.objective.parts[0]
        return float((first.prior_scores(self.point[None, self.objective.places[0]])[0] ** 2).sum())


def posed_jointly(
    events: Events,
    model: Model,
    values: Sequence[Mapping[str, float]],
    errors: Mapping[str, float],
    like: JointFit | None = None,
) -> JointFit:
    """Pose the records for a model at each one's `values` and the sensors' `errors`, with weights that suit them.

    The offsets, the initial states and the step are taken from a fit that it is `like`, as far as they carry over.
    """
    unknown = [error for error in sensor_errors(model) if error.parameter.unknown]
    centre = np.array([errors.get(error.name, 0.0) for error in unknown])
    variables, reference = dict(zip((e.name for e in unknown), centre, strict=True)), within_bounds(model, values[0])
    parts, points, deviance = [], [], 0.0
    for event, (problem, own) in enumerate(zip(events.problems, values, strict=True)):
        problem, start = corrected(replace(problem, model=model), variables), within_bounds(model, own)
        before = like.objective.parts[event] if like else None
        # The kinks of a nonlinear spring need half the step that its slopes at rest do.
        substeps = (1 + model.nonlinear) * model.substeps(start, problem.dt)
        substeps = max(substeps, before.simulator.substeps if before else events.substeps)
        part = Objective.around(problem, reference, min(substeps, MOST_SUBSTEPS), free_offsets=model.timed)
        part = part.with_free_start(start) if events.free_starts[event] else part
        point = part.point(start)
        if like and before:
            point = part.with_start(point, *before.split(like.point[like.objective.places[event]])[1:])
        part, own_deviance = reweighted(part, point, "output-error", with_priors=False)
        # Dividing an output by its gain shrinks its errors, which is no better match.
        gains = [
            np.log(e.value(x))
            for e, x in zip(unknown, centre, strict=True)
            if e.is_gain and e.sensor >= len(model.inputs)
        ]
        deviance += own_deviance + 2 * sum(gains) * part.count / len(model.outputs)
        part = replace(part, prior_weight=part.prior_weight / len(events.problems)).with_regressors(unknown, point)
        parts.append(part)
        points.append(part.extended(point))
    objective = JointObjective(parts, events.per_event, unknown, centre)
    return JointFit(events, objective, objective.gathered(points), deviance)


def fitted_jointly(start: JointFit, inflation: float = 1.0, rounds: int = _ROUNDS) -> JointFit:
    """Minimise by Levenberg-Marquardt, and correct and reweight the records, in turn until neither changes anything.

    A known `inflation` of the estimates' variance spares steps that would be lost in it.
    """
    fit = start
    for _ in range(rounds):
        objective = fit.objective
        count, redundancy = sum(part.count for part in objective.parts), max(objective.prior_weight, inflation, 1.0)
        found = levenberg_marquardt(objective, fit.point, _ITERATIONS, 0.2 * _SETTLED * redundancy / count, 1e-6)
        moved = replace(fit, point=found.points[0])
        before, fit = fit, posed_jointly(fit.events, fit.model, moved.values, moved.errors, moved)
        gain = (before.deviance - fit.deviance) / redundancy + before.prior_deviance - fit.prior_deviance
        if abs(gain) < _SETTLED or (found.converged[0] and not objective.errors and _steady(before, fit)):
            return replace(fit, converged=True)
    return replace(fit, converged=bool(abs(gain) < 30 * _SETTLED))


def _steady(before: JointFit, after: JointFit) -> bool:
    """Say whether the weights have kept their ratios."""
    old, new = (np.concatenate([np.diag(p.weights) for p in fit.objective.parts]) for fit in (before, after))
    return bool(np.ptp(np.log(new / old)) < 0.02 and abs(np.log(new / old)).max() < 0.1)


def with_needed_starts(fit: JointFit) -> JointFit:
    """Free the initial state of each record that opens quietly, if a score test says that it is not at rest."""
    free = list(fit.events.free_starts)
    for event, (part, own) in enumerate(zip(fit.objective.parts, fit.objective.places, strict=True)):
        if not (free[event] or part.problem.known_at_rest):
            point = fit.point[own][: len(own) - len(fit.objective.errors)]
            freed = replace(part, regressors=None).with_free_start(part.values(point))
            free[event] = starts_in_motion(freed, point, max(fit.objective.prior_weight, 1))
    if free == list(fit.events.free_starts):
        return fit
    return fitted_jointly(posed_jointly(replace(fit.events, free_starts=free), fit.model, fit.values, fit.errors, fit))
