"""The covariance of a prediction-error estimate, and what its residuals show.

The covariance is the sandwich H⁻¹VH⁻¹, where H = JᵀJ and V is the covariance of the score Jᵀe. V is the largest,
direction by direction, of what these would give:

- stationary noise with the residuals' own smoothed cross-spectrum;
- white noise on the inputs, carried through the model, and on the outputs. The fit absorbs most of what input
  noise leaves at a resonance, so no estimate from the residuals alone can see it;
- where the residuals show a wrong model, the scatter between stretches of the record (a block jackknife).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from yure._core.arrays import Array
from yure._estimation.least_squares import misfit
from yure._estimation.least_squares.input_noise import likelier_split, share_in_floor, split_noise
from yure._estimation.least_squares.objective import STEP, Objective
from yure._estimation.problem import Problem
from yure._signal.filters import band_response
from yure._signal.spectra import noise_floor, periodogram
from yure._stats.covariance import UNDETERMINED, block_jackknife, covering_both, inverse_information

PRECISION = 1e-4
"""Of the simulation, relative to each output's size. No residual counts as smaller than this."""

_DRAWS, _SPECTRAL_DRAWS, _DRAW_SIZE = 127, 24, 1e-4
_SMOOTHING, _STEEP = 48, 4.0
_STRETCHES, _JACKKNIFE_BLOCKS = 64, 12


@dataclass(frozen=True)
class ResidualAnalysis:
    """`covariance` and `bias` are those of the objective's variables.

    `inflation` is how many times the variance exceeds that for white residuals of unit variance, on average.
    `input_noise` (inputs,) is each input's noise relative to its size. `misfits` word the signs of a wrong model.
    """

    covariance: Array
    bias: Array
    inflation: float
    input_noise: Array
    misfits: list[str]


@dataclass(frozen=True)
class _Segment:
    """Weighted errors (samples, outputs), and with a further axis their Jacobian and their response to noise."""

    first: int
    errors: Array
    jacobian: Array
    draws: Array


def _disturbed(problem: Problem) -> Array:
    """Mark the input that each draw of noise is added to, shape (inputs, draws). The inputs take turns."""
    inputs = problem.inputs.shape[1]
    draws = _DRAWS * inputs if problem.model.timed else 0
    return np.arange(draws) % max(inputs, 1) == np.arange(inputs)[:, None]


