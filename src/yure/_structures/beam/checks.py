"""Check a beam's fit for what is particular to beams: unobserved modes, a partial crossing, and wrong signs."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from yure._assessment.match import free_response
from yure._core.doubts import EVERYTHING, Doubt
from yure._estimation.least_squares.objective import PRECISION
from yure._estimation.problem import Problem
from yure._estimation.solution import Solution
from yure._signal.spectra import tapered_power
from yure._stats.covariance import UNDETERMINED
from yure._structures.beam.initial_guesses import active_window, beam_of
from yure._structures.beam.search import search
from yure._structures.beam.search_bounds import EXIT_SAMPLES, white_covariance

# Of the outputs' variance, which is a match of 80 %. Trying other signs costs several searches.
_POOR_MISFIT = 0.04
# Shear and rotary inertia lower the higher modes, and stiff bearings raise the first, but not by more than this.
_LEAST_RATIO, _MOST_RATIO = 0.55, 1.4


def check(problem: Problem, solution: Solution) -> None:
    """Add the beam's own doubts to the solution, and widen its covariance where that is too confident."""
    _discount_the_exit(problem, solution)
    for n in range(1, beam_of(problem).mode_count + 1):
        _check_mode(problem, solution, n)
    _check_passage(problem, solution)
    misfit = unexplained_variance(problem, solution)
    if misfit > _POOR_MISFIT and not is_within_noise(problem, misfit):
        solution.doubts += _sign_and_direction_doubts(problem, misfit) or _not_at_rest_doubts(problem)


def _check_mode(problem: Problem, solution: Solution, n: int) -> None:
    """Doubt mode n if it has a node at every sensor, lies above the Nyquist frequency, or is far from n² f₁."""
    model, values, unknown = beam_of(problem), solution.values, solution.unknowns.names
    names = [name for name in model.names[2 * n - 2 : 2 * n] if name in unknown]
    if not names:
        return
    frequency, rows = values[2 * n - 2], [unknown.index(name) for name in names]
    if not model.is_observed(n):
        solution.covariance[rows], solution.covariance[:, rows] = 0.0, 0.0
        solution.covariance[rows, rows] = UNDETERMINED**2
        text = (
            f"Mode {n} has a node at every sensor, so it is not determined. "
            f"Add a sensor near {model.span / (2 * n):.3g} m."
        )
        solution.doubts.append(Doubt.about("not-determined", text, names, "not determined"))
    elif solution.covariance[rows[0], rows[0]] > 0.3**2:
        # So vague an estimate is no evidence about which mode it is.
        return
    elif frequency > 0.5 / problem.dt:
        text = (
            f"Mode {n} lies above {0.5 / problem.dt:.3g} Hz, which is all that the record holds. Model fewer modes, "
            "or sample faster."
        )
        solution.doubts.append(Doubt.about("above-nyquist", text, names, "above the Nyquist frequency"))
    elif model.is_observed(1) and not _LEAST_RATIO < frequency / (n * n * values[0]) < _MOST_RATIO:
        text = (
            f"Mode {n} has {frequency / values[0]:.3g} times the first frequency, where a simply supported beam has "
            f"about {n * n}. It may be a torsional mode, the vehicle's, or noise. Bound its frequency, or model "
            "fewer modes."
        )
        solution.doubts.append(Doubt.about("mode-identity", text, names, "may be another mode"))


def _check_passage(problem: Problem, solution: Solution) -> None:
    """Doubt a fit whose load enters before the record, or whose crossing lies mostly outside it."""
    model, time = beam_of(problem), problem.time
    entry, leaving = model.passage(solution.values)
    if entry < time[0] - 0.1 / solution.values[0] and model.starts_at_rest(time[0]):
        text = (
            f"The load seems to enter at {entry:.3g} s, before the record begins, while the beam was taken to be at "
            "rest. Begin the record earlier, or give load.entry_time a min before it."
        )
        solution.doubts.append(Doubt("crossing-incomplete", text, affects=EVERYTHING))
    if (share := (min(leaving, time[-1]) - max(entry, time[0])) / (leaving - entry)) < 0.5:
        text = (
            f"The record covers only {max(share, 0):.0%} of the fitted crossing, from {entry:.3g} to {leaving:.3g} s, "
            "so the weight and the speed rest on little. Record the whole crossing, or give the speed."
        )
        solution.doubts.append(Doubt("crossing-incomplete", text, affects=EVERYTHING))


