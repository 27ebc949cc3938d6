"""Faults that sensors and loggers leave in a record."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from yure._core.arrays import Array
from yure._core.doubts import ALL_DAMPING
from yure._records.record import Channel, Record
from yure._signal.gaps import bridged, gaps, runs
from yure._signal.spikes import find_spikes

# Fewer samples are not searched for faults in their values.
_LEAST_SAMPLES = 20
# The samples before a standstill, which show whether it came abruptly.
_SURROUNDINGS = 50
_FAINT = 1e-3
"""A channel counts as dead below this share of the other channels' usual size."""


@dataclass(frozen=True)
class Fault:
    """A fault of one channel, which shows at these `samples`.

    `code` is that of its diagnosis, `kind` the flag of a word or two, and `text` a sentence with the remedy, which
    lacks only the channel as its subject.
    """

    code: str
    kind: str
    text: str
    samples: Array | None = None


def faults(record: Record) -> list[list[Fault]]:
    """List each channel's faults."""
    sizes = [float(np.nanstd(c.values)) if np.isfinite(c.values).any() else 0.0 for c in record.channels]
    found = []
    for channel, size in zip(record.channels, sizes, strict=True):
        peers = [s for c, s in zip(record.channels, sizes, strict=True) if c is not channel and c.unit == channel.unit]
        # Without a unit, a small channel may just be another quantity.
        usual = float(np.median(peers)) if peers and channel.unit else 0.0
        found.append(list(_faults_of(channel, size < _FAINT * usual, record.first_time)))
    return found


def with_clipping_warned(record: Record) -> Record:
    """Add a doubt to each clipped channel, since an analysis would take clipping for yielding or for damping."""

    def warned(channel: Channel) -> Channel:
        if np.isfinite(channel.values).sum() < _LEAST_SAMPLES or not (count := len(_clipped(channel.values))):
            return channel
        warning = f"{channel.place}: looks clipped, as {count} samples lie at its limit. Check it with yure info."
        return channel._doubted("clipping", warning, affects=ALL_DAMPING)

    return replace(record, channels=tuple(map(warned, record.channels)))


def _faults_of(channel: Channel, faint: bool, first_time: float) -> Iterator[Fault]:
    """Look for a dead sensor, repeated times, gaps, a standstill, clipping and spikes in one channel."""

    def at(sample: int) -> str:
        return f"{first_time + sample * channel.dt:.6g} s" if channel.dt else f"sample {sample + 1}"

    values, missing = bridged(channel.values), np.isnan(channel.values)
    if missing.all() or (len(values) > 1 and np.ptp(values) == 0):
        yield Fault("dead-channel", "dead", "is constant or empty, so its sensor recorded nothing. Leave it out.")
        return
    if faint:
        text = "is over a thousand times smaller than the others. Check its sensor and its unit."
        yield Fault("dead-channel", "dead", text)
    if repeats := channel.metadata.get("repeated_times"):
        text = f"has {repeats:.0f} repeated time(s). Check the logger's clock."
        yield Fault("repeated-times", "repeated times", text)
    firsts, lengths = gaps(channel.values)
    if len(firsts):
        longest = lengths.argmax()
        text = f"has {len(firsts)} gap(s), the longest of {lengths[longest]} sample(s) at {at(firsts[longest])}."
        yield Fault("gap", "gaps", text, np.flatnonzero(missing))
    if len(values) < _LEAST_SAMPLES:
        return
    if len(stuck := _stuck(channel.values)):
        text = f"stands still from {at(stuck[0])} to {at(stuck[-1])}. Choose a `window`."
        yield Fault("dropout", "dead for a time", text, stuck)
    elif len(clipped := _clipped(channel.values)):
        text = f"is clipped: {len(clipped)} samples from {at(clipped[0])} on lie at its limit. Its peaks are too low."
        yield Fault("clipping", "clipping", text, clipped)
    if len(spikes := find_spikes(channel.values)):
        count = 1 + np.count_nonzero(np.diff(spikes) > 1)
        found = f"{count} spikes, the first" if count > 1 else "a spike"
        yield Fault("spike", "spikes", f"has {found} at {at(spikes[0])}. Check its cable.", spikes)


def _stuck(values: Array) -> Array:
    """Find the longest stretch of one value, if it is far longer than quantisation explains.

    Rest before the motion begins does not count.
    """
    firsts, lengths = runs(np.diff(values) == 0)
    if not len(firsts):
        return firsts
    long = (lengths > max(50, 0.05 * len(values))) & (firsts > 0)
    # A signal that dies away into its last digit ends up constant too, but gradually.
    if not long.any() or lengths[~long & (firsts > 0)].sum() > 0.3 * (
        len(values) - lengths[long | (firsts == 0)].sum()
    ):
        return firsts[:0]
    first, length = firsts[long][lengths[long].argmax()], lengths[long].max()
    abrupt = np.nanstd(values[max(first - _SURROUNDINGS, 0) : first + 1]) > 0.05 * np.nanstd(values)
    return np.arange(first, first + length + 1) if abrupt else firsts[:0]


def _clipped(values: Array) -> Array:
    """Find the samples at an extreme that is reached far more often than the level next to it."""
    clipped, rounding = np.zeros(len(values), dtype=bool), 1e-9 * (np.nanmax(values) - np.nanmin(values))
    for signed in (values, -values):
        at_limit = signed >= np.nanmax(signed) - rounding
        count = np.count_nonzero(at_limit)
        if count >= 4 and not at_limit[0] and count < 0.45 * len(values):
            next_level = np.count_nonzero(signed >= np.nanmax(signed[~at_limit]) - rounding) - count
            if count > 3 * next_level:
                clipped |= at_limit
    return np.flatnonzero(clipped)
