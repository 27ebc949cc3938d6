"""What a building's equations depend on besides numbers: its directions, its terms, and where its sensors are."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from yure._structures.building.storey_model import SpringPlace

TWIST = "twist"


class Station(NamedTuple):
    """Where a channel measures or pushes, and what: on a `floor`, of which 0 is the foundation, along an `axis`.

    `at` names the parameters that are its x and y from the floor's centre of mass. For a quantity of a spring, `floor`
    is the spring's index.
    """

    quantity: str
    floor: int
    axis: str = "x"
    at: tuple[str, str] | None = None


@dataclass(frozen=True)
class Layout:
    """The horizontal `axes` in which the building moves, and those in which each term acts.

    `flexible` axes bend, rock without inertia, or are `framed`, which means that their joints rotate.
    `swaying` and `rocking` ones give the foundation a degree of freedom.
    The floors turn if the model is `spatial`, or if a planar one is `twisting`.
    """

    storeys: int
    axes: tuple[str, ...]
    spatial: bool
    twisting: bool
    flexible: tuple[str, ...]
    framed: tuple[str, ...]
    swaying: tuple[str, ...]
    rocking: tuple[str, ...]
    softening: bool
    modal_damping: bool

    @cached_property
    def freedoms(self) -> dict[tuple[str, int | str], int]:
        """The index of each degree of freedom: (axis, floor), (`TWIST`, floor) or (axis, "rocking")."""
        floors = range(1, self.storeys + 1)
        found: list[tuple[str, int | str]] = [(axis, floor) for axis in self.axes for floor in floors]
        found += [(TWIST, floor) for floor in floors if self.spatial or self.twisting]
        found += [(axis, 0) for axis in self.swaying] + [(axis, "rocking") for axis in self.rocking]
        return {freedom: index for index, freedom in enumerate(found)}

    @cached_property
    def places(self) -> tuple[SpringPlace, ...]:
        return spring_places(self.storeys, self.axes, self.spatial)

    def name(self, parameter: str, axis: str) -> str:
        """Name a parameter that a spatial model has once for each direction."""
        return f"{parameter}_{axis}" if self.spatial else parameter


def spring_places(storeys: int, axes: tuple[str, ...], spatial: bool) -> tuple[SpringPlace, ...]:
    """List the springs: one direction after the other, each from the base up."""
    return tuple(SpringPlace(storey, axis if spatial else "") for axis in axes for storey in range(1, storeys + 1))


def across(axis: str) -> str:
    return "y" if axis == "x" else "x"
