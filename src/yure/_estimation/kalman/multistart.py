"""The multistart runs a filter's global iteration from further starts until one explains the record."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from yure._core.arrays import Array
from yure._core.progress import task
from yure._estimation.kalman.filter import Divergence
from yure._estimation.kalman.filter_problem import PRECISION, FilterProblem, widest_prior
from yure._estimation.kalman.passes import IterationHistory, Method, iterate_passes
from yure._estimation.kalman.uncertainty import GoodnessOfFit, goodness_of_fit
from yure._estimation.least_squares.objective import Objective
from yure._estimation.problem import Problem
from yure._estimation.solution import EstimationError
from yure._estimation.starts.hints import named, within_bounds
from yure._estimation.step_size import substeps_in_motion
from yure._estimation.transform import ParameterTransform
from yure._model.simulator import Simulator

# These bound how often one attempt takes new scales, and how many random neighbours are screened for a restart.
_MOST_MOVES, _DRAWS = 5, 256
# Prediction errors of this share of an output are about those of predicting its mean.
_USELESS = 0.95


def diverged(how: str) -> EstimationError:
    """Make the error for a filter that has diverged, with its remedies."""
    return EstimationError(
        f"The filter diverged: {how}. Check the model's masses, units and sensor polarities, or give nearer starts "
        "in the model file. A fit with `method='pem'` searches more widely, and shows whether the model can match."
    )


class Attempt(NamedTuple):
    """One start gave these passes, whose answer fits the record this well."""

    iterations: IterationHistory
    goodness: GoodnessOfFit

    @property
    def convincing(self) -> bool:
        """Say whether the model leaves nothing but noise, so that another start could hardly do better."""
        return self.goodness.white or self.goodness.unexplained < 10 * PRECISION


def _attempt(problem: Problem, method: Method, start: Array, width: float, anneal: bool) -> Attempt:
    """Iterate from one start, and take new scales whenever the estimate strays far from the old ones."""
    for moves in range(_MOST_MOVES + 1):
        filtering = FilterProblem(problem, start, method.options, method.sigma_distance)
        iterations = iterate_passes(filtering, method, width, anneal, may_stray=moves < _MOST_MOVES)
        start = problem.model.canonical(iterations.values)
        if not iterations.strayed:
            break
    if not np.array_equal(start, iterations.values):
        iterations = iterate_passes(
            FilterProblem(problem, start, method.options, method.sigma_distance), method, width / 50, False
        )
    return Attempt(
        iterations, goodness_of_fit(iterations.filtering, iterations.answer.variables, iterations.noise_stds)
    )


def _screened(problem: Problem, reference: Array, trials: Array) -> Array:
    """Pick the one of the `trials` (parameters, trials) whose response is nearest to the record."""
    objective = Objective.around(problem, reference, substeps_in_motion(problem, reference))
    points = objective.extended(objective.unknowns.encode(trials).T)
    return objective.values(points[np.argmin(objective.costs(points))])


def _neighbours(problem: Problem, values: Array, rng: np.random.Generator) -> Array:
    """Draw random values (parameters, trials) around these, some near and some a few times larger or smaller."""
    unknowns = ParameterTransform(problem.model, values)
    centre, root = widest_prior(unknowns, unknowns.encode(values), 1.0)
    variables = centre + rng.uniform(0.3, 1, (_DRAWS, 1)) * rng.standard_normal((_DRAWS, len(centre))) @ root
    return unknowns.decode(np.clip(variables, unknowns.low, unknowns.high).T)


def _restarts(problem: Problem, method: Method, rng: np.random.Generator) -> Iterator[Array]:
    """Yield the best of each batch of trials that the structure offers."""
    brief = replace(method, options=method.options.model_copy(update={"passes": 12}))

    def fit(other: Problem, start: Array) -> Array:
        return _attempt(other, brief, start, 0.5, True).iterations.values

    for trials in problem.structure.restarts(problem, fit, rng):
        yield _screened(problem, trials[:, 0], trials)


def _starts(
    problem: Problem, method: Method, start: Array, rng: np.random.Generator
) -> Iterator[tuple[Array, float, bool]]:
    """Yield starts with their prior's width and whether to anneal. The first is as asked, and the rest more careful."""
    width, anneal = method.options.prior_width, method.options.anneal
    yield start, width, anneal
    width = min(width, 0.5)
    yield from zip(_restarts(problem, method, rng), cycle([width / 4, width / 15]), cycle([False]))
    # A start that lies in a narrow basin must not be shaken out of it.
    yield start, width / 50, False
    yield start, width / 4, False
    for trial in cycle([(width / 2, anneal), (width / 4, False)]):
        yield _screened(problem, start, _neighbours(problem, start, rng)), *trial


def _with_matched_loads(problem: Problem, start: Array) -> Array:
    """Scale unknown loads that are far too small or large, so that they give a response of the recorded size.

    The response is proportional to a load. In logarithms a filter would overshoot, and blame other parameters.
    """
    model = problem.model
    loads = [p.name for p in model.parameters if p.unknown and p.load]
    if not loads:
        return start
    simulator = Simulator(model, problem.inputs, problem.dt, model.substeps(start, problem.dt), problem.first_time)
    ratio = np.mean(simulator.response(start).std(axis=0) / problem.output_sizes)
    if not 0 < ratio < np.inf or 0.3 < ratio < 3:
        return start
    values = named(model, start)
    return within_bounds(model, values | {name: values[name] / ratio for name in loads})


def _without_logarithms(problem: Problem, start: Array) -> Problem:
    """Let positive parameters be estimated as they are, and keep them from zero by a bound."""
    parameters = (
        replace(p, positive=False, low=max(p.low, 1e-3 * value)) if p.positive and p.unknown else p
        for p, value in zip(problem.model.parameters, start, strict=True)
    )
    return replace(problem, model=replace(problem.model, parameters=tuple(parameters)))


def best_attempt(problem: Problem, start: Array, rng: np.random.Generator, method: Method) -> tuple[Attempt, int]:
    """Give the most likely outcome from a rough `start` and any restarts, and the number of starts that were tried.

    The problem's signals must already be within its band.
    """
    start = _with_matched_loads(problem, start)
    attempts, count, most = list[Attempt](), 0, 1 + method.options.restarts
    if not method.options.logarithms:
        problem = _without_logarithms(problem, start)
    with task(f"Filtering ({method.name})", most) as advance:
        for trial in islice(_starts(problem, method, start, rng), most):
            count += 1
            with suppress(Divergence):
                attempts.append(_attempt(problem, method, *trial))
                attempts.sort(key=lambda attempt: attempt.goodness.deviance)
            advance(1)
            if attempts and (attempts[0].convincing or _confirmed(attempts)):
                break
    if not attempts:
        raise diverged("its estimates ran away from every start")
    if attempts[0].goodness.unexplained > _USELESS:
        raise diverged("it predicts no output better than its mean does")
    return attempts[0], count


def _confirmed(attempts: list[Attempt]) -> bool:
    """Say whether a second start has ended about as well as the best, and the best has a use for every parameter."""
    best, filtering = attempts[0], attempts[0].iterations.filtering
    near = len(attempts) > 1 and attempts[1].goodness.deviance < best.goodness.deviance + 1e-3 * filtering.measured.size
    return near and not best.iterations.idle.any()
