"""The doubts about modes that were found without a model, the grades that follow, and which of the doubts warn."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from yure._assessment.grades import graded_modes, imprecise
from yure._assessment.modal_result import believable, shape_complexity
from yure._core.doubts import EVERYTHING, Doubt
from yure._modal.estimate import ModalEstimate
from yure._modal.peaks import filter_signs
from yure._modal.poles import Pole
from yure._modal.signals import Signals, is_one_event
from yure._records.record import Channel
from yure._results.parts import Mode

# Nearer to evenly scattered phases (1) than to the real shape of a lightly damped structure (0).
_TOO_COMPLEX = 0.6
# In standard deviations above zero. Below this, the 95 % interval of the damping ratio reaches well below zero.
_LEAST_DAMPING = 1.5


def with_common_doubts(pole: Pole, signals: Signals, channels: Sequence[Channel]) -> Pole:
    """Apply the checks that every method's modes must pass."""
    if pole.damping_std > pole.damping / _LEAST_DAMPING:
        pole = pole.damping_doubted("short-record", "the record is too short to tell the damping", warns=False)
    if any(filter_signs(pole, signals)):
        clause = "the peak is lopsided, as at the edge of a filter; prefer an unfiltered record and `band`"
        pole = pole.doubted("filter-edge", clause)
    # Channels with no unit may be of different quantities, whose phases rightly differ.
    shape = pole.shape * (signals.sizes / signals.sizes.max())
    if all(channel.unit for channel in channels) and shape_complexity(shape, channels) > _TOO_COMPLEX:
        clause = "the sensors do not move in phase, as they would in one mode of a structure"
        pole = pole.doubted("complex-shape", clause)
    return pole


def general_doubts(estimate: ModalEstimate) -> list[Doubt]:
    """List the doubts that concern no single mode."""
    if not estimate.modes:
        text = (
            "Nothing in the band stands out from noise as a mode. Check the channels and the sampling rate, widen the "
            "`band`, or record for longer."
        )
        return [*estimate.doubts, Doubt("no-modes", text)]
    if estimate.signals.excitation == "ambient" and is_one_event(estimate.signals):
        text = (
            "The motion is far from steady, and the method assumes broad random excitation: peaks of the excitation "
            "may pass for modes, and damping may be biased. For an earthquake give the base channel as `input`; after "
            "an impact or a train choose a `window` that holds the free decay alone."
        )
        return [*estimate.doubts, Doubt("non-stationary", text, affects=EVERYTHING)]
    return list(estimate.doubts)


def _numbered_doubts(poles: Sequence[Pole], last_warned: int) -> Iterator[Doubt]:
    """Give each pole's doubts its mode as their subject. Modes with the same doubt share one sentence.

    That sentence warns only if it concerns a mode whose number is at most `last_warned`.
    """
    for doubt in dict.fromkeys(doubt for pole in poles for doubt in pole.doubts):
        numbers = [number for number, pole in enumerate(poles, 1) if doubt in pole.doubts]
        text = f"{'Modes' if len(numbers) > 1 else 'Mode'} {', '.join(map(str, numbers))}: {doubt.text}."
        warns = doubt.warns and numbers[0] <= last_warned
        for mode in (f"mode{number}" for number in numbers):
            affected = mode if doubt.affects == EVERYTHING else f"{mode}.damping_ratio"
            yield replace(doubt, text=text, subject=mode, affects=(affected,), warns=warns)


def assess_modes(
    modes: Sequence[Mode], poles: Sequence[Pole], doubts: Sequence[Doubt]
) -> tuple[list[Mode], list[Doubt]]:
    """Grade the modes by their `poles`' own doubts and by the other `doubts`, and give them with all the doubts.

    The main finding is the first mode that can be believed. Doubts about it, and about any below it that may be the
    true first mode, are warnings. Those about higher modes alone spoil lesser numbers, and are notes.
    """
    graded = graded_modes(modes, [*doubts, *_numbered_doubts(poles, len(poles))])
    main = next(iter(believable(graded)), len(graded))
    doubts = [*doubts, *_numbered_doubts(poles, main)]
    if graded:
        doubts += imprecise(f"mode{main}.frequency", f"The frequency of mode {main}", graded[main - 1].grade, doubts)
    return graded, doubts
