"""Two days of hourly records from a frame whose frequencies follow the weather, and fall by 3 % near the end.

The records are simulated. docs/monitoring.md walks through this script.
"""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

import yure

RATE, SAMPLES, HOURS, DAMAGED_FROM = 20, 3000, 40, 34
FREQUENCIES, DAMPING, SHAPES = np.array([2.2, 5.8]), 0.015, np.array([[0.6, 1], [1, -0.6]])

folder = Path("monitoring")
(folder / "records").mkdir(parents=True, exist_ok=True)
rng = np.random.default_rng(0)


def ambient_record(frequencies):
    """Each mode's acceleration under a random force, summed at two floors, with 5 % noise."""
    ratios = np.fft.rfftfreq(SAMPLES, 1 / RATE)[:, None] / frequencies
    forces = np.fft.rfft(rng.normal(0, rng.uniform(0.02, 0.1), (SAMPLES, 2)), axis=0)
    floors = np.fft.irfft(forces * ratios**2 / (1 - ratios**2 + 2j * DAMPING * ratios), axis=0) @ SHAPES
    return rng.normal(floors, 0.05 * floors.std())


weather = ["time,air [°C]"]
for hour in range(HOURS):
    time, air = datetime(2026, 3, 1) + timedelta(hours=hour), 12 - 9 * np.cos(2 * np.pi * (hour - 3) / 24)
    weather.append(f"{time},{air:.1f}")
    record = ambient_record(FREQUENCIES * (1 - 0.002 * air) * (0.97 if hour >= DAMAGED_FROM else 1))
    path = folder / f"records/{time:%Y-%m-%dT%H%M}.csv"
    np.savetxt(path, record, "%.5g", ",", header="floor1 [gal],roof [gal]", comments="")
(folder / "weather.csv").write_text("\n".join(weather), encoding="utf-8")

(folder / "job.toml").write_text("""
command = "modes"
files = "records/*.csv"
rate = 20

[trend]
baseline_before = 2026-03-02
temperature = "weather.csv"
""")

result = yure.batch(folder / "job.toml", out=folder / "out")
print(result)
print("Flagged:", [record["name"] for record in result.records if record["flagged"]])
print(f"The report is {folder / 'out/report.html'}")
