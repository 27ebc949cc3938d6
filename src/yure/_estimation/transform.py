"""The scaled variables in which estimators work.

A positive parameter becomes the logarithm of its ratio to a reference, and any other its ratio to a natural
size. So a step of 0.01 is small in every variable, whatever the units.
"""

from typing import NamedTuple

import numpy as np

from yure._compiled.jit import inlined
from yure._compiled.packs import load, store
from yure._compiled.vector_math import WIDTH
from yure._core.arrays import Array
from yure._model.model import Model


class CompiledTransform(NamedTuple):
    """Per parameter, for compiled code: its variable (−1 if known), and how that gives its value."""

    variable: Array
    logarithmic: Array
    scale: Array
    low: Array
    high: Array
    exponent_row: Array
    log_pivot: Array
    reference: Array


class ParameterTransform:
    """The unknown parameters of a model near `reference` values.

    With `all_logarithmic`, whatever cannot be negative is taken in logarithms too, which suits filters.
    """

    def __init__(self, model: Model, reference: Array, all_logarithmic: bool = False) -> None:
        self.model, parameters, names = model, model.parameters, model.names
        self.rows = np.array([row for row, p in enumerate(parameters) if p.unknown], dtype=np.int64)
        self.names = [names[row] for row in self.rows]
        row_of, place = ({name: n for n, name in enumerate(listed)} for listed in (names, self.names))
        leaders = np.array([row_of[p.follows or p.name] for p in parameters])
        variable = np.array([place.get(names[row], -1) for row in leaders])
        self._reciprocal = np.array([p.reciprocal and p.unknown for p in parameters])
        logarithmic = np.array([p.positive or (all_logarithmic and p.low >= 0) for p in parameters])
        logarithmic = (logarithmic & ~self._reciprocal)[leaders]
        sizes = np.where(
            logarithmic & (reference[leaders] > 0), reference[leaders], model.magnitudes(reference)[leaders]
        )
        factors = np.array([p.factor for p in parameters])
        low, high = np.array([(p.low, p.high) for p in parameters])[leaders].T * factors
        exponent_row = np.array([names.index(p.exponent) if p.exponent else -1 for p in parameters])[leaders]
        self.coding = CompiledTransform(
            variable,
            logarithmic,
            np.where(variable < 0, reference, sizes * factors),
            low.copy(),
            high.copy(),
            np.where(variable < 0, -1, exponent_row),
            np.log(model.pivots(reference))[leaders],
            reference.copy(),
        )
        self.logarithmic = logarithmic[self.rows]
        ends = self._scaled(low[self.rows]), self._scaled(high[self.rows])
        self.low, self.high = np.minimum(*ends), np.maximum(*ends)

    def __len__(self) -> int:
        return len(self.rows)

    def _scaled(self, own: Array) -> Array:
        ratio = own.T / self.coding.scale[self.rows]
        with np.errstate(all="ignore"):
            ratio = np.where(self._reciprocal[self.rows], 1 / ratio, ratio)
            return np.where(self.logarithmic, np.log(np.maximum(ratio, 0)), ratio).T

    def _power_factors(self, values: Array) -> Array:
        """What keeps a coefficient's effect the same while its exponent moves, which straightens the valley."""
        coding = self.coding
        if coding.exponent_row.max() < 0:
            return np.ones(())
        rows = np.maximum(coding.exponent_row, 0)
        change = coding.reference[rows] - values.T[..., rows]
        return np.exp(np.where(coding.exponent_row < 0, 0.0, coding.log_pivot * change)).T

    def encode(self, values: Array) -> Array:
        """The variables (unknowns, ...) of all `values` (parameters, ...)."""
        variables = self._scaled((values / self._power_factors(values))[self.rows])
        return np.where(np.isneginf(variables), -5.0, variables)

    def decode(self, variables: Array) -> Array:
        """All values (parameters, ...) of `variables` (unknowns, ...). Bounds are not applied."""
        coding = self.coding
        own = variables.T[..., coding.variable]
        with np.errstate(all="ignore"):
            relative = np.where(coding.variable < 0, 1.0, np.where(coding.logarithmic, np.exp(own), own))
            values = (np.where(self._reciprocal, 1 / relative, relative) * coding.scale).T
            return values * self._power_factors(values)

    def slopes(self, variables: Array) -> Array:
        """The derivatives (parameters, unknowns) of the values by the variables."""
        steps = 1e-6 * np.eye(len(self))
        # A rigid part's stiffness is infinite on both sides.
        above, below = (np.nan_to_num(self.decode(variables[:, None] + sign * steps)) for sign in (1, -1))
        return (above - below) / 2e-6


@inlined
def decode_lanes(coding: CompiledTransform, variables: Array, first: int, parameters: Array) -> None:
    """Fill the lane array `parameters`, within the bounds, from the rows of `variables` that begin at `first`."""
    for row in range(len(coding.variable)):
        for lane in range(0, parameters.shape[1], WIDTH):
            if coding.variable[row] < 0:
                store(parameters, row, lane, coding.scale[row])
                continue
            own = load(variables, first + coding.variable[row], lane)
            value = coding.scale[row] * (np.exp(own) if coding.logarithmic[row] else own)
            store(parameters, row, lane, np.minimum(np.maximum(value, coding.low[row]), coding.high[row]))
    for row in range(len(coding.variable)):
        exponent = coding.exponent_row[row]
        if exponent >= 0:
            for lane in range(0, parameters.shape[1], WIDTH):
                change = coding.reference[exponent] - load(parameters, exponent, lane)
                store(
                    parameters,
                    row,
                    lane,
                    load(parameters, row, lane) * np.exp(coding.log_pivot[row] * change),
                )
