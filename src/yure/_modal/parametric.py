"""The methods that fit a model on each rung of the ladder: SSI, VAR, SRIM, and the automatic choice among them."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from yure._core.errors import InputError
from yure._modal import srim, ssi
from yure._modal.clustering import stable_poles, with_shape_errors, without_twins
from yure._modal.estimate import Findings
from yure._modal.fdd import decompose
from yure._modal.harmonics import is_remnant, wandering_tone
from yure._modal.multirate import Rung, merged, rungs
from yure._modal.peaks import filter_signs, has_peak
from yure._modal.poles import Pole, by_frequency, deviations
from yure._modal.refinement import refine
from yure._modal.settings import ModalSettings
from yure._modal.signals import LEAST_SAMPLES, Signals, builds_up, dies_away, quietest_share, release
from yure._modal.var import fit_var, makes_peak, select_order, var_poles
from yure._stats.modes import mac

# Shares of the motion, less its noise, that a model must explain. A short burst has so few degrees of freedom that
# poles alone can match most of it: with the wrong input, or as a decay while an earthquake still acts.
_EXPLAINED_IF_DRIVEN, _EXPLAINED_IF_STRUCK, _EXPLAINED_FULLY = 0.85, 0.9, 0.99
_MOST_SIZE = 4000
_BROADEST_TONE = 0.01
# How clear a peak must be, in deviations of the spectrum. SSI's poles have already passed a test against chance.
_EVIDENCE_FOR_SSI, _EVIDENCE_FOR_VAR = 3.25, 4.5


def _ladder(signals: Signals, settings: ModalSettings, name: str, lags: int | None) -> Iterator[Rung]:
    """The rungs that are long enough for the `lags` that the user set under this `name`."""
    for index, rung in enumerate(rungs(signals, settings.resample)):
        channels = rung.outputs.shape[1] + rung.inputs.shape[1]
        most = min(len(rung.outputs) // (2 * channels + 4), _MOST_SIZE // channels)
        if not lags or lags <= most:
            yield rung
        elif index == 0:
            raise InputError(
                f"`settings={{'{name}': {lags}}}`: is too many for this record. Use at most {most}, or leave it out."
            )


def _credible(pole: Pole, signals: Signals, evidence: float) -> bool:
    return signals.in_band(pole.frequency) and pole.determined(signals.duration) and has_peak(pole, signals, evidence)


def sorted_out(findings: Findings, poles: list[Pole]) -> Findings:
    """Add each pole to the findings, as a mode or as a machine's tone."""
    for pole in poles:
        if tone := pole.damping < _BROADEST_TONE and wandering_tone(findings.signals, pole.frequency, pole.shape):
            findings.tones.append(tone)
        elif not (is_remnant(pole, findings.signals) or all(filter_signs(pole, findings.signals))):
            findings.modes.append(pole)
    return findings


def by_ssi(signals: Signals, settings: ModalSettings) -> Findings:
    signals = signals.as_ambient()
    findings, found = Findings(signals, []), []
    for rung in _ladder(signals, settings, "rows", settings.rows):
        if realisation := ssi.realise(rung, settings.rows, settings.order):
            orders = {
                p: order
                for p, order in stable_poles(realisation, signals.duration)
                if _credible(p, signals, _EVIDENCE_FOR_SSI)
            }
            distinct = without_twins(list(orders), signals.duration)
            found.append((rung.own, [with_shape_errors(pole, orders[pole], realisation) for pole in distinct]))
            findings.diagram.append((rung.own, replace(realisation, parts=None)))
    return sorted_out(findings, merged(found, signals.duration))


