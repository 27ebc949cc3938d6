"""What a result holds in Python beyond its JSON."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from yure._core.arrays import Array
from yure._results.charts import Chart

if TYPE_CHECKING:
    from yure._records.record import Record


class Poles(NamedTuple):
    """The poles of a stabilisation diagram. Each attribute has the shape (poles,).

    Attributes
    ----------
    order : ndarray of int
        The order of the model that has the pole.
    frequency_hz, damping_ratio : ndarray
    stable : ndarray of bool
        Whether the pole recurs from order to order.
    """

    order: Array
    frequency_hz: Array
    damping_ratio: Array
    stable: Array


@dataclass(frozen=True, eq=False)
class Attachments:
    """Signals, draws and figures. `charts` is called only when figures are wanted."""

    charts: Callable[[], Iterable[Chart]] = tuple
    response: "Record | None" = None
    residuals: "Record | None" = None
    poles: Poles | None = None
    draws: Mapping[str, Array] = field(default_factory=dict)

    def __eq__(self, other: object) -> bool:
        """Results are compared by their JSON alone."""
        return isinstance(other, Attachments)

    def __reduce__(self) -> tuple[Any, ...]:
        """Closures cannot be pickled, so the charts are worked out now and travel as plain data."""
        parts = {part.name: getattr(self, part.name) for part in fields(self)}
        parts["charts"] = partial(list, list(self.charts()))
        return Attachments, tuple(parts.values())
