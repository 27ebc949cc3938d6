"""Setting a fit beside the values that its record was simulated with."""

from collections.abc import Mapping

import numpy as np

from yure._results.parts import Cell, Table
from yure._results.result import Result


def beside_truth(result: Result, truth: Mapping[str, float], caption: str) -> Result:
    """Add the table "truth", which holds each estimate's error in per cent."""
    rows: list[dict[str, Cell]] = []
    for name, found in result.parameters.items():
        value, std = (100 * (number or np.nan) / truth[name] for number in (found.value, found.std))
        rows.append({"parameter": name, "error": value - 100, "error_std": std})
    table = Table(title="Against the simulation's true values", rows=rows, units={"error": "%"}, caption=caption)
    return result.model_copy(update={"tables": result.tables | {"truth": table}})
