"""Modal analysis: the frequencies, damping ratios and shapes that a record shows, without a model."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from yure._api.modal_signals import read_signals
from yure._assessment import modal_result
from yure._assessment.modal_doubts import assess_modes, general_doubts, with_common_doubts
from yure._core.errors import InputError, require_choice
from yure._core.threads import single_threaded_algebra
from yure._modal import comparison
from yure._modal.charts import charts
from yure._modal.estimate import ModalEstimate
from yure._modal.harmonics import distinct, without_harmonics
from yure._modal.methods import METHODS, OUTPUT_ONLY, cross_checks, identify
from yure._modal.settings import ModalSettings
from yure._modal.signals import Signals
from yure._modal.stabilisation import drawn_diagram
from yure._records.loading import Data, ReadOptions, channel_names
from yure._results.result import Result, conclude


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
        "auto" is SSI-COV for ambient vibration, and otherwise SRIM refined by maximum likelihood. The others are
        "ssi" (covariance-driven stochastic subspace identification), "fdd" (frequency domain decomposition), "srim"
        (system realisation using the information matrix), "var" (vector autoregression), and the single-mode methods
        "curve-fit", "half-power", "autocorrelation" and "random-decrement". "all" reports the modes of "auto" and
        checks them against every other method that applies.
    band : (float, float), optional
        Where to look, in Hz. By default, everywhere up to the Nyquist frequency.
    seed : int
        Recorded with the result. No method draws random numbers.
    settings : mapping, optional
        Overrides of choices that are otherwise made from the record:

        - "excitation": "ambient" or "decay", for a record with no input; by default "auto".
        - "rows": the block rows of the Hankel matrix, for SSI-COV and SRIM.
        - "order": their highest model order; for "var", the order itself.
        - "resample": False analyses the samples at their own rate, without multirate decimation.
        - "criterion": "aic" (the default) or "bic", by which "var" chooses its order.
        - "frequencies": the peaks in Hz that a single-mode method is to read.
        - "bandwidth": the full width in Hz of a single-mode method's band-pass.
        - "segments": "overlapping" (the default) or "separate", for "random-decrement".
        - "length": the seconds of a segment or of the lags, for "random-decrement" and "autocorrelation".
        - "masses": two floors' masses from the lower up, in kg or as "120 t,80 t", to get the storeys' stiffnesses.
        - "published": True makes the single-mode methods follow Furukawa (1999) to the letter.
    **reading
        The options of `yure.read`.

    Returns
    -------
    Result
        `modes` by rising frequency, each with its undamped frequency in Hz, its damping ratio, their standard
        deviations and grades, and its shape by channel name. `tables` may hold "tones" (harmonics), "mac" and
        "methods". `poles` holds the stabilisation diagram of "auto", "ssi", "srim" and "all". With "masses",
        `parameters` holds the storeys' stiffnesses in N/m.
    """
    require_choice("method", method, METHODS)
    chosen, inputs = ModalSettings.given(settings), channel_names(input) if input else []
    if inputs and chosen.excitation != "auto":
        raise InputError(
            "`settings['excitation']`: describes a record with no measured input. Leave out either it or `input`."
        )
    record, signals, doubts = read_signals(data, inputs, reading, band)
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
        diagram = drawn_diagram(estimate)
    poles = estimate.modes = [with_common_doubts(pole, signals, channels) for pole in estimate.modes]
    ungraded = [modal_result.as_mode(pole, signals, channels, names) for pole in poles]
    graded, doubts = assess_modes(ungraded, poles, [*record.doubts, *doubts, *general_doubts(estimate)])
    stiffnesses: dict[str, Any] = {}
    if chosen.masses:
        stiffnesses["parameters"], further = modal_result.storey_stiffnesses(
            chosen.masses, poles, graded, signals, doubts
        )
        doubts += further

    tables, notes = {}, []
    if entries:
        tables["methods"] = comparison.comparison_table(poles, entries)
    if estimate.harmonics:
        tables["tones"] = modal_result.harmonic_table(estimate.harmonics, signals, channels, names)
    if len(poles) > 1 and len(channels) > 1:
        tables["mac"] = modal_result.mac_table(poles, signals, channels)
    if inputs and method in OUTPUT_ONLY:
        notes.append(f"{method} works on the outputs alone, and made no use of the input.")
    subtracted = [f"subtracted a steady tone at {each.frequency:.5g} Hz" for each in harmonics if each.removed]

    return conclude(
        "modes",
        record,
        method=method,
        summary=modal_result.summary(graded, estimate.harmonics, estimate.signals),
        modes=graded,
        tables=tables,
        doubts=doubts,
        notes=notes,
        charts=lambda: [*charts(estimate, diagram, names), comparison.comparison_chart(entries)],
        poles=diagram.poles if diagram else None,
        processing=[*subtracted, *estimate.processing],
        settings={"input": inputs or None, "band": band, **reading, **chosen.model_dump(exclude_defaults=True)},
        seed=seed,
        **stiffnesses,
    )


def _cross_check(signals: Signals, estimate: ModalEstimate, settings: ModalSettings) -> list[comparison.Entry]:
    """Run the other methods, and add what they dispute to the estimate."""
    checks = {name: other.modes for name, other in cross_checks(signals, estimate, settings).items()}
    leader = "ssi" if estimate.signals.excitation == "ambient" else "auto"
    entries = comparison.compare(leader, estimate.modes, checks, signals.duration)
    estimate.modes = comparison.disputed(estimate.modes, entries)
    estimate.doubts += comparison.overlooked(entries, signals.duration)
    return entries
