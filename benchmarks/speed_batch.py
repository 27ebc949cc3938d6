"""A batch on one worker and on two, and what a fleet of bridges would need. Every record is simulated.

The 1,000 records are CSV files of three channels and 6,000 samples: 100 different ones, copied under different
dates, so that each is analysed. A time is that of the whole job into an empty folder, with the workers' start, the
trend and the report. A worker's memory is its resident size after a tenth of the records and at the last.

The fleet is 1,000 bridges that each send one CSV file an hour, of 8 channels at 100 Hz, analysed by `modes` in full
band. Its cores are the measured time of such a record on a running worker with one core, times 1,000 an hour, over
the measured efficiency of two workers. Nothing is added for spare capacity, the network or the disk.

Give a number to run fewer records.
"""

import os
import shutil
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import psutil
from harness import Figure, show

import yure
from yure._core.progress import listening
from yure._synthetic.ambient import random_frame
from yure._synthetic.monitoring import hour_name, write_hourly, write_record

BRIDGES, CHANNELS, RATE = 1000, 8, 100


class Watch:
    """Notes the time and the largest worker's memory in MB as chosen records finish."""

    def __init__(self, *counts):
        self.counts, self.done, self.times, self.resident, self.peak = counts, 0, [], [], 0.0

    def note(self, message):
        pass

    @contextmanager
    def task(self, description, total):
        yield self.advance if description == "Analysing the records" else lambda amount: None

    def advance(self, amount):
        self.done += amount
        if self.done in self.counts:
            self.times.append(time.perf_counter())
            states = [Path(f"/proc/{child.pid}/status").read_text().split() for child in psutil.Process().children()]
            resident, peak = (max(int(s[s.index(key) + 1]) for s in states) / 1024 for key in ("VmRSS:", "VmHWM:"))
            self.resident.append(resident)
            self.peak = max(self.peak, peak)


def timed(files, out, workers, watch=None):
    start = time.perf_counter()
    with listening(watch):
        result = yure.batch({"command": "modes", "files": files}, out=out, workers=workers)
    assert all(record["status"] != "failed" for record in result.records)
    return time.perf_counter() - start


def write_copies(folder, count):
    rng, different = np.random.default_rng(0), min(count, 100)
    write_hourly(folder, rng, random_frame(rng, 3, 6.0), np.ones(different), 6000, 20)
    for hour in range(different, count):
        shutil.copy(folder / f"{hour_name(hour % different)}.csv", folder / f"{hour_name(hour)}.csv")


def fleet(folder, minutes, efficiency):
    rng, records = np.random.default_rng(1), folder / f"{minutes} minutes"
    write_record(records / "1.csv", rng, random_frame(rng, CHANNELS, 20.0), 60 * minutes * RATE, RATE)
    shutil.copy(records / "1.csv", records / "2.csv")
    with listening(watch := Watch(1, 2)), patch.dict(os.environ, YURE_THREADS="1"):
        yure.batch({"command": "modes", "files": records / "*.csv"}, workers=1)
    seconds, size = watch.times[1] - watch.times[0], (records / "1.csv").stat().st_size
    detail = f"{seconds:.2f} s and {watch.peak:.0f} MB a record; {size * BRIDGES * 24 / 1e9:.0f} GB of CSV a day"
    cores = seconds * BRIDGES / 3600 / min(efficiency, 1)
    yield Figure(f"{BRIDGES:,} bridges, {minutes} minutes recorded every hour", cores, "cores", detail=detail)


def measure(count=1000):
    with TemporaryDirectory() as name:
        folder = Path(name)
        write_copies(folder / "records", count)
        timed(folder / f"records/{hour_name(0)}.csv", folder / "warm", 1)
        files, watch = folder / "records/*.csv", Watch(count // 10, count)
        one, two = timed(files, folder / "one", 1), timed(files, folder / "two", 2, watch)
        detail = f"{count:,} records in {one:.1f} s and in {two:.1f} s"
        yield Figure("Two workers against one", one / two, "×", at_least=1.7, detail=detail)
        early, late = watch.resident
        detail = f"{early:.0f} MB after {count // 10:,} records and {late:.0f} MB after {count:,}"
        yield Figure("A worker's memory at ten times the records", late / early, "×", at_most=1.1, detail=detail)
        yield Figure("A rerun with nothing new", timed(files, folder / "two", 2), "s", detail="with the report")
        size = np.mean([path.stat().st_size for path in folder.glob("two/results/*/*.json")])
        yield Figure("A stored result", size / 1e3, "kB", detail="three modes at three sensors")
        for minutes in (10, 60):
            yield from fleet(folder, minutes, one / two / 2)


if __name__ == "__main__":
    show(measure(*map(int, sys.argv[1:])))
