"""What is in these files?"""

from typing import Unpack

import numpy as np

from yure._records.loading import Data, ReadOptions, read
from yure._results.parts import Table
from yure._results.result import Result, conclude


def info(data: Data, **reading: Unpack[ReadOptions]) -> Result:
    """Describe each channel of a record. The arguments are those of `yure.read`."""
    record = read(data, **reading)
    rows = [
        {
            "name": c.name,
            "samples": len(c.values),
            "dt": c.dt,
            "unit": c.unit,
            "peak": np.nanmax(np.abs(c.values - np.nanmean(c.values))),
        }
        for c in record.channels
    ]
    table = Table(title="Channels", rows=rows, units={"dt": "s"})
    summary = f"{len(rows)} channels."
    return conclude("info", record, summary=summary, channels=rows, tables={"channels": table}, settings=reading)
