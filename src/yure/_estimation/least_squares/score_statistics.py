"""The score Jᵀe at a point, its covariance V, and what the residuals show once the parameters have taken their share.

V is the largest, direction by direction, of what these would give:

- stationary noise with the residuals' own smoothed cross-spectrum;
- noise on the inputs, carried through the model, and on the outputs. The fit absorbs most of what input noise leaves
  at a resonance, so no estimate from the residuals alone can see it;
- where the residuals show a wrong model, the scatter between stretches of the record (a block jackknife).

A long record is taken in segments, so that memory does not grow with it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from yure._core.arrays import Array
from yure._estimation.least_squares import misfit
from yure._estimation.least_squares.input_noise import (
    colours,
    likelier_split,
    recoloured,
    share_in_floor,
    split_noise,
    within_floor,
)
from yure._estimation.least_squares.objective import PRECISION, STEP, Objective
from yure._signal.filters import band_response
from yure._signal.spectra import periodogram
from yure._stats.covariance import block_jackknife, covering_both, inverse_information

# So many draws give a standard deviation to 6 %, and a few of them a spectrum that is smooth enough.
_DRAWS, _SPECTRAL_DRAWS, _DRAW_SIZE = 127, 24, 1e-4
_SMOOTHING, _STEEP = 48, 4.0
_STRETCHES, _JACKKNIFE_BLOCKS = 48, 12
# Residuals that ring like input noise of over 5 %, for which the input's spectrum has no room, are something else.
_LEAST_RINGING = 0.05**2
# Below this, input noise biases a damping ratio by less than a thousandth of itself.
_LEAST_BIASING = 0.005**2


@dataclass(frozen=True)
class ScoreStatistics:
    """Of the record alone, with no prior: JᵀJ, Jᵀe and its `variance`, all in the objective's variables.

    `stationary` is the variance without the jackknife, and `pull` the mean score that input noise causes.
    `input_noise` (inputs,) is each input's noise relative to its size. `misfits` word the signs of a wrong model,
    `missed` is the root mean square of what it misses, relative to the response's, and `misfit_share` is that
    part's share of the residuals' variance. `carried` is the same as `missed` for the inputs' noise in the response.
    """

    hessian: Array
    score: Array
    variance: Array
    stationary: Array
    pull: Array
    input_noise: Array
    misfits: list[str]
    missed: float
    misfit_share: float
    carried: float


class _Segment(NamedTuple):
    """Weighted errors (samples, outputs), and with a further axis their Jacobian and their response to noise."""

    first: int
    errors: Array
    jacobian: Array
    draws: Array


class _Noise(NamedTuple):
    """A segment's part of V, the input noise (inputs, colours) that can be believed, the signs of a wrong model, and
    the shares of each output's residuals that the wrong model and the inputs' noise leave.
    """

    variance: Array
    share: Array
    misfits: list[str]
    missed: Array
    carried: Array


def _disturbed(objective: Objective) -> Array:
    """Mark the input that each draw of noise is added to, shape (inputs, draws). The inputs take turns."""
    inputs = objective.problem.inputs.shape[1]
    draws = _DRAWS if inputs and objective.problem.model.timed else 0
    return np.arange(draws) % max(inputs, 1) == np.arange(inputs)[:, None]


def _segments(objective: Objective, point: Array, rng: np.random.Generator) -> Iterator[_Segment]:
    # Whole segments need large buffers, which the caller's objective would keep for as long as it lives.
    objective = replace(objective.with_substeps(objective.simulator.substeps), _scratch={})
    problem, samples, stride = objective.problem, objective.simulator.samples, objective.stride
    longest = stride * max(2048, min(16384, 2**16 // len(objective.weights)))
    block = stride * -(-samples // (stride * -(-samples // longest)))

    def columns(count: int, errors: Array, lanes: int, step: float) -> tuple[Array, Array]:
        ordered = errors[:, :count].transpose(1, 0, 2)
        base, changes = ordered[:, :, 0], np.subtract(ordered[:, :, 1 : 1 + lanes], ordered[:, :, :1], order="C")
        changes -= changes.mean(axis=0)
        changes /= step
        return base - base.mean(axis=0), changes

    disturbed = _disturbed(objective)
    sizes = _DRAW_SIZE * problem.inputs.std(axis=0)[:, None] * np.pad(disturbed, ((0, 0), (1, 0)))
    noisy = objective.errors(np.repeat(point[:, None], sizes.shape[1], 1), block=block, noise=rng, noise_size=sizes)
    for index, stepped in enumerate(objective.errors(objective.perturbed(point[None]), block=block)):
        errors, jacobian = columns(*stepped, len(point), -STEP)
        yield _Segment(index * block, errors, jacobian, columns(*next(noisy), disturbed.shape[1], _DRAW_SIZE)[1])


def _flat(array: Array) -> Array:
    return array.reshape(array.shape[0] * array.shape[1], *array.shape[2:])


def _band_edges(lines: Array) -> list[int]:
    """Where to cut a spectrum (frequencies, outputs) into bands to smooth over.

    The lowest is halved while it falls steeply, lest a sensor's drift be spread over the first mode.
    """
    bands = max(1, len(lines) // _SMOOTHING)
    edges = [len(lines) * band // bands for band in range(1, bands + 1)]
    while edges[0] >= 12:
        lower, upper = (np.mean(np.abs(half) ** 2, axis=0) for half in np.array_split(lines[: edges[0]], 2))
        if not np.any(lower > _STEEP * upper):
            break
        edges.insert(0, edges[0] // 2)
    return edges[:-1]


def _band_gain(objective: Objective, samples: int) -> Array:
    """The spectrum (frequencies, 1) that the objective's filter makes of white noise, with a mean of 1."""
    if objective.band is None:
        return np.ones((samples // 2, 1))
    gain = band_response(objective.band, objective.problem.dt, np.fft.rfftfreq(samples, objective.stride)[1:]) ** 2
    return (gain / gain.mean() + 1e-3)[:, None]


def _lines(signals: Array) -> Array:
    """Transform along the first axis, without the mean, so that real inner products keep their values."""
    lines = np.fft.rfft(signals, axis=0)[1:]
    lines *= np.sqrt(2 / len(signals))
    return lines


def _products(first: Array, second: Array) -> Array:
    """Sum Re(aᴴb) over the lines and the outputs of two arrays (frequencies, outputs, columns)."""
    return (_flat(first).conj().T @ _flat(second)).real


def _stationary_variance(errors: Array, slopes: Array) -> Array:
    lines, total = np.fft.rfft(errors, axis=0)[1:], np.zeros((slopes.shape[2],) * 2)
    edges = _band_edges(lines)
    for error, own in zip(np.split(lines, edges), np.split(slopes, edges), strict=True):
        total += _products(own, (error.T @ error.conj() / max(1, len(error) - 2)) @ own)
    return total / len(errors)


def _misfits(
    objective: Objective,
    response: Array,
    first: int,
    errors: Array,
    noise: Array,
    input_noise: Array,
    carried: Array,
    ringing: Array,
) -> tuple[list[str], Array]:
    """Word the tests that the errors fail, and give the variance of each output's misfit.

    `ringing` (outputs,) is the variance that looks like more input noise than the inputs can hold.
    """
    problem, stride = objective.problem, objective.stride
    span = slice(first, first + len(errors) * stride)
    inputs, response = problem.inputs[span], response[span] @ objective.weights.T
    if stride > 1:
        inputs, response = (
            np.fft.irfft(np.fft.rfft(array, len(errors) * stride, axis=0), len(errors), axis=0) / stride
            for array in (inputs, response)
        )
    found: dict[str, list[str]] = {"follow the input": [], "grow with the shaking": []}
    variances = np.zeros(errors.shape[1])
    for output, name in enumerate(problem.output_names):
        signals = errors[:, output], noise[:, output], response[:, output]
        tests = (
            misfit.follows_input(*signals, inputs, input_noise),
            misfit.follows_shaking(*signals, carried[:, output]),
        )
        whole = len(errors) * max(response[:, output].var(), errors[:, output].var())
        for channels, (chance, energy) in zip(found.values(), tests, strict=True):
            # A misfit that rings shows in the tests at a few frequencies or times, and is as large as the ringing.
            energy = max(energy, len(errors) * ringing[output])
            if chance < misfit.FALSE_ALARM / errors.shape[1] and energy > misfit.LEAST_SHARE**2 * whole:
                channels.append(name)
                variances[output] = max(variances[output], energy / len(errors))
    partly = {sign: f" ({', '.join(names)})" for sign, names in found.items() if len(names) < errors.shape[1]}
    return [sign + partly.get(sign, "") for sign, names in found.items() if names], variances


def _noise(objective: Objective, segment: _Segment, inverse: Array, response: Array | None) -> _Noise:
    """Model a segment's noise. Its errors are tested for a wrong model if the `response` is given."""
    problem, disturbed, jacobian = objective.problem, _disturbed(objective), segment.jacobian
    # What is left of the errors, and would be left of input noise, once the parameters have taken their share.
    errors = segment.errors - jacobian @ (inverse @ (_flat(jacobian).T @ _flat(segment.errors)))
    few = segment.draws[:, :, : _SPECTRAL_DRAWS * len(disturbed)]
    turns, left = disturbed[:, : few.shape[2]], few - jacobian @ (inverse @ (_flat(jacobian).T @ _flat(few)))
    shapes, white = colours(np.fft.rfftfreq(len(errors), objective.stride)[1:]), _band_gain(objective, len(errors))
    from_input = (periodogram(left) @ turns.T / np.maximum(turns.sum(axis=1), 1))[..., None] * shapes[:, None, None]
    least = (PRECISION * problem.output_sizes) ** 2 @ objective.weights.T**2
    observed = periodogram(errors) + least * white
    floor = problem.input_floor if from_input.any() else np.zeros(len(disturbed))
    split = plain = recoloured(split_noise(observed, from_input, white), from_input, floor)

    misfits, missed = list[str](), np.zeros(len(least))
    if response is not None:
        spectra = shapes @ within_floor(plain.share, floor).T
        # Each input has only its turn of the draws, and the sum of their powers is wanted.
        gains = np.pad(np.sqrt(len(disturbed) * spectra @ turns), ((1, 0), (0, 0)))[:, None]
        carried = np.fft.irfft(np.fft.rfft(left, axis=0) * gains, len(errors), axis=0) if spectra.any() else 0 * left
        beyond = np.tensordot(from_input, plain.share - within_floor(plain.share, floor), 2).mean(axis=0)
        misfits, missed = _misfits(objective, response, segment.first, errors, plain.spectrum, spectra, carried, beyond)
    # A model's own errors ring through the structure much as input noise does, and then all colour counts as that.
    if not misfits:
        split = recoloured(likelier_split(plain, observed, from_input, white), from_input, floor)
        total, believed = split.share.sum(axis=1), within_floor(split.share, floor).sum(axis=1)
        ringing = np.tensordot(from_input, split.share * (total > np.maximum(_LEAST_RINGING, 6 * believed))[:, None], 2)
        if response is not None and ringing.mean() > split.output.mean():
            misfits.append("ring at the structure's frequencies, more than noise on the input can explain")
            missed = ringing.mean(axis=0)

    slopes = _lines(jacobian)
    variance = covering_both(_stationary_variance(errors, slopes), _products(slopes * least[:, None], slopes))
    spectra = np.maximum(shapes @ split.share.T, shapes @ share_in_floor(split, observed, from_input, floor).T)
    if spectra.any():
        draws = _lines(segment.draws)
        draws *= np.sqrt(spectra @ (disturbed / disturbed.sum(axis=1, keepdims=True)))[:, None]
        scores = _products(slopes, draws)
        variance = covering_both(variance, scores @ scores.T + _products(slopes * split.output[:, :, None], slopes))
    shares = np.minimum(
        [missed, (from_input[..., 0] * spectra[:, None]).sum(axis=2).mean(axis=0)] / observed.mean(axis=0), 1
    )
    return _Noise(variance, within_floor(split.share, floor), misfits, *shares)


def _input_noise_pull(objective: Objective, point: Array, share: Array, rng: np.random.Generator) -> Array:
    """Find the mean score that input noise causes, by adding as much again, with both signs."""
    inputs, substeps = objective.problem.inputs, objective.simulator.substeps
    gains, scores = np.sqrt(colours(np.fft.rfftfreq(len(inputs))) @ share.T) * inputs.std(axis=0), []
    for _ in range(3):
        noise = np.fft.irfft(gains * np.fft.rfft(rng.standard_normal(inputs.shape), axis=0), len(inputs), axis=0)
        for noisy in (inputs + noise, inputs - noise):
            other = objective.with_substeps(substeps, noisy)
            if objective.regressors:
                other = other.with_regressors(objective.regressors.errors, point, noisy)
            scores.append(other.normal_equations(point[None]).score[0])
    return np.mean(scores, axis=0) - objective.normal_equations(point[None]).score[0]


def score_statistics(objective: Objective, point: Array, rng: np.random.Generator, prior: Array) -> ScoreStatistics:
    """Examine a point near the objective's minimum. `prior` is the precision that holds what the record leaves free."""
    response = objective.simulator.response(*objective.split(point))
    stationary, strongest, most = np.zeros((len(point),) * 2), None, -1.0
    hessians, scores = list[Array](), list[Array]()
    for segment in _segments(objective, point, rng):
        count = min(_STRETCHES, len(segment.errors))
        for slopes, errors in zip(*(np.array_split(a, count) for a in (segment.jacobian, segment.errors)), strict=True):
            hessians.append(_flat(slopes).T @ _flat(slopes))
            scores.append(_flat(slopes).T @ _flat(errors))
        own = np.sum(hessians[-count:], axis=0)
        stronger = np.trace(own) > most
        noise = _noise(objective, segment, inverse_information(own + prior)[0], response if stronger else None)
        stationary += noise.variance
        if stronger:
            strongest, most = noise, np.trace(own)
    assert strongest is not None
    hessian, score = np.sum(hessians, axis=0), np.sum(scores, axis=0)
    variance, pull, totals = stationary, np.zeros(len(point)), strongest.share.sum(axis=1)
    if strongest.misfits:
        held = hessian + prior
        left = np.array(scores) - np.array(hessians) @ (inverse_information(held)[0] @ score)
        variance = covering_both(
            stationary, held @ block_jackknife(held, np.array(hessians), left, _JACKKNIFE_BLOCKS) @ held
        )
    elif totals.max(initial=0) > _LEAST_BIASING:
        pull = _input_noise_pull(objective, point, strongest.share, rng)
    # The weights make the residuals' variance 1.
    sizes = np.diag(objective.weights) * objective.problem.output_sizes
    missed, carried = (float(np.sqrt(np.mean(each / sizes**2))) for each in (strongest.missed, strongest.carried))
    input_noise, share = np.sqrt(totals) * pull.any(), float(strongest.missed.mean())
    return ScoreStatistics(
        hessian, score, variance, stationary, pull, input_noise, strongest.misfits, missed, share, carried
    )
