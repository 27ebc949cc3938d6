"""What all benchmarks share. Each module defines ``measure()``, which yields `Figure`s."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass

ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Figure:
    """A measured value, with the range that is aimed for."""

    name: str
    value: float
    unit: str = ""
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def met(self):
        return (self.at_least is None or self.value >= self.at_least) and (
            self.at_most is None or self.value <= self.at_most
        )

    def __str__(self):
        limits = [
            f"{sign} {limit:g}" for sign, limit in (("≥", self.at_least), ("≤", self.at_most)) if limit is not None
        ]
        target = " and ".join(limits) + ("" if self.met else ", missed")
        return f"| {self.name} | {self.value:,.4g} {self.unit} | {target} | {self.detail} |"


def best_time(work, repeats=5):
    """The shortest of several runs, in seconds, after one that warms up."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def in_fresh_process(code, environment=None):
    """Run Python code alone; return its seconds and its peak resident memory in MB."""
    report = "\nimport json\nprint(json.dumps([int(l.split()[1]) for l in open('/proc/self/status') if 'VmHWM' in l]))"
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", code + report],
        stdout=subprocess.PIPE,
        text=True,
        check=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)} | (environment or {}),
    )
    return time.perf_counter() - start, json.loads(done.stdout.splitlines()[-1])[0] / 1024


def show(figures):
    print("| Figure | Measured | Target | Detail |\n|---|---|---|---|")
    for figure in figures:
        print(figure, flush=True)
