"""The figures that show why these modes were chosen."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from yure._modal.decrement import signature
from yure._modal.estimate import ModalEstimate
from yure._modal.output_error import OutputErrorFit
from yure._modal.separation import by_band_pass
from yure._modal.stabilisation import DrawnDiagram
from yure._results.charts import Chart, Line, Mark, Panel, Points, Rule

# More panels than this no longer fit on a page.
_MOST_PANELS = 12
# The least width of a bin of the drawn spectra, as a share of its frequency. It bounds the points drawn.
_FINEST_STEP = 0.004


def _limits(estimate: ModalEstimate) -> tuple[float, float]:
    """Choose the frequency axis in Hz: the band, down to two octaves below the first mode."""
    (low, high), duration = estimate.signals.band, estimate.signals.duration
    lowest = min((pole.frequency for pole in estimate.modes), default=0.0)
    return max(low, 1 / duration, lowest / 4), high


def _axes(
    estimate: ModalEstimate, marks: Sequence[Mark], y_label: str, title: str = "", highest: float | None = None
) -> Panel:
    """Make a panel over frequency, with the modes numbered and the harmonics marked."""
    rules = [Rule(x=pole.frequency, text=str(number)) for number, pole in enumerate(estimate.modes, 1)]
    rules += [Rule(x=harmonic.frequency, text="T", colour="alert") for harmonic in estimate.harmonics]
    low, high = _limits(estimate)[0], highest or _limits(estimate)[1]
    return Panel([*rules, *marks], "frequency [Hz]", y_label, title, log_x=high > 30 * low, x_limits=(low, high))


def _spectra(estimate: ModalEstimate) -> Chart:
    """Draw the leading singular values of the outputs' cross-spectral density matrix."""
    signals, (low, high) = estimate.signals, _limits(estimate)
    least, edges = 4 if signals.excitation == "ambient" else 1, [max(int(low * signals.duration), 1)]
    while edges[-1] < min(high * signals.duration, len(signals.spectrum) - 1):
        edges.append(edges[-1] + max(least, round(_FINEST_STEP * edges[-1])))
    bins = [signals.spectrum[first : first + 2 * (last - first)] for first, last in pairwise(edges)]
    shown = min(signals.spectrum.shape[1], 3, 2 * least - 1)
    values = np.array([np.linalg.eigvalsh(part.T @ part.conj() / len(part))[::-1][:shown] for part in bins])
    levels = 10 * np.log10(np.maximum(values / values.max(), 1e-12))
    centres = (np.array(edges[1:]) - 0.5) / signals.duration
    curves = [Line(centres, levels[:, k], ("largest", "second", "third")[k], k) for k in range(shown)]
    caption = (
        "Singular values of the spectral matrix of the outputs, each scaled to the same size. A mode is a peak of the "
        "largest; a peak of the second means two modes at one frequency. T marks a machine tone (harmonic); "
        "steady ones have been subtracted."
    )
    return Chart("spectra", "Spectra", caption, [_axes(estimate, curves, "level [dB]")], panel_height=3.0)


def _stabilisation(estimate: ModalEstimate, diagram: DrawnDiagram) -> Chart:
    frequencies, orders, stable = diagram.poles.frequency_hz, diagram.poles.order, diagram.poles.stable
    reported, others = diagram.reported, stable & ~diagram.reported
    marks = [
        Points(frequencies[~stable], orders[~stable], "unstable", "measured", size=2.5),
        Points(frequencies[others], orders[others], "stable, not a mode", 1, size=3.0),
        Points(frequencies[reported], orders[reported], "stable, of a reported mode", size=4.0),
    ]
    caption = (
        "The poles of models of rising order; each two octaves have models of their own. A pole is stable if the "
        "order before has one with its frequency, damping and shape. A stable pole is still no mode if chance "
        "explains it, if it is ill determined, or if the record does not show it."
    )
    panel = replace(_axes(estimate, marks, "model order"), y_limits=(0, 1.12 * orders.max(initial=2)))
    return Chart("stabilisation", "Stabilisation diagram", caption, [panel], panel_height=3.2)


def _response(estimate: ModalEstimate, fit: OutputErrorFit, names: Sequence[str]) -> Chart:
    """Draw the first outputs' Fourier amplitudes beside those of the fitted sum of modes."""
    lines, frequencies = fit.lines, fit.lines.numbers / fit.lines.duration
    shown, panels = frequencies >= _limits(estimate)[0], []
    for name, measured, missed in zip(names[:4], lines.outputs.T, fit.missed, strict=False):
        curves = ((measured, "record", "measured"), (measured - missed, "sum of modes", 0), (missed, "difference", 1))
        top = np.abs(measured).max()
        marks = [Line(frequencies[shown], np.abs(curve[shown]) / top, label, colour) for curve, label, colour in curves]  # type: ignore[arg-type]
        floor = max(np.median(np.abs(missed)) / top / 5, 1e-5)
        panels.append(
            replace(
                _axes(estimate, marks, "relative amplitude", name, frequencies[-1]), log_y=True, y_limits=(floor, 3)
            )
        )
    caption = "Fourier amplitudes. A peak that remains in the difference is a missed mode, or one that is not linear."
    return Chart("response", "The modes against the record", caption, panels)


def _damping_fits(estimate: ModalEstimate) -> Chart:
    """Draw each mode's own fit or, where the method has none, its damping against the correlation's decay."""
    panels = []
    for number, mode in enumerate(by_band_pass(estimate.modes, estimate.signals)[:_MOST_PANELS], 1):
        pole = mode.guess
        if pole.fit_panel or estimate.signals.excitation != "measured":
            length = 2 / max(abs(pole.value.real), 1 / estimate.signals.duration)
            panel = pole.fit_panel() if pole.fit_panel else signature(mode, "correlation", length).panel(pole.value)
            panels.append(replace(panel, title=f"Mode {number}: {pole.frequency:.4g} Hz, {100 * pole.damping:.2g} %"))
    caption = "One mode at a time. Where the record strays from the curve, distrust the damping."
    return Chart("damping", "Damping against the record", caption, panels, columns=min(max(len(panels), 1), 3))


def charts(estimate: ModalEstimate, diagram: DrawnDiagram | None, names: Sequence[str]) -> Iterator[Chart]:
    """Describe the figures that apply to this estimate. `names` are those of the outputs."""
    yield _spectra(estimate)
    if diagram and len(diagram.poles.order):
        yield _stabilisation(estimate, diagram)
    if estimate.fit and estimate.modes:
        yield _response(estimate, estimate.fit, names)
    yield _damping_fits(estimate)
