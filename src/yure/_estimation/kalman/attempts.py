"""Running a method from as many starts as it takes."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from yure._core.arrays import Array
from yure._core.progress import task
from yure._estimation.kalman.filter import Divergence
from yure._estimation.kalman.filter_problem import PRECISION, Bench, widest_prior
from yure._estimation.kalman.passes import Course, Method, repeat
from yure._estimation.kalman.uncertainty import Standing, standing
from yure._estimation.least_squares.objective import Objective
from yure._estimation.problem import Problem
from yure._estimation.recursive import within_band
from yure._estimation.solution import EstimationError
from yure._estimation.starts.hints import named, within_bounds
from yure._estimation.transform import ParameterTransform
from yure._model.simulator import Simulator

_MOST_MOVES, _DRAWS = 5, 256


def diverged(how: str) -> EstimationError:
    return EstimationError(
        f"The filter diverged: {how}. Check the model's masses, units and sensor polarities, or give nearer starts "
        "in the model file. A fit with `method='pem'` searches more widely, and shows whether the model can match."
    )


class Attempt(NamedTuple):
    course: Course
    standing: Standing

    @property
    def convincing(self) -> bool:
        """Whether the model leaves nothing but noise, so that another start could hardly do better."""
        return self.standing.white or self.standing.unexplained < 10 * PRECISION


def _attempt(problem: Problem, method: Method, start: Array, width: float, anneal: bool) -> Attempt:
    for moves in range(_MOST_MOVES + 1):
        bench = Bench(problem, start, method.options, method.spread)
        course = repeat(bench, method, width, anneal, may_stray=moves < _MOST_MOVES)
        start = problem.model.canonical(course.values)
        if not course.strayed:
            break
    if not np.array_equal(start, course.values):
        course = repeat(Bench(problem, start, method.options, method.spread), method, width / 50, False)
    return Attempt(course, standing(course.bench, course.answer.variables, course.levels))


def _screened(problem: Problem, reference: Array, trials: Array) -> Array:
    """Of the `trials` (parameters, trials), the one whose response is nearest to the record."""
    objective = Objective.around(problem, reference)
    points = objective.extended(objective.unknowns.encode(trials).T)
    return objective.values(points[np.argmin(objective.costs(points))])


def _neighbours(problem: Problem, values: Array, rng: np.random.Generator) -> Array:
    """Random values (parameters, trials) around these, some near and some a few times larger or smaller."""
    unknowns = ParameterTransform(problem.model, values)
    centre, root = widest_prior(unknowns, unknowns.encode(values), 1.0)
    variables = centre + rng.uniform(0.3, 1, (_DRAWS, 1)) * rng.standard_normal((_DRAWS, len(centre))) @ root
    return unknowns.decode(np.clip(variables, unknowns.low, unknowns.high).T)


def _restarts(problem: Problem, method: Method, rng: np.random.Generator) -> Iterator[Array]:
    """Yield the best of each batch of trials that the structure offers."""
    brief = replace(method, options=method.options.model_copy(update={"passes": 12}))

    def fit(other: Problem, start: Array) -> Array:
        return _attempt(other, brief, start, 0.5, True).course.values

    for trials in problem.structure.restarts(problem, fit, rng):
        yield _screened(problem, trials[:, 0], trials)


def _openings(
    problem: Problem, method: Method, start: Array, rng: np.random.Generator
) -> Iterator[tuple[Array, float, bool]]:
    """Starts, each with its prior's width and whether to anneal. The first is as asked, and the rest more careful."""
    width, anneal = method.options.prior_width, method.options.anneal
    yield start, width, anneal
    width = min(width, 0.5)
    yield from zip(_restarts(problem, method, rng), cycle([width / 4, width / 15]), cycle([False]))
    # A start that lies in a narrow basin must not be shaken out of it.
    yield start, width / 50, False
    yield start, width / 4, False
    for opening in cycle([(width / 2, anneal), (width / 4, False)]):
        yield _screened(problem, start, _neighbours(problem, start, rng)), *opening


def _with_matched_loads(problem: Problem, start: Array) -> Array:
    """Unknown loads that are far too small or large, scaled to give a response of the recorded size.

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
    """Positive parameters are estimated as they are, and kept from zero by a bound."""
    parameters = (
        replace(p, positive=False, low=max(p.low, 1e-3 * value)) if p.positive and p.unknown else p
        for p, value in zip(problem.model.parameters, start, strict=True)
    )
    return replace(problem, model=replace(problem.model, parameters=tuple(parameters)))


def best_attempt(problem: Problem, rng: np.random.Generator, method: Method) -> tuple[Attempt, int]:
    """The most likely outcome, and the number of starts that were tried."""
    start, attempts, count = (
        _with_matched_loads(problem, problem.structure.rough_start(problem, rng)),
        list[Attempt](),
        0,
    )
    filtered, most = within_band(problem)[0], 1 + method.options.restarts
    if not method.options.logarithms:
        filtered = _without_logarithms(filtered, start)
    with task(f"Filtering ({method.name})", most) as advance:
        for opening in islice(_openings(filtered, method, start, rng), most):
            count += 1
            with suppress(Divergence):
                attempts.append(_attempt(filtered, method, *opening))
                attempts.sort(key=lambda attempt: attempt.standing.deviance)
            advance(1)
            if attempts and (attempts[0].convincing or _confirmed(attempts)):
                break
    if not attempts:
        raise diverged("its estimates ran away from every start")
    if attempts[0].standing.unexplained > 0.95:
        raise diverged("it predicts no output better than its mean does")
    return attempts[0], count


def _confirmed(attempts: list[Attempt]) -> bool:
    """Whether a second start has ended about as well as the best, and the best has a use for every parameter."""
    best, bench = attempts[0], attempts[0].course.bench
    near = len(attempts) > 1 and attempts[1].standing.deviance < best.standing.deviance + 1e-3 * bench.measured.size
    return near and not best.course.idle.any()
