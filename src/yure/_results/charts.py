"""Figures as plain data, so that numerical code can describe them without a plotting library.

`colour` is an index into the report's palette, or "measured" (grey) or "alert" (red).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

Colour = int | Literal["measured", "alert"]


@dataclass(frozen=True)
class Line:
    """A curve, with a shaded band if `low` and `high` are given."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    colour: Colour = 0
    dashed: bool = False
    markers: bool = False
    low: ArrayLike | None = None
    high: ArrayLike | None = None


@dataclass(frozen=True)
class Points:
    """Separate points, with error bars of the given half-widths."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    colour: Colour = 0
    size: float = 4.0
    x_error: ArrayLike | None = None
    y_error: ArrayLike | None = None


@dataclass(frozen=True)
class Rule:
    """A vertical line at `x` or a horizontal one at `y`, with a few characters of text beside it."""

    x: float | None = None
    y: float | None = None
    text: str = ""
    colour: Colour = "measured"


@dataclass(frozen=True)
class Heatmap:
    """Values `z`, shape (y, x), with a colour bar named `label`."""

    x: ArrayLike
    y: ArrayLike
    z: ArrayLike
    label: str = ""
    limits: tuple[float, float] | None = None
    diverging: bool = False


Mark = Line | Points | Rule | Heatmap


@dataclass(frozen=True)
class Panel:
    """One pair of axes. Ticks, if given, name the positions 0, 1, 2 and so on. `whole_y` ticks only integers."""

    marks: Sequence[Mark]
    x_label: str = ""
    y_label: str = ""
    title: str = ""
    log_x: bool = False
    log_y: bool = False
    x_limits: tuple[float, float] | None = None
    y_limits: tuple[float, float] | None = None
    x_ticks: Sequence[str] | None = None
    y_ticks: Sequence[str] | None = None
    whole_y: bool = False


@dataclass(frozen=True)
class Chart:
    """A titled grid of panels, each `panel_height` inches high. The caption says how to read it."""

    name: str
    title: str
    caption: str
    panels: Sequence[Panel]
    columns: int = 1
    panel_height: float = 1.8
