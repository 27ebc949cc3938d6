"""Maximum-likelihood refinement of stable poles: keeping those that the record needs."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from yure._core.arrays import Array
from yure._modal.output_error import OutputErrorFit, levenberg_marquardt, lines_for
from yure._modal.poles import Pole, by_frequency, pole_stds, student_factor
from yure._modal.signals import Signals
from yure._stats.covariance import regularised_inverse

# It bounds the rounds of pruning and refitting.
_MOST_ROUNDS = 8
# The record is cut into so many blocks to see how they disagree.
_TIME_BLOCKS = 16
# The residuals at so many lines to either side stand for the noise at a line.
_NEIGHBOURS = 8
# A pole that gains this many times the threshold of chi-square is kept without a trial fit.
_BEYOND_DOUBT = 30
# A damping ratio with a standard deviation below this counts as known, however small it is itself.
_SURE_DAMPING = 5e-4
# A mode's energy across its own peak, as a share of the record's there. Far more means that poles cancel each other.
_LEAST_SHARE, _DOUBTFUL_SHARE, _MOST_SHARE = 0.1, 3.0, 30.0
# The share of a peak's energy that the fit may leave before the mode is doubted.
_MOST_MISSED = 0.25


class Refined(NamedTuple):
    """The `modes` are the poles fit to report, and `explained` is the share of the outputs' energy that is matched."""

    modes: list[Pole]
    explained: float
    fit: OutputErrorFit | None


def _chi_square_threshold(fit: OutputErrorFit) -> float:
    """Give a chi-square that the best of all the poles one could fit to noise seldom reaches."""
    freedom = fit.group * len(fit.lines.target) + 2
    return freedom + 6 * math.sqrt(2 * freedom) + 16


def _chi_square_gains(coefficients: Array, inverse: Array, count: int, group: int) -> Array:
    """Compute each pole's Wald statistic: the rise in cost if it were dropped and the others stayed put."""
    rows = np.arange(count * group).reshape(count, group)
    own = coefficients[rows]
    return 2 * np.sum(own * np.linalg.solve(inverse[rows[:, :, None], rows[:, None]], own), axis=(1, 2))


def _backward_elimination(fit: OutputErrorFit) -> tuple[Array, Array]:
    """Drop the least useful pole until all that remain are significant, and give their indices and gains."""
    kept, coefficients, inverse = np.arange(len(fit.poles)), fit.coefficients, fit.inverse
    while len(kept):
        gains = _chi_square_gains(coefficients, inverse, len(kept), fit.group)
        if gains.min() > _chi_square_threshold(fit):
            return kept, gains
        weakest = int(np.argmin(gains))
        gone = fit.rows(weakest)
        gain = np.linalg.solve(inverse[gone, gone], inverse[gone]).T
        coefficients = np.delete(coefficients - gain @ coefficients[gone], gone, axis=0)
        inverse = np.delete(np.delete(inverse - gain @ inverse[gone], gone, axis=0), gone, axis=1)
        kept = np.delete(kept, weakest)
    return kept, np.empty(0)


def _motion(fit: OutputErrorFit, index: int) -> tuple[Array, Array]:
    """Give one pole's complex residues (inputs + 1, channels), and the weighted terms that they multiply."""
    rows = fit.rows(index)
    residues = fit.coefficients[rows] @ np.linalg.inv(fit.lines.whitening)
    terms = fit.basis[rows].view(complex)
    return residues[::2] + 1j * residues[1::2], (terms[::2] - 1j * terms[1::2]) / 2


def _with_shape(fit: OutputErrorFit, index: int) -> Pole:
    """Give the pole its dominant shape, and that shape's errors for residuals as they were weighted."""
    residues, terms = _motion(fit, index)
    products = terms.conj() @ terms.T
    direction = np.linalg.eigh(residues.conj().T @ products @ residues)[1][:, -1]
    blend = (products @ residues @ direction).conj()
    pair = np.array([np.kron(blend, [1, 1j]).real, np.kron(blend, [1, 1j]).imag])
    variance = np.trace(pair @ fit.inverse[fit.rows(index), fit.rows(index)] @ pair.T) / 2
    colouring = math.sqrt(abs(variance) / 2) * np.linalg.inv(fit.lines.whitening)
    return Pole(complex(fit.poles[index]), blend @ residues, shape_errors=np.vstack([colouring, 1j * colouring]))


