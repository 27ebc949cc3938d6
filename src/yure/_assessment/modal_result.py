"""Findings in the terms of a result: modes in the channels' own units, tables, and warnings."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from yure._core.arrays import Array
from yure._modal.harmonics import Harmonic
from yure._modal.peaks import filter_signs
from yure._modal.poles import Pole
from yure._modal.signals import Signals, is_one_event
from yure._records.record import Channel
from yure._results.parts import Cell, Mode, Table
from yure._results.shapes import shape_fields
from yure._stats.modes import complexity, mac

_TOO_COMPLEX = 0.6
_MOST_IN_MAC_TABLE = 16


def _shape_stds(shape: Array, errors: Array) -> Array:
    """Of the real part of the shape, once its largest component is 1."""
    largest = np.argmax(np.abs(shape))
    relative = (errors - np.outer(errors[:, largest], shape / shape[largest])) / shape[largest]
    return np.sqrt(np.sum(relative.real**2, axis=0))


def _complexity(shape: Array, channels: Sequence[Channel]) -> float:
    """Judged among channels of one unit, since velocity is a quarter cycle from acceleration in any mode."""
    units = np.array([str(channel.unit) for channel in channels])
    groups = [shape[units == unit] for unit in set(units)]
    return float(np.average([complexity(g) for g in groups], weights=[np.vdot(g, g).real + 1e-300 for g in groups]))


def as_mode(pole: Pole, signals: Signals, channels: Sequence[Channel], names: Sequence[str]) -> Mode:
    sizes = signals.sizes / signals.sizes.max()
    shape = pole.shape * sizes
    fields: dict[str, Any] = shape_fields(names, shape) | {
        "complexity": _complexity(shape, channels) if len(names) > 1 else None
    }
    if pole.shape_errors is not None:
        fields["shape_std"] = dict(zip(names, _shape_stds(shape, pole.shape_errors * sizes), strict=True))
    return Mode(
        frequency_hz=pole.frequency,
        frequency_std_hz=pole.frequency_std,
        damping_ratio=pole.damping,
        damping_std=pole.damping_std,
        note="; ".join(pole.doubts) or None,
        **fields,
    )


def with_common_doubts(pole: Pole, signals: Signals, channels: Sequence[Channel]) -> Pole:
    if pole.damping_std > pole.damping / 1.5:
        pole = pole.doubted("the record is too short to tell the damping")
    if any(filter_signs(pole, signals)):
        pole = pole.doubted("the peak is lopsided, as at the edge of a filter; prefer an unfiltered record and `band`")
    # Channels with no unit may be of different quantities, whose phases rightly differ.
    shape = pole.shape * (signals.sizes / signals.sizes.max())
    if all(channel.unit for channel in channels) and _complexity(shape, channels) > _TOO_COMPLEX:
        pole = pole.doubted("the sensors do not move in phase, as they would in one mode of a structure")
    return pole


def doubt_warnings(poles: Sequence[Pole]) -> list[str]:
    """One sentence for each kind of doubt, naming the modes that it concerns."""
    warnings = []
    for doubt in dict.fromkeys(doubt for pole in poles for doubt in pole.doubts):
        numbers = [str(number) for number, pole in enumerate(poles, 1) if doubt in pole.doubts]
        warnings.append(f"Mode{'s' * (len(numbers) > 1)} {', '.join(numbers)}: {doubt}.")
    return warnings


def unsteady_warnings(signals: Signals) -> list[str]:
    if signals.excitation != "ambient" or not is_one_event(signals):
        return []
    return [
        "The motion is far from steady, and the method assumes broad random excitation: peaks of the excitation may "
        "pass for modes, and damping may be biased. For an earthquake give the base channel as `input`; after an "
        "impact or a train choose a `window` that holds the free decay alone."
    ]


def summary(poles: Sequence[Pole], harmonics: Sequence[Harmonic], signals: Signals) -> str:
    source = {"ambient": "ambient vibration", "decay": "a free decay", "measured": "the response to the input"}
    where = f"in {signals.duration:.4g} s of {source[signals.excitation]}"
    if not poles:
        text = f"No mode was found {where}."
    else:
        first = f"{poles[0].frequency:.4g} Hz with {100 * poles[0].damping:.2g} % damping"
        text = (
            f"{len(poles)} modes {where}, the first at {first}." if len(poles) > 1 else f"1 mode {where}, at {first}."
        )
    if harmonics:
        listed = ", ".join(f"{frequency:.4g}" for frequency in sorted(harmonic.frequency for harmonic in harmonics)[:6])
        text += f" Machine tones, not modes: {listed}{' and more' * (len(harmonics) > 6)} Hz."
    return text


def harmonic_table(
    harmonics: Sequence[Harmonic], signals: Signals, channels: Sequence[Channel], names: Sequence[str]
) -> Table:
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
    return Table(title="Machine tones", rows=rows, units={"frequency": "Hz", "frequency_std": "Hz"}, caption=caption)


def mac_table(poles: Sequence[Pole], signals: Signals, channels: Sequence[Channel]) -> Table:
    # Where quantities are mixed, the one with the largest numbers would decide alone.
    scale = signals.sizes / signals.sizes.max() if len({channel.unit for channel in channels}) == 1 else 1.0
    shapes = [pole.shape * scale for pole in poles[:_MOST_IN_MAC_TABLE]]
    rows: list[dict[str, Cell]] = [
        {"mode": row, **{str(column): round(mac(one, other), 2) for column, other in enumerate(shapes, 1)}}
        for row, one in enumerate(shapes, 1)
    ]
    caption = "Near 1 off the diagonal, these sensors cannot tell the two shapes apart."
    return Table(title="Likeness of the shapes (MAC)", rows=rows, caption=caption)
