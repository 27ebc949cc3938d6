"""Joining guesses with what the model file says."""

from collections.abc import Mapping

from yure._core.arrays import Array
from yure._model.model import Model


def named(model: Model, values: Array) -> dict[str, float]:
    return dict(zip(model.names, values.tolist(), strict=True))


def within_bounds(model: Model, guesses: Mapping[str, float]) -> Array:
    """All values, from guesses by name for the unknowns."""
    return model.values({p.name: min(max(guesses[p.name], p.low), p.high) for p in model.parameters if p.unknown})


def stated_starts(model: Model) -> dict[str, float]:
    return {p.name: p.start for p in model.parameters if p.unknown and p.start is not None}


def complete_starts(model: Model) -> Array | None:
    """Give all values (parameters,) if every unknown has a stated start."""
    starts = stated_starts(model)
    return model.values(starts) if len(starts) == sum(p.unknown for p in model.parameters) else None