def _energy_share(fit: OutputErrorFit, index: int) -> float:
    """Compute the pole's energy across its own peak over the record's, in the channel where that is greatest."""
    lines, pole = fit.lines, fit.poles[index]
    residues, terms = _motion(fit, index)
    peak = np.abs(lines.s.imag - pole.imag) < abs(pole.real) + math.tau / lines.duration
    if not peak.any():
        return 0.0
    own = np.sum(np.abs(residues.T @ terms[:, peak] / lines.weights[peak]) ** 2, axis=1)
    return float(np.max(own / (np.sum(np.abs(lines.outputs[peak]) ** 2, axis=0) + 0.01 * own.max())))


def _leaves_only_noise(fit: OutputErrorFit, pole: Pole) -> bool:
    """Say whether the residuals across this peak are no larger than around it, or are negligible."""
    lines = fit.lines
    distance = np.abs(lines.numbers - pole.frequency * lines.duration) / (pole.half_width * lines.duration + 2)
    across, around = distance < 1, (distance > 2) & (distance < 8)
    if not (across.any() and around.any()):
        return False
    missed, motion = np.sum(np.abs(fit.missed) ** 2, axis=0), np.sum(np.abs(lines.outputs[across]) ** 2)
    return bool(missed[across].mean() < 4 * np.median(missed[around]) or missed[across].sum() < 1e-5 * motion)


def _pruned(fit: OutputErrorFit) -> Array:
    """Keep the poles that are needed, one to a peak and shape.

    A mode whose frequency changes with amplitude is matched better by two poles, though never exactly. So two that
    overlap are believed only if they leave nothing but noise.
    """
    kept, gains = _backward_elimination(fit)
    chosen: dict[int, Pole] = {}
    duration = fit.lines.duration
    for index in kept[np.argsort(-gains)]:
        # Shapes are dear, and matter only where peaks overlap.
        pole = Pole(fit.poles[index], np.ones(1))
        near = [i for i, p in chosen.items() if max(pole.damping, p.damping) < 0.5 and pole.duplicates(p, duration)]
        shaped = _with_shape(fit, index) if near else pole
        duplicated = [chosen[i] for i in near if shaped.duplicates(_with_shape(fit, i), duration)]
        inside = any(pole.duplicates(rival, duration, loosely=False) for rival in duplicated)
        if not duplicated or (not inside and _leaves_only_noise(fit, pole)):
            chosen[index] = pole
    return fit.poles[list(chosen)]


def _without_weakest(fit: OutputErrorFit) -> OutputErrorFit:
    """Drop the weakest pole if the others can move to make up for it."""
    gains = _chi_square_gains(fit.coefficients, fit.inverse, len(fit.poles), fit.group)
    if len(gains) < 2 or gains.min() > _BEYOND_DOUBT * _chi_square_threshold(fit):
        return fit
    trial = levenberg_marquardt(OutputErrorFit(fit.lines, np.delete(fit.poles, np.argmin(gains))), 6, enough=2.0)
    return trial if trial.cost < fit.cost + _chi_square_threshold(fit) else fit


def _without_residual_terms(fit: OutputErrorFit) -> OutputErrorFit:
    """Drop the terms for what lies outside the band unless they are needed, since they blur the outermost modes."""
    trial = levenberg_marquardt(OutputErrorFit(replace(fit.lines, out_of_band=False), fit.poles), 6)
    freedom = (len(fit.basis) - len(trial.basis)) * len(fit.lines.target)
    return trial if trial.cost < fit.cost + freedom + 3 * math.sqrt(2 * freedom) else fit


def _converged(fit: OutputErrorFit) -> OutputErrorFit:
    """Prune, move and reweight until nothing more can be dropped: first coarsely, and then with care."""
    for iterations, enough in ((5, 3.0), (15, 0.02)):
        for _ in range(_MOST_ROUNDS):
            count = len(fit.poles)
            fit = OutputErrorFit(fit.lines, _pruned(fit)) if count else fit
            if not len(fit.poles):
                return fit
            fit = levenberg_marquardt(fit, iterations, enough)
            if len(fit.poles) == count:
                fit = _without_weakest(fit)
            if len(fit.poles) == count == len(_pruned(fit)):
                break
            fit = fit.reweighted()
        if enough > 1:
            fit = _without_residual_terms(levenberg_marquardt(fit.reweighted(), 10)).reweighted()
    return fit


