"""The methods that fit a model at each multirate stage: SSI-COV, VAR, SRIM, and the automatic choice among them."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from yure._core.doubts import EVERYTHING, Doubt
from yure._core.errors import InputError
from yure._modal import srim, ssi
from yure._modal.clustering import stable_poles, with_shape_errors, without_duplicates
from yure._modal.estimate import ModalEstimate
from yure._modal.fdd import fdd_poles
from yure._modal.harmonics import is_remnant, wandering_harmonic
from yure._modal.multirate import Stage, merge_stages, stages
from yure._modal.peaks import filter_signs, has_peak
from yure._modal.poles import Pole, by_frequency, pole_stds
from yure._modal.refinement import refine
from yure._modal.settings import ModalSettings
from yure._modal.signals import LEAST_SAMPLES, Signals, builds_up, dies_away, quietest_share, release
from yure._modal.var import fit_var, makes_peak, select_order, var_poles
from yure._stats.modes import mac

# Shares of the motion, less its noise, that a model must explain. A short burst has so few degrees of freedom that
# poles alone can match most of it: with the wrong input, or as a decay while an earthquake still acts.
_EXPLAINED_IF_DRIVEN, _EXPLAINED_IF_STRUCK, _EXPLAINED_FULLY = 0.85, 0.9, 0.99
# Block rows times channels. It bounds the memory and the time of the factorisations.
_MOST_SIZE = 4000
# A pole with a higher damping ratio than this is never tested for being a machine's.
_BROADEST_HARMONIC = 0.01
# How clear a peak must be, in standard deviations of the spectrum. SSI's poles have already passed a test against
# chance.
_SIGNIFICANCE_FOR_SSI, _SIGNIFICANCE_FOR_VAR = 3.25, 4.5


def _usable_stages(signals: Signals, settings: ModalSettings, name: str, lags: int | None) -> Iterator[Stage]:
    """Give the stages that are long enough for the `lags` that the user set under this `name`."""
    for index, stage in enumerate(stages(signals, settings.resample)):
        channels = stage.outputs.shape[1] + stage.inputs.shape[1]
        most = min(len(stage.outputs) // (2 * channels + 4), _MOST_SIZE // channels)
        if not lags or lags <= most:
            yield stage
        elif index == 0:
            raise InputError(
                f"`settings={{'{name}': {lags}}}`: is too many for this record. Use at most {most}, or leave it out."
            )


def _is_credible(pole: Pole, signals: Signals, significance: float) -> bool:
    """Say whether a pole is in the band, is well determined, and has a peak in the record's spectrum."""
    return (
        signals.in_band(pole.frequency)
        and pole.is_determined(signals.duration)
        and has_peak(pole, signals, significance)
    )


def with_classified(estimate: ModalEstimate, poles: list[Pole]) -> ModalEstimate:
    """Add each pole to the estimate as a mode or a harmonic, unless it is a harmonic's remnant or a filter's edge."""
    for pole in poles:
        narrow = pole.damping < _BROADEST_HARMONIC
        harmonic = wandering_harmonic(estimate.signals, pole.frequency, pole.shape) if narrow else None
        if harmonic:
            estimate.harmonics.append(harmonic)
        elif not (is_remnant(pole, estimate.signals) or all(filter_signs(pole, estimate.signals))):
            estimate.modes.append(pole)
    return estimate


def by_ssi(signals: Signals, settings: ModalSettings) -> ModalEstimate:
    """Identify the modes by covariance-driven stochastic subspace identification (SSI-COV), from the outputs alone."""
    signals = signals.as_ambient()
    found, realisations = [], []
    for stage in _usable_stages(signals, settings, "rows", settings.rows):
        if realisation := ssi.realise(stage, settings.rows, settings.order):
            orders = {
                p: order
                for p, order in stable_poles(realisation, signals.duration)
                if _is_credible(p, signals, _SIGNIFICANCE_FOR_SSI)
            }
            distinct = without_duplicates(list(orders), signals.duration)
            found.append((stage.own_band, [with_shape_errors(pole, orders[pole], realisation) for pole in distinct]))
            realisations.append((stage.own_band, replace(realisation, parts=None)))
    return with_classified(ModalEstimate(signals, [], realisations=realisations), merge_stages(found, signals.duration))