def _discount_the_exit(problem: Problem, solution: Solution) -> None:
    """Where the record ends as the load leaves, widen the covariance to what it is without the last samples.

    The kink at the exit makes those seem to fix the speed, though they say nothing against a slower load.
    """
    leaving = beam_of(problem).passage(solution.values)[1]
    if not -1 < (problem.time[-1] - leaving) / problem.dt < EXIT_SAMPLES - 1:
        return
    with_exit, without = (
        white_covariance(problem, solution.unknowns, solution.variables, n) for n in (0, EXIT_SAMPLES)
    )
    solution.covariance = solution.covariance + without - with_exit


def _sign_and_direction_variants(problem: Problem) -> Iterator[tuple[Problem, str, str]]:
    """Yield the problem with each common mistake of sign or direction undone, a diagnosis code, and the remedy."""
    model = beam_of(problem)
    upward = "Downward is positive, and most sensors count upward"
    yield (
        replace(problem, inputs=-problem.inputs, outputs=-problem.outputs),
        "sensor-reversed",
        f"with every channel's sign reversed. {upward}: reverse each scale (scale = -1)",
    )
    if model.inputs:
        yield (
            replace(problem, inputs=-problem.inputs),
            "sensor-reversed",
            f"with the vehicle's sign reversed. {upward}: reverse acceleration_scale",
        )
        yield (
            replace(problem, outputs=-problem.outputs),
            "sensor-reversed",
            f"with the outputs' signs reversed. {upward}: reverse their scale",
        )
    mirrored = tuple(reading._replace(position=model.span - reading.position) for reading in model.observed)
    yield (
        replace(problem, model=replace(model, observed=mirrored)),
        "sensor-order",
        "with the load running the other way. Measure each position from the support where the load enters",
    )


def _sign_and_direction_doubts(problem: Problem, misfit: float) -> list[Doubt]:
    """Search again with other signs and the other direction of travel, and report one that halves the `misfit`."""
    found = []
    for other, code, remedy in _sign_and_direction_variants(problem):
        found.append((search(other)[0].misfit, code, remedy))
        if is_within_noise(problem, found[-1][0]):
            break
    least, code, remedy = min(found)
    # An estimator that merely stopped short is no reason to doubt the signs.
    if least < 0.5 * misfit and least < 0.5 * search(problem)[0].misfit:
        return [Doubt(code, f"The record fits far better {remedy}.", affects=EVERYTHING)]
    return []


def _not_at_rest_doubts(problem: Problem) -> list[Doubt]:
    """Doubt a beam that was taken to start at rest, and moves strongly in the first twentieth of the record."""
    if (
        not problem.model.starts_at_rest(problem.first_time)
        or active_window(problem).strong > problem.time[len(problem.time) // 20]
    ):
        return []
    text = (
        "The beam moves from the very start, and was taken to be at rest until then. If the load was already on it, "
        'allow an earlier entry: entry_time = { min = "-5 s" }. If earlier traffic moved it, set at_rest = false.'
    )
    return [Doubt("not-at-rest", text, affects=EVERYTHING)]


def unexplained_variance(problem: Problem, solution: Solution) -> float:
    """Compute the share of the outputs' variance that the solution's free simulation misses."""
    with np.errstate(all="ignore"):
        errors = (problem.outputs - free_response(problem, solution)[0]) / problem.output_sizes
        share = np.mean([np.var(error[np.isfinite(y)]) for error, y in zip(errors.T, problem.outputs.T, strict=True)])
    return float(share) if np.isfinite(share) else np.inf


def is_within_noise(problem: Problem, share: float) -> bool:
    """Say whether white noise and the integration's error account for this share of the outputs' variance."""
    power = tapered_power(problem.standardised_outputs)
    # The periodogram of white noise is exponentially distributed, so its lower quartile gives its mean.
    floor = np.mean(np.quantile(power, 0.25, axis=0)) / -np.log(0.75)
    return bool(share < 1.5 * floor + PRECISION**2)
