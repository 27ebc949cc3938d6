"""The trend as data: the result's list of records, and one table with a row for each."""

import io
import math
from typing import Any

from yure._monitoring.observations import Observation
from yure._monitoring.store import Store
from yure._monitoring.trend import Trend
from yure._results.csv_files import csv_text

FILES = ("trend.csv", "trend.parquet")


def _known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _quantities(trend: Trend, number: int) -> dict[str, dict[str, float | None]]:
    found = {}
    for quantity in trend.quantities:
        if (value := _known(quantity.values[number])) is not None:
            found[quantity.name] = {"value": value, "std": _known(quantity.stds[number])}
            if quantity.comparison:
                found[quantity.name]["change"] = _known(quantity.changes[number])
    return found


def _stored(record: Observation, store: Store | None) -> str | None:
    return store.path(record.key).relative_to(store.folder.parent).as_posix() if store and record.key else None


def record_entries(trend: Trend, store: Store | None) -> list[dict[str, Any]]:
    """List each record's entry for the result. `store` is None if it is not kept."""
    titles = trend.structure.temperatures.titles if trend.structure.temperatures else []
    return [
        {
            "name": record.name,
            "status": record.status,
            "structure": trend.name or None,
            "time": record.time,
            "cause": record.cause or None,
            "warnings": record.warnings,
            "in_baseline": bool(trend.in_baseline[number]),
            "flagged": bool(trend.flagged[number]) if trend.judged[number] else None,
            "changed": [quantity.name for quantity in trend.quantities if quantity.flagged[number]],
            "level": _known(record.level),
            "level_unit": record.level_unit,
            "temperatures": dict(zip(titles, map(_known, trend.temperatures[number]), strict=True)),
            "quantities": _quantities(trend, number),
            "reused": record.key is not None and not record.new,
            "result": _stored(record, store),
        }
        for number, record in enumerate(trend.records)
    ]


def _numbers(entry: dict[str, Any]) -> dict[str, float | None]:
    cells = {f"temperature.{title}": value for title, value in entry["temperatures"].items()}
    for name, parts in entry["quantities"].items():
        cells |= {name if part == "value" else f"{name}.{part}": value for part, value in parts.items()}
    return cells


def _text(entry: dict[str, Any], key: str) -> str | None:
    text = " ".join(entry[key]) or None if isinstance(entry[key], list) else entry[key]
    # A file's name need not be valid Unicode, and Parquet's text must be.
    return text and text.encode(errors="replace").decode()


def table_files(entries: list[dict[str, Any]]) -> dict[str, str | bytes]:
    """Write the same columns as CSV and as Parquet. Their types do not depend on which cells are empty."""
    import polars as pl

    def column(key: str, kind: Any = pl.String) -> pl.Series:
        return pl.Series(key, [_text(e, key) if kind is pl.String else e[key] for e in entries], kind)

    numbers = [_numbers(entry) for entry in entries]
    # The fullest row gives the order, so that a mode which the first record lacks keeps its place.
    titles = dict.fromkeys(title for row in sorted(numbers, key=len, reverse=True) for title in row)
    filled = {title for row in numbers for title, value in row.items() if value is not None}
    frame = pl.DataFrame(
        [
            *(column("structure"), column("name"), column("time", pl.Datetime), column("status")),
            *(column("in_baseline", pl.Boolean), column("flagged", pl.Boolean), column("changed")),
            *(column("level", pl.Float64), column("level_unit")),
            *(pl.Series(title, [row.get(title) for row in numbers], pl.Float64) for title in titles if title in filled),
            *(column("cause"), column("warnings"), column("result")),
        ]
    )
    parquet = io.BytesIO()
    frame.write_parquet(parquet)
    return dict(zip(FILES, (csv_text(frame.columns, frame.iter_rows()), parquet.getvalue()), strict=True))
