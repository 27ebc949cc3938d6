"""Simulated monitoring: files of a frame's ambient vibration, hour after hour."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from yure._core.arrays import Array
from yure._synthetic.ambient import Frame, ambient_response

FIRST_HOUR = datetime(2026, 1, 1)


def hour_name(hour: int) -> str:
    return f"{FIRST_HOUR + timedelta(hours=hour):%Y-%m-%dT%H%M}"


def write_record(path: Path, rng: np.random.Generator, frame: Frame, samples: int, rate: float) -> None:
    """Write a CSV of each floor's simulated acceleration, at a random level and with 5 % noise."""
    response = ambient_response(rng, frame, samples, 1 / rate) * rng.lognormal(0, 0.4)
    response += 0.05 * response.std() * rng.standard_normal(response.shape)
    titles = ",".join(["time [s]", *(f"floor{floor} [m/s^2]" for floor in range(1, len(frame.masses) + 1))])
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, np.column_stack([np.arange(samples) / rate, response]), "%.7g", ",", header=titles, comments="")


def write_hourly(
    folder: Path, rng: np.random.Generator, frame: Frame, factors: Array, samples: int, rate: float
) -> None:
    """Write one record for each of the `factors`, by which that hour's frequencies are multiplied."""
    for hour, factor in enumerate(factors):
        changed = frame._replace(frequencies=factor * frame.frequencies)
        write_record(folder / f"{hour_name(hour)}.csv", rng, changed, samples, rate)


def weather(rng: np.random.Generator, hours: int) -> Array:
    """Simulate hourly temperatures in °C: a daily swing, and fronts that last about two days."""
    fronts = np.zeros(hours)
    for hour in range(1, hours):
        fronts[hour] = 0.98 * fronts[hour - 1] + rng.normal(0, 0.5)
    return 8 - 7 * np.cos(2 * np.pi * (np.arange(hours) - 3) / 24) + fronts


def write_temperatures(path: Path, temperatures: Array) -> None:
    rows = (f"{FIRST_HOUR + timedelta(hours=hour)},{value:.1f}" for hour, value in enumerate(temperatures))
    path.write_text("\n".join(["time,air [°C]", *rows, ""]), encoding="utf-8")
