"""From the times that a file gives its rows to an even time axis."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from yure._core.arrays import Array
from yure._records.limits import require_room
from yure._records.origin import Origin

_NEGLIGIBLE_JITTER = 0.02
"""Of a step."""
_GAP = 2.5
"""Steps between uneven samples, beyond which nothing is interpolated."""
_MOST_DISORDER = 10
"""Steps by which a row may come late."""
_MOST_IN_TURN = 32


@dataclass(frozen=True)
class Even:
    """Columns sampled every `dt` from the time `first` on. `facts` count what had to be mended."""

    columns: Sequence[Array]
    dt: float
    first: float
    facts: dict[str, float] = field(default_factory=dict)


def tidy_step(dt: float, tolerance: float = 1e-7) -> float:
    """Round to the step or rate of fewest digits within a relative tolerance, which by default is that of float32."""
    dt = float(dt)
    if 0 < dt < np.inf:
        for digits in range(8):
            for candidate in (float(f"{dt:.{digits}e}"), 1 / float(f"{1 / dt:.{digits}e}")):
                if abs(candidate - dt) <= tolerance * dt:
                    return candidate
    return dt


def make_even(times: Array, columns: Sequence[Array], origin: Origin, title: str) -> Even:
    """Put columns on an even axis. Gaps become NaN, and jittered samples are interpolated."""
    if not (timed := np.isfinite(times)).all():
        if lost := sum(np.isfinite(column[~timed]) for column in columns).astype(bool).sum():  # type: ignore[union-attr]
            origin.warn(
                "gap", f"left out {lost} rows that have no time, the first being data row {np.argmin(timed) + 1}."
            )
        times, columns = times[timed], [column[timed] for column in columns]
    if len(times) < 2 or times.min() == times.max():
        raise origin.error(
            f"the time column '{title}' does not advance. Use a longer record, or `time_column='none'` and `rate`."
        )
    if times[0] > times[-1] and (np.diff(times) <= 0).all():
        origin.note("turned the rows round, as the newest came first")
        times, columns = times[::-1], [column[::-1] for column in columns]
    if sensors := _interleaved(times, columns):
        origin.warn(
            "interleaved",
            f"each time has {sensors} rows, which look like {sensors} sensors in turn but were read as one. Give each "
            "sensor a column or a file of its own.",
        )
    resolution = _resolution(times)
    if dt := _even_step(times, np.arange(len(times), dtype=float), resolution):
        return Even(columns, dt, float(times[0]))
    times, columns, repeats = _in_order(times, columns, origin, title)
    facts: dict[str, float] = {"repeated_times": repeats} if repeats else {}
    steps = np.diff(times)
    typical = _typical_step(steps)
    rows = np.concatenate([[0], np.cumsum(np.rint(steps / typical))])
    _require_few_gaps(times, typical, len(columns), origin)
    if np.diff(rows).min() >= 1 and (dt := _even_step(times, rows, resolution)):
        return Even([_placed(column, rows.astype(int)) for column in columns], dt, float(times[0]), facts)
    dt = tidy_step(typical, 1e-6)
    jitter = float(np.std(steps[steps < _GAP * dt]) / dt)
    origin.note(f"resampled uneven times (steps vary by {100 * jitter:.2g} %) to {1 / dt:.6g} Hz with cubic splines")
    resampled = [_splined(times - times[0], column, dt) for column in columns]
    return Even(resampled, dt, float(times[0]), facts | {"jitter": jitter})


def joined_by_lines(times: Array, values: Array, origin: Origin) -> tuple[Array, float]:
    """Resample a trace that was digitised from film at its peaks and bends, and give the samples and their step."""
    steps = np.diff(times)
    if len(times) < 2 or times[-1] <= times[0] or steps.min() < -0.05:
        raise origin.error("its times do not increase. Download it again.")
    if dt := _even_step(times, np.arange(len(times), dtype=float), _resolution(times)):
        return values, dt
    # As fine as the points are on average, so that the peaks survive.
    dt = next((step for step in (0.005, 0.002, 0.001) if step <= 1.05 * steps.mean()), 0.0005)
    require_room(origin.name, times[-1] / dt)
    origin.note(f"joined unevenly spaced points by straight lines, sampled at {1 / dt:g} Hz")
    return np.interp(dt * np.arange(int(times[-1] / dt + 1e-6) + 1), np.maximum.accumulate(times), values), dt


def _resolution(times: Array) -> float:
    """Find the size of the last digit of the largest times, be it decimal or that of float32."""
    tail = times[-200:]
    size = float(np.abs(tail).max())
    noise = 4 * float(np.spacing(size))
    digits = (10.0**-places for places in range(10))
    decimal = next((d for d in digits if np.abs(tail - d * np.rint(tail / d)).max() <= noise), 0.0)
    if size < 1e7 and len(tail) > 20 and np.abs(tail - tail.astype(np.float32)).max() <= decimal / 2:
        return decimal + float(np.spacing(np.float32(size)))
    return decimal + noise


def _even_step(times: Array, rows: Array, resolution: float) -> float | None:
    """Find the step, if the times are those of an even clock at these rows but for rounding."""
    rows, elapsed = rows - rows.mean(), times - times[0]
    elapsed -= elapsed.mean()
    dt = float(np.einsum("i,i", rows, elapsed) / np.einsum("i,i", rows, rows))
    if dt <= 0:
        return None
    elapsed -= dt * rows
    scatter = float(np.ptp(elapsed))
    if scatter > 2 * _NEGLIGIBLE_JITTER * dt:
        # Rounding makes odd steps again and again; a few odd ones are lost or repeated rows.
        errors = np.abs(np.diff(elapsed))
        odd = np.count_nonzero(errors > 0.6 * dt)
        rounded = scatter <= 1.2 * resolution and (odd >= 5 or (not odd and scatter < 0.7 * dt))
        # Times that were summed step by step, or set by a second clock now and then, wander without jitter.
        wandering = scatter < 0.5 * dt and np.mean(errors < 0.01 * dt) > 0.9
        if not (rounded or wandering):
            return None
    return tidy_step(dt, scatter / (dt * np.ptp(rows)) + 1e-11)


def _in_order(times: Array, columns: Sequence[Array], origin: Origin, title: str) -> tuple[Array, list[Array], int]:
    """Make the times rise strictly, and give them with their columns and the number of repeated times."""
    order = np.argsort(times, kind="stable")
    copies = np.diff(times[order]) == 0
    repeats = int(copies.sum())
    # Under a coarse clock, equal rows are a signal that stands still.
    copies &= repeats < 0.3 * len(times)
    for column in columns if repeats else ():
        ordered = np.nan_to_num(column[order])
        copies &= ordered[1:] == ordered[:-1]
    if copies.any():
        origin.note(f"left out {copies.sum()} rows that were written twice")
        order = order[np.concatenate([[True], ~copies])]
    as_written = np.sort(order)
    steps = np.diff(times[as_written])
    if steps.min() < -_MOST_DISORDER * np.ptp(times) / len(order) or (steps < 0).mean() > 0.2:
        before, row = as_written[steps.argmin() :][:2]
        raise origin.error(
            f"in the column '{title}', time runs backwards at data row {row + 1}, from {times[before]:.10g} to "
            f"{times[row]:.10g} s. Split the file there, or give `time_column='none'` and `rate`."
        )
    if late := np.count_nonzero(steps < 0):
        origin.note(f"sorted {late} rows that were out of order")
    return _spread(times[order], origin), [column[order] for column in columns], repeats


def _interleaved(times: Array, columns: Sequence[Array]) -> int:
    """How many rows share each time, if a row is more like the one a time earlier than like its neighbour; else 0."""
    sizes = np.unique(times[:5000], return_counts=True)[1]
    size = int(np.median(sizes))
    if not 2 <= size <= _MOST_IN_TURN or len(sizes) < 20:
        return 0
    openings = (np.nan_to_num(column[:5000]) for column in columns)
    # A column that repeats exactly may count the samples of a packet.
    alike = (0 < np.abs(v[size:] - v[:-size]).mean() < 0.5 * np.abs(np.diff(v)).mean() for v in openings)
    return size if any(alike) else 0


def _spread(times: Array, origin: Origin) -> Array:
    """Give rows that share a time, as those of one packet do, the times in between."""
    steps = np.diff(times)
    advancing = steps > 0.05 * min(float(np.quantile(steps, 0.9)) or np.inf, steps.mean())
    if advancing.all():
        return times
    leaders = np.flatnonzero(np.concatenate([[True], advancing]))
    sizes = np.diff(leaders, append=len(times))
    spacings = np.diff(times[leaders]) / sizes[:-1]
    usual = float(np.median(spacings))
    spacings = np.append(np.where(spacings > 1.5 * usual, usual, spacings), usual)
    origin.note(f"spread {len(times) - len(leaders)} rows that repeat the time before them up to the next time")
    within = np.arange(len(times)) - np.repeat(leaders, sizes)
    return np.repeat(times[leaders], sizes) + within * np.repeat(spacings, sizes)


def _typical_step(steps: Array) -> float:
    """Estimate the mean step without the gaps. Where jitter is small, a single lost sample counts as a gap too."""
    median = np.sort(steps)[(len(steps) - 1) // 2]
    steady = np.quantile(np.abs(steps - median), 0.7) < 0.1 * median
    return float(steps[np.abs(steps - median) < 0.5 * median if steady else steps < 4 * median].mean())


def _require_few_gaps(times: Array, dt: float, columns: int, origin: Origin) -> None:
    samples = (times[-1] - times[0]) / dt
    if samples > 10 * len(times) + 1000:
        row = int(np.diff(times).argmax())
        raise origin.error(
            f"time jumps by {times[row + 1] - times[row]:.6g} s after data row {row + 1}, so that most of the record "
            "is missing. Split the file there, or give `time_column='none'` and `rate`."
        )
    require_room(origin.name, samples * columns)


def _placed(column: Array, rows: Array) -> Array:
    values = np.full(rows[-1] + 1, np.nan)
    values[rows] = column
    return values


def _splined(times: Array, column: Array, dt: float) -> Array:
    from scipy.interpolate import CubicSpline

    grid = dt * np.arange(int(times[-1] / dt + 1e-3) + 1)
    values, present = np.full(len(grid), np.nan), np.isfinite(column)
    times, column = times[present], column[present]
    cuts = np.flatnonzero(np.diff(times) > _GAP * dt) + 1
    for known, samples in zip(np.split(times, cuts), np.split(column, cuts), strict=True):
        if len(known) > 1:
            span = slice(*np.searchsorted(grid, [known[0] - 0.01 * dt, known[-1] + 0.01 * dt]))
            values[span] = CubicSpline(known, samples)(grid[span])
    return values
