"""Changing a building's model file, so that a result holds the model that was chosen."""

import copy
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from yure._model.springs import with_spring
from yure._structures.building.storey_model import SpringPlace

Document = Mapping[str, Any]


def one_table_a_storey(document: Document) -> dict[str, Any]:
    """Copy a checked model file, with each `count` written out. Tolerances stay with the storeys that shared them."""
    changed, storeys = copy.deepcopy(dict(document)), list[dict[str, Any]]()
    for table in changed["storey"]:
        count, first = int(float(table.pop("count", 1))), len(storeys) + 1
        shared = {key: {"same_as": first} for key, v in table.items() if isinstance(v, dict) and "tolerance" in v}
        storeys += [table, *(copy.deepcopy(table) | copy.deepcopy(shared) for _ in range(count - 1))]
    return changed | {"storey": storeys}


def with_law(document: Document, place: SpringPlace, law: str, axes: tuple[str, ...], own_dashpot: bool) -> Document:
    """Give one spring another law. It keeps its `own_dashpot`, which it may owe to having been hysteretic."""
    changed = one_table_a_storey(document)
    table, suffix = changed["storey"][place.storey - 1], f"_{place.direction}" if place.direction else ""
    if suffix:
        # What held for both directions is now stated for each.
        for key in [key for key in table if key == "spring" or key not in with_spring(table, "linear")]:
            stated = table.pop(key)
            for axis in axes:
                table.setdefault(f"{key}_{axis}", stated)
    own = {key.removesuffix(suffix): table.pop(key) for key in list(table) if key.endswith(suffix)}
    if own_dashpot and "damping" not in table:
        own.setdefault("damping", {})
    table |= {key + suffix: stated for key, stated in with_spring(own, law).items()}
    return changed


def _table_of(document: dict[str, Any], owner: str) -> dict[str, Any]:
    storey = re.fullmatch(r"storey(\d+)", owner)
    table: dict[str, Any] = document["storey"][int(storey[1]) - 1] if storey else document.setdefault(owner, {})
    return table


def unstated(document: Document, names: Iterable[str]) -> Iterator[str]:
    """Yield those of the storeys' parameters that a model file does not mention, for one direction or for both."""
    whole = one_table_a_storey(document)
    for name in names:
        owner, key = name.split(".")
        if not _table_of(whole, owner).keys() & {key, key.removesuffix("_x").removesuffix("_y")}:
            yield name


def stating(document: Document, statements: Mapping[str, Any], turned: Iterable[str]) -> dict[str, Any]:
    """State parameters, given by their names in a result, and reverse the `turned` channels."""
    by_storey = any(name.startswith("storey") for name in statements)
    changed = one_table_a_storey(document) if by_storey else copy.deepcopy(dict(document))

    def sensor(channel: str) -> dict[str, Any]:
        inputs = changed["input"] if isinstance(changed["input"], list) else [changed["input"]]
        return next(table for table in (*inputs, *changed["output"]) if str(table["channel"]) == channel)

    for name, stated in statements.items():
        owner, key = name.rsplit(".", 1)
        (sensor(owner) if key in ("gain", "delay") else _table_of(changed, owner))[key] = copy.copy(stated)
    for table in map(sensor, turned):
        table["scale"] = -float(table.get("scale", 1))
    return changed