def _with_doubts(pole: Pole, fit: OutputErrorFit, share: float) -> Pole:
    """Doubt a pole that other terms cancel, or whose peak the fit matches poorly."""
    if share > _DOUBTFUL_SHARE:
        pole = pole.doubted(
            "cancelling-terms",
            "other terms of the fit largely cancel it, as when inputs are alike or feel the structure; see whether it "
            "survives another `band`, or fewer inputs",
        )
    across = np.abs(fit.lines.numbers - pole.frequency * fit.lines.duration) < pole.half_width * fit.lines.duration + 1
    missed, motion = (
        np.sum(np.abs(pole.shape.conj() @ part[:, across]) ** 2) for part in (fit.missed, fit.lines.outputs.T)
    )
    if missed > _MOST_MISSED * motion and not _leaves_only_noise(fit, pole):
        return pole.doubted(
            "poor-match", "a linear mode matches the peak poorly; other forces act, or it changes with amplitude"
        )
    return pole


def robust_stds(fit: OutputErrorFit, wanted: list[int]) -> Array:
    """Estimate sandwich standard deviations (wanted, 2) of the frequencies in Hz and the damping ratios.

    Each is the larger of two. One comes from the residuals at neighbouring lines, and allows for any colour. The other
    comes from how blocks of time disagree, and allows for residuals that come and go.
    """
    count, lines = len(fit.poles), len(fit.lines.numbers)
    leverage = np.sum((fit.inverse @ fit.basis) * fit.basis, axis=0).reshape(lines, 2).mean(axis=1)
    residuals = fit.residuals.view(complex) / np.sqrt(np.maximum(1 - leverage, 0.1))
    padded = np.pad(residuals, ((0, 0), (_NEIGHBOURS, _NEIGHBOURS)), mode="reflect")
    nearby = np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEIGHBOURS + 1, axis=1).transpose(1, 0, 2)
    history, edges = np.fft.ifft(residuals, norm="ortho"), np.arange(_TIME_BLOCKS) * lines // _TIME_BLOCKS
    inverse, found = regularised_inverse(fit.hessian).reshape(count, 2, count, 2), []
    for index in wanted:
        shares = np.einsum("pkq,kqgc->pckg", inverse[index], fit.directions).reshape(2, len(residuals), -1)
        influence = (shares @ fit.projected).view(complex)
        trials = (influence.conj().transpose(2, 0, 1) @ nearby).transpose(1, 0, 2).reshape(2, -1).view(float)
        scores = np.sum(np.fft.ifft(influence, norm="ortho").conj() * history, axis=1).real
        blocks = np.add.reduceat(scores, edges, axis=1)
        pole = fit.poles[index]
        over_lines = pole_stds(pole, trials[0] + 1j * trials[1]) / math.sqrt(2 * (2 * _NEIGHBOURS + 1))
        found.append(np.maximum(over_lines, pole_stds(pole, blocks[0] + 1j * blocks[1]) * student_factor(_TIME_BLOCKS)))
    return np.array(found)


def refine(signals: Signals, starts: list[Pole]) -> Refined:
    """Fit the starts to the record by maximum likelihood, and keep those that matter and are well determined."""
    if not starts:
        return Refined([], 0.0, None)
    values = np.array([complex(-abs(pole.value.real) - 1e-3 / signals.duration, pole.value.imag) for pole in starts])
    lines = replace(lines_for(signals, list(values)), out_of_band=True)
    room = len(lines.numbers) // (3 * (lines.inputs.shape[1] + 1))
    if room < 2:
        return Refined([], 0.0, None)
    fit = _converged(OutputErrorFit(lines, values[:room]).reweighted().reweighted())
    explained = max(1 - float(np.sum(np.abs(fit.missed) ** 2) / np.sum(np.abs(lines.outputs) ** 2)), 0.0)
    poles = {index: _with_shape(fit, index) for index in range(len(fit.poles))}
    shares = {index: _energy_share(fit, index) for index, pole in poles.items() if signals.in_band(pole.frequency)}
    wanted = [index for index, share in shares.items() if _LEAST_SHARE < share < _MOST_SHARE]
    stds = robust_stds(fit, wanted) if wanted else np.empty((0, 2))
    modes = (
        _with_doubts(replace(poles[index], frequency_std=f, damping_std=d), fit, shares[index])
        for index, (f, d) in zip(wanted, stds, strict=True)
    )
    # A pole that merely fits a line or two of noise has no damping to speak of, and is unsure even of that.
    damped = (mode for mode in modes if mode.damping_std < max(mode.damping / 2.5, _SURE_DAMPING))
    return Refined(by_frequency(mode for mode in damped if mode.is_determined(signals.duration)), explained, fit)