def _var_modes(stage: Stage, order: int, signals: Signals) -> list[Pole]:
    """Find the credible poles of a vector autoregression of this order.

    A finite autoregression is biased where there is noise. How far a longer one moves a pole tells how much, and adds
    to the pole's standard deviations.
    """
    model = fit_var(stage.outputs, order)
    found, longer = var_poles(model, stage.dt), var_poles(fit_var(stage.outputs, order * 3 // 2 + 1), stage.dt).values
    poles = []
    for index in np.flatnonzero(makes_peak(model, found, stage.dt)) if len(longer) else ():
        value = found.values[index]
        shifts = pole_stds(value, longer[[np.argmin(np.abs(longer - value))]] - value)
        pole = Pole(value, found.shapes[index] @ stage.mixing, *np.hypot(found.stds[:, index], shifts))
        # A mode that stands clear of the noise is located to about this many Hz.
        attainable = math.sqrt(max(pole.half_width, 1 / signals.duration) / (math.tau * signals.duration))
        sharp = (
            stage.usable_band[0] < pole.frequency <= 1.02 * stage.own_band[1] and found.stds[0, index] < 4 * attainable
        )
        if sharp and _is_credible(pole, signals, _SIGNIFICANCE_FOR_VAR):
            if pole.damping > 0.1:
                pole = pole.damping_doubted("heavy-damping", "an autoregression underrates damping above 10 %")
            poles.append(pole)
    return without_duplicates(sorted(poles, key=lambda pole: pole.frequency_std), signals.duration)


def by_var(signals: Signals, settings: ModalSettings) -> ModalEstimate:
    """Identify the modes by a vector autoregression (VAR), from the outputs alone."""
    signals = signals.as_ambient()
    estimate, found = ModalEstimate(signals, []), []
    for stage in _usable_stages(signals, settings, "order", settings.order):
        highest = ssi.default_rows(*stage.outputs.shape) * 3 // 2
        if order := settings.order or select_order(stage.outputs, highest, settings.criterion):
            found.append((stage.own_band, _var_modes(stage, order, signals)))
        estimate.processing.append(f"fitted an autoregression of order {order} at {1 / stage.dt:.4g} Hz")
    return with_classified(estimate, merge_stages(found, signals.duration))


def _with_pairs_doubted(poles: list[Pole]) -> list[Pole]:
    """Doubt close poles of one shape, with which a model makes up for not suiting the record."""

    def has_partner(pole: Pole) -> bool:
        near = (p for p in poles if p is not pole and abs(math.log(p.frequency / pole.frequency)) < 0.1)
        return any(mac(pole.shape, other.shape) > 0.95 for other in near)

    clause = "these may be one mode, split by a frequency that changes or by forces that the fit does not know"
    return [pole.doubted("split-mode", clause) if has_partner(pole) else pole for pole in poles]


def _refined_srim(signals: Signals, settings: ModalSettings) -> tuple[ModalEstimate, list[Pole], float]:
    """Refine SRIM's stable poles by maximum likelihood.

    Returns the estimate, the stable poles that it started from, and the share of the record that it explains.
    """
    found, realisations = [], []
    for stage in _usable_stages(signals, settings, "rows", settings.rows):
        if realisation := srim.realise(stage, settings.rows, settings.order):
            found.append((stage.own_band, [pole for pole, _ in stable_poles(realisation, signals.duration)]))
            realisations.append((stage.own_band, realisation))
    estimate = ModalEstimate(signals, [], realisations=realisations)
    low, high = signals.band
    stable = [pole for pole in merge_stages(found, signals.duration) if 0.5 * low < pole.frequency < 1.25 * high]
    refined, explained, estimate.fit = refine(signals, stable)
    # Inputs that are much alike can leave SRIM without a stable pole, though the outputs have clear peaks.
    if not refined:
        retried = refine(signals, fdd_poles(signals.as_ambient()))
        if retried.modes:
            refined, explained, estimate.fit = retried
    beyond_noise = explained + min(quietest_share(signals), 0.25)
    with_classified(estimate, refined if beyond_noise > _EXPLAINED_FULLY else _with_pairs_doubted(refined))
    if estimate.fit and signals.excitation == "measured" and beyond_noise < _EXPLAINED_IF_DRIVEN:
        text = (
            f"The inputs explain only {explained:.0%} of the motion, so other forces act or the structure is far from "
            "linear. Check that `input` names all the inputs of this event, narrow the `band`, or leave out `input`."
        )
        estimate.doubts.append(Doubt("poor-match", text, affects=EVERYTHING))
    return estimate, stable, explained


def _from_release(signals: Signals) -> Signals:
    """Cut the signals to the free decay that follows their strongest early motion."""
    first = release(signals)
    if len(signals.outputs) - first < LEAST_SAMPLES:
        raise InputError(
            "The record is too short: it ends at its strongest motion. Widen the `window` to hold the decay."
        )
    return signals.as_decay(first)


def by_srim(signals: Signals, settings: ModalSettings) -> ModalEstimate:
    """Identify the modes by system realisation using the information matrix (SRIM), and report its own poles.

    The likelihood picks them, and their distance from its optimum adds to their standard deviations.
    """
    if signals.excitation != "measured":
        if settings.excitation != "decay" and not dies_away(signals):
            raise InputError("SRIM needs a measured input or a free decay. Give `input`, or use `method='ssi'`.")
        signals = _from_release(signals)
    estimate, stable, _ = _refined_srim(signals, settings)
    chosen = {}
    for best in estimate.modes:
        own = min(stable, key=lambda pole: abs(pole.value - best.value), default=None)
        if own and abs(own.frequency - best.frequency) < best.half_width + 1 / signals.duration:
            chosen[own] = replace(
                own,
                frequency_std=math.hypot(best.frequency_std, own.frequency - best.frequency),
                damping_std=math.hypot(best.damping_std, own.damping - best.damping),
                doubts=best.doubts,
            )
    return replace(estimate, modes=by_frequency(chosen.values()), fit=None)


def _as_decay(signals: Signals, settings: ModalSettings) -> ModalEstimate | None:
    """Identify the modes of a free decay. Give None if the record is not one and the user has not said that it is."""
    declared = settings.excitation == "decay"
    if not declared and (settings.excitation == "ambient" or not dies_away(signals)):
        return None
    decay = _from_release(signals)
    estimate, _, explained = _refined_srim(decay, settings)
    # What is left at the end is noise, which no model should be asked to explain.
    noise = float(np.var(decay.outputs[-len(decay.outputs) // 8 :], axis=0).sum() / np.var(decay.outputs, axis=0).sum())
    enough = _EXPLAINED_FULLY if builds_up(signals) and not declared else _EXPLAINED_IF_STRUCK
    if explained < enough - min(1.2 * noise, 0.5):
        if not declared:
            return None
        text = f"Free vibration explains only {explained:.0%} of the motion. Choose a `window` in which no force acts."
        estimate.doubts.append(Doubt("poor-match", text, affects=EVERYTHING))
    estimate.processing.append(f"took the last {decay.duration:.4g} s, from the strongest motion on, as a free decay")
    return estimate


def automatic(signals: Signals, settings: ModalSettings) -> ModalEstimate:
    """Use SRIM refined by maximum likelihood where the excitation is known or absent, and else SSI-COV."""
    if signals.excitation == "measured":
        return _refined_srim(signals, settings)[0]
    return _as_decay(signals, settings) or by_ssi(signals, settings)