def _segments(objective: Objective, point: Array, rng: np.random.Generator) -> Iterator[_Segment]:
    problem, samples, stride = objective.problem, objective.simulator.samples, objective.stride
    longest = stride * max(2048, min(16384, 2**16 // len(objective.weights)))
    block = stride * -(-samples // (stride * -(-samples // longest)))

    def columns(count: int, errors: Array, lanes: int) -> tuple[Array, Array]:
        ordered = errors[:, :count].transpose(1, 0, 2)
        base, changes = ordered[:, :, 0], ordered[:, :, 1 : 1 + lanes] - ordered[:, :, :1]
        return base - base.mean(axis=0), changes - changes.mean(axis=0)

    disturbed = _disturbed(problem)
    draws, sizes = (
        disturbed.shape[1],
        _DRAW_SIZE * problem.inputs.std(axis=0)[:, None] * np.pad(disturbed, ((0, 0), (1, 0))),
    )
    noisy = objective.errors(np.repeat(point[:, None], 1 + draws, 1), block=block, noise=rng, noise_size=sizes)
    for index, stepped in enumerate(objective.errors(objective.perturbed(point[None]), block=block)):
        errors, changes = columns(*stepped, len(point))
        yield _Segment(index * block, errors, changes / -STEP, columns(*next(noisy), draws)[1] / _DRAW_SIZE)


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


def _stationary_variance(segment: _Segment) -> Array:
    errors, jacobian = (np.fft.rfft(array, axis=0)[1:] for array in (segment.errors, segment.jacobian))
    total = np.zeros((jacobian.shape[2],) * 2)
    edges = _band_edges(errors)
    for error, slopes in zip(np.split(errors, edges), np.split(jacobian, edges), strict=True):
        coloured = (error.T @ error.conj() / max(1, len(error) - 2)) @ slopes
        total += (_flat(slopes).conj().T @ _flat(coloured)).real
    return 2 * total / len(segment.errors) ** 2


def _band_gain(objective: Objective, samples: int) -> Array:
    """The spectrum (frequencies, 1) that the objective's filter makes of white noise, with a mean of 1."""
    if objective.band is None:
        return np.ones((samples // 2, 1))
    gain = band_response(objective.band, objective.problem.dt, np.fft.rfftfreq(samples, objective.stride)[1:]) ** 2
    return (gain / gain.mean() + 1e-3)[:, None]


def _misfits(
    objective: Objective, point: Array, first: int, errors: Array, noise: Array, input_noise: Array, carried: Array
) -> list[str]:
    problem, stride = objective.problem, objective.stride
    span = slice(first, first + len(errors) * stride)
    inputs = problem.inputs[span]
    response = objective.simulator.response(*objective.split(point))[span] @ objective.weights.T
    if stride > 1:
        inputs, response = (
            np.fft.irfft(np.fft.rfft(array, len(errors) * stride, axis=0), len(errors), axis=0) / stride
            for array in (inputs, response)
        )
    found: dict[str, list[str]] = {"follow the input": [], "grow with the shaking": []}
    for output, name in enumerate(problem.output_names):
        signals = errors[:, output], noise[:, output], response[:, output]
        tests = (
            misfit.follows_input(*signals, inputs, input_noise),
            misfit.follows_shaking(*signals, carried[:, output]),
        )
        least = misfit.LEAST_SHARE**2 * len(errors) * response[:, output].var()
        for channels, (chance, energy) in zip(found.values(), tests, strict=True):
            if chance < misfit.FALSE_ALARM / errors.shape[1] and energy > least:
                channels.append(name)
    partly = {sign: f" ({', '.join(names)})" for sign, names in found.items() if len(names) < errors.shape[1]}
    return [sign + partly.get(sign, "") for sign, names in found.items() if names]


def _input_noise_pull(objective: Objective, point: Array, size: Array, rng: np.random.Generator) -> Array:
    """The mean score that input noise causes, found by adding as much again, with both signs."""
    inputs, substeps = objective.problem.inputs, objective.simulator.substeps
    slopes = []
    for _ in range(3):
        noise = size * inputs.std(axis=0) * rng.standard_normal(inputs.shape)
        slopes += [
            objective.with_substeps(substeps, inputs + s * noise).normal_equations(point[None]).score[0]
            for s in (1, -1)
        ]
    return np.mean(slopes, axis=0) - objective.normal_equations(point[None]).score[0]


def analyse_residuals(objective: Objective, point: Array, rng: np.random.Generator) -> ResidualAnalysis:
    """Examine a point at or near the objective's minimum, in memory that does not grow with the record."""
    stationary, draw_scores, by_output = np.zeros((len(point),) * 2), np.zeros(1), np.zeros(1)
    hessians, scores, strongest, most = [], [], None, -1.0
    for segment in _segments(objective, point, rng):
        jacobian, count = segment.jacobian, min(_STRETCHES, len(segment.errors))
        stationary += _stationary_variance(segment)
        draw_scores = draw_scores + _flat(jacobian).T @ _flat(segment.draws)
        by_output = by_output + jacobian.transpose(1, 2, 0) @ jacobian.transpose(1, 0, 2)
        for slopes, errors in zip(np.array_split(jacobian, count), np.array_split(segment.errors, count), strict=True):
            hessians.append(_flat(slopes).T @ _flat(slopes))
            scores.append(_flat(slopes).T @ _flat(errors))
        if (strength := float(np.vdot(jacobian, jacobian))) > most:
            strongest, most = segment, strength
    assert strongest is not None
    prior = np.diag(objective.prior)
    hessian = by_output.sum(axis=0) + prior
    inverse, unseen = inverse_information(hessian)

    # What is left of the errors, and would be left of input noise, once the parameters have taken their share.
    errors = strongest.errors - strongest.jacobian @ (inverse @ (np.sum(scores, axis=0) - prior @ point))
    disturbed = _disturbed(objective.problem)
    few = slice(_SPECTRAL_DRAWS * len(disturbed))
    left = strongest.draws[:, :, few] - strongest.jacobian @ (inverse @ draw_scores[:, few])
    from_input, white = periodogram(left) @ disturbed[:, few].T / _SPECTRAL_DRAWS, _band_gain(objective, len(errors))
    floor = (PRECISION * objective.problem.output_sizes) ** 2 @ objective.weights.T**2
    observed = periodogram(errors) + floor * white
    plain = split_noise(observed, from_input, white)
    ceiling = noise_floor(objective.problem.inputs) if from_input.any() else np.zeros(len(disturbed))
    credible = np.minimum(plain.share, ceiling)
    # Each input has only its turn of the draws, and the sum of their powers is wanted.
    carried = np.sqrt(len(disturbed) * credible @ disturbed[:, few]) * left
    misfits = _misfits(objective, point, strongest.first, errors, plain.spectrum, credible, carried)
    # A model's own errors ring through the structure much as input noise does, and then all colour counts as that.
    share, levels, _, _ = plain if misfits else likelier_split(plain, observed, from_input, white)
    incredible = share * (share > np.maximum(0.03**2, 8 * ceiling))
    if not misfits and np.mean(from_input @ incredible) > levels.mean():
        misfits.append("ring at the structure's frequencies, more than noise on the input can explain")

    variance = covering_both(stationary, np.einsum("c,cij->ij", floor, by_output))
    if (possible := np.maximum(share, share_in_floor(plain, observed, from_input, white, ceiling))).any():
        noise = draw_scores * (possible @ disturbed) @ draw_scores.T / _DRAWS
        noise += np.einsum("c,cij->ij", levels.min(axis=0), by_output)
        variance = covering_both(variance, noise)
    covariance = inverse @ (variance + prior) @ inverse
    if misfits:
        jackknife = block_jackknife(hessian, np.array(hessians), np.array(scores), _JACKKNIFE_BLOCKS)
        covariance = inverse @ covering_both(variance + prior, hessian @ jackknife @ hessian) @ inverse
    bias = np.zeros(len(point))
    if (size := np.sqrt(np.minimum(share, 1.3 * ceiling))).max(initial=0) > 0.005 and not misfits:
        bias = inverse @ _input_noise_pull(objective, point, size, rng)
    count = len(objective.unknowns)
    explained = variance if not misfits else stationary
    inflation = np.trace((inverse @ explained)[:count, :count]) / max(1.0, count - np.trace(unseen[:count, :count]))
    return ResidualAnalysis(covariance + UNDETERMINED**2 * unseen, bias, float(inflation), size, misfits)