def _var_modes(rung: Rung, order: int, signals: Signals) -> list[Pole]:
    """A finite autoregression is biased where there is noise. How far a longer one moves a pole tells how much."""
    model = fit_var(rung.outputs, order)
    found, longer = var_poles(model, rung.dt), var_poles(fit_var(rung.outputs, order * 3 // 2 + 1), rung.dt).values
    poles = []
    for index in np.flatnonzero(makes_peak(model, found, rung.dt)) if len(longer) else ():
        value = found.values[index]
        shifts = deviations(value, longer[[np.argmin(np.abs(longer - value))]] - value)
        pole = Pole(value, found.shapes[index] @ rung.mixing, *np.hypot(found.deviations[:, index], shifts))
        # A mode that stands clear of the noise is located to about this many Hz.
        attainable = math.sqrt(max(pole.half_width, 1 / signals.duration) / (math.tau * signals.duration))
        sharp = rung.reach[0] < pole.frequency <= 1.02 * rung.own[1] and found.deviations[0, index] < 4 * attainable
        if sharp and _credible(pole, signals, _EVIDENCE_FOR_VAR):
            poles.append(
                pole.doubted("an autoregression underrates damping above 10 %") if pole.damping > 0.1 else pole
            )
    return without_twins(sorted(poles, key=lambda pole: pole.frequency_std), signals.duration)


def by_var(signals: Signals, settings: ModalSettings) -> Findings:
    signals = signals.as_ambient()
    findings, found = Findings(signals, []), []
    for rung in _ladder(signals, settings, "order", settings.order):
        highest = ssi.default_rows(*rung.outputs.shape) * 3 // 2
        if order := settings.order or select_order(rung.outputs, highest, settings.criterion):
            found.append((rung.own, _var_modes(rung, order, signals)))
        findings.processing.append(f"fitted an autoregression of order {order} at {1 / rung.dt:.4g} Hz")
    return sorted_out(findings, merged(found, signals.duration))


def _with_pairs_doubted(poles: list[Pole]) -> list[Pole]:
    """A model that does not suit the record makes up for it with a second, close pole of the same shape."""

    def paired(pole: Pole) -> bool:
        near = (p for p in poles if p is not pole and abs(math.log(p.frequency / pole.frequency)) < 0.1)
        return any(mac(pole.shape, other.shape) > 0.95 for other in near)

    doubt = "these may be one mode, split by a frequency that changes or by forces that the fit does not know"
    return [pole.doubted(doubt) if paired(pole) else pole for pole in poles]


def _realised(signals: Signals, settings: ModalSettings) -> tuple[Findings, list[Pole], float]:
    """The refined modes, the stable poles of SRIM that they started from, and the share of the record explained."""
    findings, found = Findings(signals, []), []
    for rung in _ladder(signals, settings, "rows", settings.rows):
        if realisation := srim.realise(rung, settings.rows, settings.order):
            found.append((rung.own, [pole for pole, _ in stable_poles(realisation, signals.duration)]))
            findings.diagram.append((rung.own, realisation))
    low, high = signals.band
    stable = [pole for pole in merged(found, signals.duration) if 0.5 * low < pole.frequency < 1.25 * high]
    refined, explained, findings.fit = refine(signals, stable)
    # Inputs that are much alike can leave SRIM without a stable pole, though the outputs have clear peaks.
    if not refined and (retried := refine(signals, decompose(signals.as_ambient()))).modes:
        refined, explained, findings.fit = retried
    beyond_noise = explained + min(quietest_share(signals), 0.25)
    sorted_out(findings, refined if beyond_noise > _EXPLAINED_FULLY else _with_pairs_doubted(refined))
    if findings.fit and signals.excitation == "measured" and beyond_noise < _EXPLAINED_IF_DRIVEN:
        findings.warnings.append(
            f"The inputs explain only {explained:.0%} of the motion, so other forces act or the structure is far from "
            "linear. Check that `input` names all the inputs of this event, narrow the `band`, or leave out `input`."
        )
    return findings, stable, explained


def _from_release(signals: Signals) -> Signals:
    first = release(signals)
    if len(signals.outputs) - first < LEAST_SAMPLES:
        raise InputError(
            "The record is too short: it ends at its strongest motion. Widen the `window` to hold the decay."
        )
    return signals.as_decay(first)


def by_srim(signals: Signals, settings: ModalSettings) -> Findings:
    """SRIM's own poles. The likelihood picks them, and their distance from its optimum adds to their deviations."""
    if signals.excitation != "measured":
        if settings.excitation != "decay" and not dies_away(signals):
            raise InputError("SRIM needs a measured input or a free decay. Give `input`, or use `method='ssi'`.")
        signals = _from_release(signals)
    findings, stable, _ = _realised(signals, settings)
    chosen = {}
    for best in findings.modes:
        own = min(stable, key=lambda pole: abs(pole.value - best.value), default=None)
        if own and abs(own.frequency - best.frequency) < best.half_width + 1 / signals.duration:
            chosen[own] = replace(
                own,
                frequency_std=math.hypot(best.frequency_std, own.frequency - best.frequency),
                damping_std=math.hypot(best.damping_std, own.damping - best.damping),
                doubts=best.doubts,
            )
    return replace(findings, modes=by_frequency(chosen.values()), fit=None)


def _as_decay(signals: Signals, settings: ModalSettings) -> Findings | None:
    """The modes of a free decay; None if the record is not one and the user has not said that it is."""
    declared = settings.excitation == "decay"
    if not declared and (settings.excitation == "ambient" or not dies_away(signals)):
        return None
    decay = _from_release(signals)
    findings, _, explained = _realised(decay, settings)
    # What is left at the end is noise, which no model should be asked to explain.
    noise = float(np.var(decay.outputs[-len(decay.outputs) // 8 :], axis=0).sum() / np.var(decay.outputs, axis=0).sum())
    enough = _EXPLAINED_FULLY if builds_up(signals) and not declared else _EXPLAINED_IF_STRUCK
    if explained < enough - min(1.2 * noise, 0.5):
        if not declared:
            return None
        findings.warnings.append(
            f"Free vibration explains only {explained:.0%} of the motion. Choose a `window` in which no force acts."
        )
    findings.processing.append(f"took the last {decay.duration:.4g} s, from the strongest motion on, as a free decay")
    return findings


def automatic(signals: Signals, settings: ModalSettings) -> Findings:
    """SRIM refined by maximum likelihood where the excitation is known or absent, and SSI where it is random."""
    if signals.excitation == "measured":
        return _realised(signals, settings)[0]
    return _as_decay(signals, settings) or by_ssi(signals, settings)
