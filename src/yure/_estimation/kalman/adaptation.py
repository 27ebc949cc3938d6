"""This is Jazwinski's adaptive filter as Koh and See use it (Furukawa 1999, equations 2.42 to 2.62), compiled.

Before each few samples the model runs ahead through a window, uncorrected. Where the errors there exceed what the
covariance predicts, the excess ε is put down to noise on the states and variables, by solving Aq = ε.
"""

import math
from typing import NamedTuple

import numpy as np

from yure._compiled.jit import compiled, inlined
from yure._core.arrays import Array
from yure._estimation.kalman.forward import Belief, FilterConstants, History, Noise, Tape, forward
from yure._estimation.kalman.rows import finite


class Lookahead(NamedTuple):
    """The adaptation looks ahead with these settings and this work space.

    `stride` is M_w. The `blank` measurements (all missing), the `history` and the tape have N_w samples. The last
    `candidates` noise sources are the adapted ones. The `wide` belief has lanes for a window of them. An excess counts
    only if the mean squared error is `threshold` times that expected. No factor on a candidate's variance exceeds
    `largest`.
    """

    stride: int
    candidates: int
    threshold: float
    largest: float
    blank: Array
    history: History
    narrow: Belief
    wide: Belief
    tape: Tape


@inlined
def _copy(source: Belief, target: Belief) -> None:
    target.used[0] = source.used[0]
    for row in range(len(source.mean)):
        target.mean[row] = source.mean[row]
        for lane in range(target.root.shape[1]):
            target.root[row, lane] = source.root[row, lane] if lane < source.used[0] else 0.0


@inlined
def _excess(measured: Array, ahead: History, excess: Array) -> float:
    """Fill ε of (2.57), and return the mean ratio of the squared errors to their variances."""
    ratio, count = 0.0, 0
    for output in range(measured.shape[1]):
        squares, seen = 0.0, 0
        for step in range(len(measured)):
            error, variance = measured[step, output] - ahead.fitted[step, output], ahead.variances[step, output]
            excess[step, output] = np.nan
            if finite(error):
                squares, seen = squares + error**2, seen + 1
                ratio, count = ratio + error**2 / variance, count + 1
                excess[step, output] = squares / seen - variance
    return ratio / max(count, 1)


@inlined
def _normal_equations(lookahead: Lookahead, excess: Array, steps: int, known: int, system: Array) -> None:
    """Fill [AᵀA Aᵀε] from (2.59). Each equation is divided by its variance, so that units do not matter."""
    tape, count, outputs = lookahead.tape, lookahead.candidates, excess.shape[1]
    equation = np.empty(count + 1)
    for step in range(steps):
        for output in range(outputs):
            if finite(excess[step, output]):
                weight = 1 / lookahead.history.variances[step, output]
                for source in range(count):
                    effect = 0.0
                    for entry in range(step + 1):
                        effect += tape.outputs[step * outputs + output, tape.columns[entry, 1] + known + source] ** 2
                    equation[source] = weight * effect
                equation[count] = weight * excess[step, output]
                for row in range(count):
                    for column in range(count + 1):
                        system[row, column] += equation[row] * equation[column]


@inlined
def _solve(system: Array, largest: float, variances: Array) -> None:
    """Solve bounded least squares by coordinate descent, setting a variance to zero as soon as it turns negative.

    A window this short tells few of them apart. Zeroing only at the end would leave huge ones whose partners are gone.
    """
    count = len(variances)
    for _ in range(50):
        for row in range(count):
            if system[row, row] > 1e-12:
                left = system[row, count]
                for column in range(count):
                    left -= system[row, column] * variances[column]
                variances[row] = min(max(variances[row] + left / system[row, row], 0.0), largest)


@compiled
def adapt(
    constants: FilterConstants,
    belief: Belief,
    inputs: Array,
    measured: Array,
    noise: Noise,
    history: History,
    no_tape: Tape,
    lookahead: Lookahead,
    adapted: Array,
) -> bool:
    """Filter `measured` from the record's first sample, as `forward` does; with the candidates' sizes adapted.

    Fills `adapted` (samples, candidates) with the factors on those sizes. Returns False on divergence.
    """
    count, window = lookahead.candidates, len(lookahead.blank)
    known = len(noise.sources) - count
    sizes, excess = np.empty((window, known + count)), np.empty((window, measured.shape[1]))
    plain, full = Noise(noise.output, noise.sources[:known], sizes), Noise(noise.output, noise.sources, sizes)
    for first in range(0, len(measured), lookahead.stride):
        steps, last = min(window, len(measured) - first), min(first + lookahead.stride, len(measured))
        for step in range(window):
            for source in range(known + count):
                sizes[step, source] = noise.sizes[min(first + step, len(noise.sizes) - 1), source]
        _copy(belief, lookahead.narrow)
        if not forward(
            constants, lookahead.narrow, inputs, first, lookahead.blank[:steps], plain, lookahead.history, no_tape
        ):
            return False
        active = _excess(measured[first : first + steps], lookahead.history, excess) > lookahead.threshold
        if active:
            _copy(belief, lookahead.wide)
            blank, unseen = lookahead.blank[:steps], History(sizes[:0], sizes[:0], sizes[:0], sizes[:0], sizes[:0])
            if not forward(constants, lookahead.wide, inputs, first, blank, full, unseen, lookahead.tape):
                return False
            system, variances = np.zeros((count, count + 1)), np.zeros(count)
            _normal_equations(lookahead, excess, steps, known, system)
            _solve(system, lookahead.largest, variances)
            for step in range(last - first):
                for source in range(count):
                    adapted[first + step, source] = math.sqrt(variances[source])
                    sizes[step, known + source] *= adapted[first + step, source]
        part = History(
            history.errors[first:last],
            history.variances[first:last],
            history.fitted[first:last],
            history.means[first:last],
            history.stds[first:last],
        )
        if not forward(
            constants, belief, inputs, first, measured[first:last], full if active else plain, part, no_tape
        ):
            return False
    return True
