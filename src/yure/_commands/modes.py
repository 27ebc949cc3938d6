"""Which frequencies, damping ratios and shapes?"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from yure._errors import InputError, require_choice
from yure._modal import outcome
from yure._modal.findings import Findings
from yure._modal.parametric import automatic, by_srim, by_ssi, by_var
from yure._modal.settings import ModalSettings
from yure._modal.signals import LEAST_CYCLES, LEAST_SAMPLES, Signals, longest_stretch, prepare
from yure._modal.tones import without_tones
from yure._records.checks import require_band, require_signal
from yure._records.loading import Data, ReadOptions, channel_names, read_aligned
from yure._records.record import Record
from yure._results.result import Result, conclude

METHODS = {"auto": automatic, "ssi": by_ssi, "srim": by_srim, "var": by_var}


def modes(
    data: Data,
    *,
    input: str | Sequence[str] | None = None,
    method: str = "auto",
    band: tuple[float, float] | None = None,
    seed: int = 0,
    settings: Mapping[str, Any] | None = None,
    **reading: Unpack[ReadOptions],
) -> Result:
    """Find a structure's modes in ambient vibration, a free decay, or the response to measured inputs."""
    require_choice("method", method, METHODS)
    chosen = ModalSettings.given(settings)
    inputs = channel_names(input) if input else []
    record = _read(data, inputs, reading)
    record, signals, warnings = _signals(record, len(inputs), band)
    signals, tones = without_tones(signals)
    findings = METHODS[method](signals, chosen)
    channels = record.channels[len(inputs) :]
    names = [c.name if record.names.count(c.name) == 1 else c.label for c in channels]
    poles = [outcome.with_common_doubts(pole) for pole in findings.modes]
    tones = [tone for tone in tones + findings.tones if signals.in_band(tone.frequency)]
    tables = {"tones": outcome.tone_table(tones, signals, channels, names)} if tones else {}
    return conclude(
        "modes",
        record,
        method=method,
        summary=f"{len(poles)} modes.",
        modes=[outcome.as_mode(pole, signals, channels, names) for pole in poles],
        tables=tables,
        warnings=warnings
        + findings.warnings
        + outcome.doubt_warnings(poles)
        + outcome.unsteady_warnings(findings.signals),
        processing=findings.processing,
        settings={"input": inputs, "band": band, **reading, **chosen.model_dump(exclude_defaults=True)},
        seed=seed,
    )


def _read(data: Data, inputs: list[str], reading: ReadOptions) -> Record:
    """The inputs and then the outputs, on one time axis."""

    def choose(record: Record) -> Record:
        drives, wanted = [record[name] for name in inputs], reading.get("channels")
        outputs = (
            [record[n] for n in channel_names(wanted)] if wanted else [c for c in record.channels if c not in drives]
        )
        for index, channel in enumerate(both := drives + outputs):
            if channel in drives and channel in outputs:
                raise InputError(f"{channel.label}: is both an input and an output. Leave it out of --channels.")
            if channel in both[:index]:
                raise InputError(f"{channel.label}: is named twice. Name each channel once.")
        if not outputs:
            raise InputError("--input takes every channel, which leaves no output. Add a channel on the structure.")
        return replace(record, channels=tuple(both))

    return read_aligned(data, reading, choose)


def _signals(record: Record, inputs: int, band: tuple[float, float] | None) -> tuple[Record, Signals, list[str]]:
    """The longest stretch without a gap, checked and standardised, and a warning if much was left out."""
    require_signal(record, LEAST_SAMPLES)
    samples, warnings = len(record.channels[0].values), []
    kept = longest_stretch(np.logical_and.reduce([np.isfinite(channel.values) for channel in record.channels]))
    if (length := kept.stop - kept.start) < samples:
        if length < LEAST_SAMPLES:
            worst = max(record.channels, key=lambda channel: np.isnan(channel.values).sum())
            raise InputError(
                f"{worst.label}: between its gaps the record is too short: {length} samples, and at least "
                f"{LEAST_SAMPLES} are needed. Leave the channel out."
            )
        span = f"{record.time[kept.start]:g} to {record.time[kept.stop - 1]:g} s"
        cut = (replace(channel, values=channel.values[kept]) for channel in record.channels)
        record = record._after(f"kept {span}, the longest stretch without a gap", cut)
        require_signal(record, LEAST_SAMPLES)
        if length < samples / 2:
            warnings.append(f"Gaps leave only {span} in one piece. Leave out the channels that have them.")
    if band:
        require_band(band, record.dt)
        if band[1] * length * record.dt < 4 * LEAST_CYCLES:
            raise InputError(
                f"--band {band[0]:g} {band[1]:g}: the record is too short: its {length * record.dt:g} s hold fewer "
                f"than {4 * LEAST_CYCLES} cycles at {band[1]:g} Hz. Use a longer record or a higher band."
            )
    columns = [channel.values for channel in record.channels]
    record = record._after("removed each channel's offset and linear drift", record.channels)
    return record, prepare(columns[inputs:], columns[:inputs], record.dt, band), warnings
