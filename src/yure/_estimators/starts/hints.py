"""Joining guesses with what the model file says."""

from collections.abc import Mapping

from yure._arrays import Array
from yure._models.model import Model


def named(model: Model, values: Array) -> dict[str, float]:
    return dict(zip(model.names, values.tolist(), strict=True))


def within_bounds(model: Model, guesses: Mapping[str, float]) -> Array:
    """All values, from guesses by name for the unknowns."""
    return model.values({p.name: min(max(guesses[p.name], p.low), p.high) for p in model.parameters if p.unknown})


def stated_starts(model: Model) -> dict[str, float]:
    return {p.name: p.start for p in model.parameters if p.unknown and p.start is not None}
