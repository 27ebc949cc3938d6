"""The compiled passes from simulated outputs to normal equations."""

import numpy as np

from yure._compiled.jit import compiled
from yure._compiled.packs import load, pack, store
from yure._compiled.vector_math import WIDTH
from yure._core.arrays import Array

TILE = 128


@compiled
def weigh_errors(
    outputs: Array,
    measured: Array,
    first: int,
    weights: Array,
    sections: Array,
    stride: int,
    memory: Array,
    errors: Array,
) -> int:
    """Turn `outputs` (samples · channels, lanes) into filtered, weighted errors; return how many samples remain.

    `errors` is (channels · capacity, lanes) and takes every `stride`-th sample, a channel after the other.
    `memory` (rows, lanes) holds per channel the errors' opening level, the current error, and two filter states
    per second-order section. Removing that level keeps a sensor's offset from ringing through the filter.
    """
    channels, lanes = measured.shape[1], outputs.shape[1]
    samples, capacity, kept = len(outputs) // channels, len(errors) // channels, 0
    for lane in range(0, lanes, WIDTH):
        for channel in range(channels if first == 0 else 0):
            total, count = pack(0.0), 0
            for sample in range(samples):
                if np.isfinite(measured[sample, channel]):
                    total += measured[sample, channel] - load(outputs, sample * channels + channel, lane)
                    count += 1
            store(memory, channel, lane, total / max(count, 1))
    for sample in range(samples):
        keep = (first + sample) % stride == 0
        for lane in range(0, lanes, WIDTH):
            for channel in range(channels):
                value, error = measured[first + sample, channel], pack(0.0)
                if np.isfinite(value):
                    error = value - load(outputs, sample * channels + channel, lane) - load(memory, channel, lane)
                for section in range(len(sections)):
                    row, given = 2 * (channels + channel * len(sections) + section), error
                    error = sections[section, 0] * given + load(memory, row, lane)
                    carried = sections[section, 1] * given + load(memory, row + 1, lane)
                    store(memory, row, lane, carried - sections[section, 3] * error)
                    store(memory, row + 1, lane, sections[section, 2] * given - sections[section, 4] * error)
                store(memory, channels + channel, lane, error)
                if keep:
                    weighted = weights[channel, channel] * error
                    for other in range(channel):
                        if weights[channel, other] != 0:
                            weighted += weights[channel, other] * load(memory, channels + other, lane)
                    store(errors, channel * capacity + kept, lane, weighted)
        kept += keep
    return kept


@compiled
def add_products(errors: Array, samples: int, size: int, tile: Array, products: Array, sums: Array) -> None:
    """Add to each group's `products` (groups · width, width) and per-channel `sums` (groups · channels, width).

    A group is `size` neighbouring lanes. Its columns are the first lane, and the others' differences from it.
    Only the upper triangle is complete. `tile` is (TILE + 1, width): scratch, and a last row of 0, 1, 1 and so on.
    The last group reads past its row's end, so `errors` needs spare memory behind it.
    """
    width = tile.shape[1]
    groups = len(products) // width
    channels = len(sums) // groups
    capacity = len(errors) // channels
    for group in range(groups):
        for channel in range(channels):
            for first in range(0, samples, TILE):
                count, top = min(TILE, samples - first), channel * capacity + first
                for lane in range(0, width, WIDTH):
                    total, share = pack(0.0), load(tile, TILE, lane)
                    for t in range(count):
                        column = load(errors, top + t, group * size + lane) - share * errors[top + t, group * size]
                        store(tile, t, lane, column)
                        total += column
                    row = group * channels + channel
                    store(sums, row, lane, load(sums, row, lane) + total)
                for i in range(0, size, 4):
                    for lane in range(i - i % WIDTH, width, WIDTH):
                        a = b = c = d = pack(0.0)
                        for t in range(count):
                            column = load(tile, t, lane)
                            a += tile[t, i] * column
                            b += tile[t, i + 1] * column
                            c += tile[t, i + 2] * column
                            d += tile[t, i + 3] * column
                        for offset, total in enumerate((a, b, c, d)):
                            row = group * width + i + offset
                            store(products, row, lane, load(products, row, lane) + total)
