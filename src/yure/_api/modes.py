"""Which frequencies, damping ratios and shapes?"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Unpack

from yure._api.modal_signals import read_signals
from yure._assessment import modal_result
from yure._core.errors import InputError, require_choice
from yure._core.threads import single_threaded_algebra
from yure._modal import comparison
from yure._modal.charts import charts
from yure._modal.estimate import ModalEstimate
from yure._modal.harmonics import distinct, without_harmonics
from yure._modal.methods import METHODS, OUTPUT_ONLY, cross_checks, identify
from yure._modal.settings import ModalSettings
from yure._modal.signals import Signals
from yure._modal.two_storey import two_storeys
from yure._records.loading import Data, ReadOptions, channel_names
from yure._results.charts import Chart
from yure._results.parts import Estimate
from yure._results.result import Result, conclude

_NOTHING_FOUND = (
    "Nothing in the band stands out from noise as a mode. Check the channels and the sampling rate, widen the "
    "`band`, or record for longer."
)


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
    """Find a structure's modes in ambient vibration, in a free decay, or in its response to measured inputs.

    Parameters
    ----------
    data : path, list of paths, array (samples, channels), mapping, data frame or Record
    input : str or list of str, optional
        The channels of the base motion or the force. The outputs are `channels`, or else all the others.
    method : str
        "auto", "ssi", "fdd", "srim", "var", "curve-fit", "half-power", "autocorrelation" or "random-decrement";
        or "all", which reports the modes of "auto" and checks them against every other method that applies.
    band : (float, float), optional
        Where to look, in Hz. By default, everywhere up to the Nyquist frequency.
    seed : int
        Recorded with the result. No method draws random numbers.
    settings : mapping, optional
        Overrides of choices that are otherwise made from the record; see the manual.
    **reading
        The options of `yure.read`.

    Returns
    -------
    Result
        `modes` by rising frequency, each with its undamped frequency in Hz, its damping ratio, their standard
        deviations, and its shape by channel name. `tables` may hold "tones", "mac" and "methods".
    """
    require_choice("method", method, METHODS)
    chosen, inputs = ModalSettings.given(settings), channel_names(input) if input else []
    if inputs and chosen.excitation != "auto":
        raise InputError(
            "`settings['excitation']`: describes a record with no measured input. Leave out either it or `input`."
        )
    record, signals, warnings = read_signals(data, inputs, reading, band)
    channels = record.channels[len(inputs) :]
    names = [channel.name if record.names.count(channel.name) == 1 else channel.label for channel in channels]
    if chosen.masses and len(channels) != 2:
        raise InputError(
            "`settings['masses']`: needs two outputs, the lower floor and then the upper. Name them in `channels`."
        )

    with single_threaded_algebra():
        signals, harmonics = without_harmonics(signals)
        estimate = identify(method, signals, chosen)
        estimate.harmonics = [
            harmonic for harmonic in distinct(harmonics + estimate.harmonics) if signals.in_band(harmonic.frequency)
        ]
        entries = _cross_check(signals, estimate, chosen) if method == "all" else []
    estimate.modes = [modal_result.with_common_doubts(pole, signals, channels) for pole in estimate.modes]
    stiffnesses: dict[str, Any] = {"parameters": _stiffnesses(estimate, chosen.masses)} if chosen.masses else {}

    poles, tables = estimate.modes, {}
    if entries:
        tables["methods"] = comparison.comparison_table(poles, entries)
    if estimate.harmonics:
        tables["tones"] = modal_result.harmonic_table(estimate.harmonics, signals, channels, names)
    if len(poles) > 1 and len(channels) > 1:
        tables["mac"] = modal_result.mac_table(poles, signals, channels)
    warnings += estimate.warnings + modal_result.doubt_warnings(poles)
    warnings += modal_result.unsteady_warnings(estimate.signals) if poles else [_NOTHING_FOUND]

    def figures() -> Iterator[Chart]:
        yield from charts(estimate, names)
        yield comparison.comparison_chart(entries)

    return conclude(
        "modes",
        record,
        method=method,
        summary=modal_result.summary(poles, estimate.harmonics, estimate.signals),
        modes=[modal_result.as_mode(pole, signals, channels, names) for pole in poles],
        tables=tables,
        warnings=warnings,
        notes=[f"{method} works on the outputs alone, and made no use of the input."]
        * (method in OUTPUT_ONLY and bool(inputs)),
        charts=figures,
        processing=[
            f"subtracted a steady tone at {harmonic.frequency:.5g} Hz" for harmonic in harmonics if harmonic.removed
        ]
        + estimate.processing,
        settings={"input": inputs or None, "band": band, **reading, **chosen.model_dump(exclude_defaults=True)},
        seed=seed,
        **stiffnesses,
    )


def _cross_check(signals: Signals, estimate: ModalEstimate, settings: ModalSettings) -> list[comparison.Entry]:
    """Run the other methods, and add what they dispute to the findings."""
    checks = {name: other.modes for name, other in cross_checks(signals, estimate, settings).items()}
    leader = "ssi" if estimate.signals.excitation == "ambient" else "auto"
    entries = comparison.compare(leader, estimate.modes, checks, signals.duration)
    estimate.modes = comparison.disputed(estimate.modes, entries)
    estimate.warnings += comparison.overlooked(entries, signals.duration)
    return entries


def _stiffnesses(estimate: ModalEstimate, masses: tuple[float, float]) -> dict[str, Estimate]:
    """The storeys' stiffnesses. What casts doubt on them is added to the findings."""
    if len(estimate.modes) != 2:
        estimate.warnings.append(
            f"The storeys' stiffnesses need exactly two modes, and there are {len(estimate.modes)}. Choose a `band` "
            "that holds the two sway modes alone."
        )
        return {}
    building = two_storeys(masses, estimate.modes, estimate.signals.sizes)
    estimate.warnings += building.warnings
    pairs = enumerate(zip(building.stiffnesses, building.stds, strict=True), 1)
    return {f"storey{number}.stiffness": Estimate(value=value, std=std, unit="N/m") for number, (value, std) in pairs}
