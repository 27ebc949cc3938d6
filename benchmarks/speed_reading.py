"""Reading a clean CSV of an hour of 16 channels at 200 Hz, against `polars.read_csv` on the same file.

The file holds simulated noise with six decimals, a time column and units in its titles. yure's time includes the
file's SHA-256 and the check of every time stamp; both readers may use all cores. Each time is the shortest of five
runs with the file in the page cache. Memory is the peak resident size of a fresh process, less that of one which
only imports yure's reader. Growth compares a file of ten hours. The day is a .npy file of float32.
"""

import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import polars as pl
from harness import Figure, best_time, in_fresh_process, show

import yure

RATE, CHANNELS, SAMPLES = 200, 16, 720_000


def write_hours(path, hours):
    noise = np.random.default_rng(0).normal(size=(CHANNELS, SAMPLES))
    columns = {f"floor{number} [m/s^2]": values for number, values in enumerate(noise, 1)}
    with path.open("wb") as stream:
        for hour in range(hours):
            frame = pl.DataFrame({"time [s]": (hour * SAMPLES + np.arange(SAMPLES)) / RATE, **columns})
            frame.write_csv(stream, include_header=hour == 0, float_precision=6)


def reading_alone(path, options=""):
    """Seconds and megabytes that reading adds to a fresh process."""
    idle = in_fresh_process("import yure; yure.read")
    busy = in_fresh_process(f"import yure; yure.read({str(path)!r}{options})")
    return busy[0] - idle[0], busy[1] - idle[1]


def csv_figures(folder):
    hour, ten_hours = folder / "hour.csv", folder / "ten_hours.csv"
    write_hours(hour, 1)
    ours, peer = best_time(lambda: yure.read(hour)), best_time(lambda: pl.read_csv(hour))
    detail = f"{ours:.2f} s against {peer:.2f} s for {hour.stat().st_size / 1e6:.0f} MB"
    yield Figure("CSV of an hour, time over polars.read_csv", ours / peer, "×", at_most=2, detail=detail)
    array, (_, peak) = 8 * CHANNELS * SAMPLES / 2**20, reading_alone(hour)
    detail = f"{peak:.0f} MB for an array of {array:.0f} MB"
    yield Figure("CSV of an hour, peak memory over the array", peak / array, "×", at_most=4, detail=detail)
    write_hours(ten_hours, 10)
    longer = best_time(lambda: yure.read(ten_hours), repeats=2)
    detail = f"{longer:.1f} s; polars grows {best_time(lambda: pl.read_csv(ten_hours), repeats=2) / peer:.1f}-fold"
    yield Figure("CSV of ten hours, time over that of one", longer / ours, "×", at_most=12, detail=detail)
    _, larger = reading_alone(ten_hours)
    detail = f"{larger:.0f} MB"
    yield Figure("CSV of ten hours, peak memory over that of one", larger / peak, "×", at_most=12, detail=detail)
    ten_hours.unlink()


def day_figure(folder):
    path, hour = folder / "day.npy", np.random.default_rng(0).normal(size=(360_000, 32))
    day = np.lib.format.open_memmap(path, "w+", np.float32, (24 * len(hour), 32))
    day.reshape(24, *hour.shape)[:] = hour
    del day
    seconds, peak = reading_alone(path, ", rate=100")
    detail = f"peak memory {peak / 1024:.1f} GB, the mapped file included"
    return Figure("A day of 32 channels at 100 Hz from a binary file", seconds, "s", detail=detail)


def refusal_figure(folder):
    path = folder / "zeros.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("zeros.csv", b"0\n" * 10**8)

    def refuse():
        with suppress(yure.InputError):
            yure.read(path)
            raise AssertionError("the archive was read")

    return Figure("Refusing a zip that would expand a thousandfold", best_time(refuse), "s", at_most=0.1)


def measure():
    with tempfile.TemporaryDirectory() as folder:
        yield from csv_figures(Path(folder))
        yield day_figure(Path(folder))
        yield refusal_figure(Path(folder))


if __name__ == "__main__":
    show(measure())
