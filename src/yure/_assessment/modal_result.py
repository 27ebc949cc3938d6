"""A modal estimate in the terms of a result: modes in the channels' own units, stiffnesses, tables and the summary."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from yure._assessment.grades import graded_estimate
from yure._core.arrays import Array
from yure._core.doubts import Doubt
from yure._modal.harmonics import Harmonic
from yure._modal.poles import Pole
from yure._modal.signals import Signals
from yure._modal.two_storey import STIFFNESSES, two_storeys
from yure._records.record import Channel
from yure._results.parts import Cell, Estimate, Mode, Table
from yure._results.shapes import shape_fields
from yure._stats.modes import complexity, mac

# A wider table no longer fits on a page, nor a longer list into a summary.
_MOST_IN_MAC_TABLE, _MOST_HARMONICS_QUOTED = 16, 6


def _shape_stds(shape: Array, errors: Array) -> Array:
    """Give the standard deviations (channels,) of the shape's real part, once its largest component is 1."""
    largest = np.argmax(np.abs(shape))
    relative = (errors - np.outer(errors[:, largest], shape / shape[largest])) / shape[largest]
    return np.sqrt(np.sum(relative.real**2, axis=0))


def shape_complexity(shape: Array, channels: Sequence[Channel]) -> float:
    """Judge complexity among channels of one unit, since velocity is a quarter cycle from acceleration in any mode."""
    units = np.array([str(channel.unit) for channel in channels])
    groups = [shape[units == unit] for unit in set(units)]
    return float(np.average([complexity(g) for g in groups], weights=[np.vdot(g, g).real + 1e-300 for g in groups]))


def as_mode(pole: Pole, signals: Signals, channels: Sequence[Channel], names: Sequence[str]) -> Mode:
    """State a pole as a mode without grades, with its shape in the channels' own units."""
    sizes = signals.sizes / signals.sizes.max()
    shape = pole.shape * sizes
    fields: dict[str, Any] = shape_fields(names, shape) | {
        "complexity": shape_complexity(shape, channels) if len(names) > 1 else None
    }
    if pole.shape_errors is not None:
        fields["shape_std"] = dict(zip(names, _shape_stds(shape, pole.shape_errors * sizes), strict=True))
    return Mode(
        frequency_hz=pole.frequency,
        frequency_std_hz=pole.frequency_std,
        damping_ratio=pole.damping,
        damping_std=pole.damping_std,
        note="; ".join(doubt.text for doubt in pole.doubts) or None,
        **fields,
    )


def storey_stiffnesses(
    masses: tuple[float, float], poles: Sequence[Pole], modes: Sequence[Mode], signals: Signals, doubts: Sequence[Doubt]
) -> tuple[dict[str, Estimate], list[Doubt]]:
    """Estimate and grade the stiffnesses of two storeys, and give the further doubts about them.

    `modes` are the `poles` as graded by the `doubts`.
    """
    if len(poles) != 2:
        text = (
            f"The storeys' stiffnesses need exactly two modes, and there are {len(poles)}. Choose a `band` that holds "
            "the two sway modes alone."
        )
        return {}, [Doubt.about("not-determined", text, STIFFNESSES)]
    building = two_storeys(masses, poles, signals.sizes)
    further = list(building.doubts)
    if any(mode.grade == "unreliable" for mode in modes):
        text = "The storeys' stiffnesses follow from both modes, and so are no better than the unreliable one."
        further.append(Doubt.about("not-determined", text, STIFFNESSES))
    return {
        name: graded_estimate(name, Estimate(value=value, std=std, unit="N/m"), [*doubts, *further])
        for name, value, std in zip(STIFFNESSES, building.stiffnesses, building.stds, strict=True)
    }, further


def believable(modes: Sequence[Mode]) -> list[int]:
    """List the numbers, from 1, of the modes that are not unreliable."""
    return [number for number, mode in enumerate(modes, 1) if mode.grade != "unreliable"]


def _modes_found(modes: Sequence[Mode], where: str) -> str:
    numbers = believable(modes)
    unreliable = len(modes) - len(numbers)
    verdict = "is unreliable" if unreliable == 1 else "are unreliable"
    if not numbers:
        return f"No mode {where} can be believed: {unreliable} {verdict}." if modes else f"No mode was found {where}."
    first = modes[numbers[0] - 1]
    mode = "believable mode" if unreliable else "mode"
    text = f"{len(numbers)} {mode}s {where}, the first" if len(numbers) > 1 else f"1 {mode} {where},"
    text += f" at {first.frequency_hz:.4g} Hz"
    if numbers[0] > 1:
        text += f" (mode {numbers[0]})"
    if first.damping_grade == "unreliable" or first.damping_ratio is None:
        text += "; its damping is unreliable."
    else:
        text += f" with {100 * first.damping_ratio:.2g} % damping."
    return f"{text} {unreliable} more {verdict}." if unreliable else text


def summary(modes: Sequence[Mode], harmonics: Sequence[Harmonic], signals: Signals) -> str:
    """Word the finding: count the graded modes that can be believed, and quote no number that is unreliable."""
    source = {"ambient": "ambient vibration", "decay": "a free decay", "measured": "the response to the input"}
    text = _modes_found(modes, f"in {signals.duration:.4g} s of {source[signals.excitation]}")
    if harmonics:
        frequencies = sorted(harmonic.frequency for harmonic in harmonics)
        listed = ", ".join(f"{frequency:.4g}" for frequency in frequencies[:_MOST_HARMONICS_QUOTED])
        more = " and more" if len(frequencies) > _MOST_HARMONICS_QUOTED else ""
        text += f" Machine tones, not modes: {listed}{more} Hz."
    return text


def harmonic_table(
    harmonics: Sequence[Harmonic], signals: Signals, channels: Sequence[Channel], names: Sequence[str]
) -> Table:
    """Tabulate the harmonics, each with its amplitude in the channel where it is clearest."""
    rows: list[dict[str, Cell]] = []
    for harmonic in sorted(harmonics, key=lambda harmonic: harmonic.frequency):
        clearest = int(np.argmax(harmonic.amplitudes))
        rows.append(
            {
                "frequency": harmonic.frequency,
                "frequency_std": harmonic.frequency_std,
                "clearest_in": names[clearest],
                "amplitude": harmonic.amplitudes[clearest] * signals.sizes[clearest],
                "unit": channels[clearest].unit or "",
                "removed": harmonic.removed,
            }
        )
    caption = (
        "Sinusoids of steady amplitude come from machines or the mains. Over a few hundred cycles or fewer, a mode "
        "with hardly any damping can look the same."
    )
    return Table(
        title="Machine tones (harmonics)", rows=rows, units={"frequency": "Hz", "frequency_std": "Hz"}, caption=caption
    )


def mac_table(poles: Sequence[Pole], signals: Signals, channels: Sequence[Channel]) -> Table:
    """Tabulate the modal assurance criterion between the modes' own shapes (the AutoMAC)."""
    # Where quantities are mixed, the one with the largest numbers would decide alone.
    scale = signals.sizes / signals.sizes.max() if len({channel.unit for channel in channels}) == 1 else 1.0
    shapes = [pole.shape * scale for pole in poles[:_MOST_IN_MAC_TABLE]]
    rows: list[dict[str, Cell]] = [
        {"mode": row, **{str(column): round(mac(one, other), 2) for column, other in enumerate(shapes, 1)}}
        for row, one in enumerate(shapes, 1)
    ]
    caption = "Near 1 off the diagonal, these sensors cannot tell the two shapes apart."
    return Table(title="Modal assurance criterion (MAC)", rows=rows, caption=caption)
