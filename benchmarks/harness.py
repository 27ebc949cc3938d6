"""What all benchmarks share. Each module defines ``measure()``, which yields `Figure`s."""

import contextlib
import functools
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


@contextlib.contextmanager
def on_one_core():
    """Keep this thread, and the threads and processes that it starts, on one core."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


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


@functools.cache
def peak_flops():
    """One core's double-precision operations per second, in packed multiply-adds that never touch memory."""
    import numba
    import numpy as np

    from yure._compiled.packs import load, store

    @numba.njit
    def spin(values, rounds):
        x, y = load(values, 0, 0), load(values, 1, 0)
        a, b, c, d, e, f, g, h = x, x + 1, x + 2, x + 3, x + 4, x + 5, x + 6, x + 7
        for _ in range(rounds):
            a, b, c, d = a * x + y, b * x + y, c * x + y, d * x + y
            e, f, g, h = e * x + y, f * x + y, g * x + y, h * x + y
        store(values, 2, 0, a + b + c + d + e + f + g + h)

    rounds = 10_000_000
    return rounds * 8 * 8 * 2 / best_time(lambda: spin(np.full((3, 8), 0.5), rounds))


def show(figures):
    print("| Figure | Measured | Target | Detail |\n|---|---|---|---|")
    for figure in figures:
        print(figure, flush=True)
