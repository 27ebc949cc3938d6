"""Read a logger's file, check it, and turn its accelerations into the roof's drift. The record is simulated."""

from pathlib import Path

import numpy as np

import yure

time = np.arange(4000) / 200
envelope = np.exp(-(((time - 10) / 2.5) ** 2))
ground, true_drift = 0.004 * envelope * np.sin(9 * time), 0.012 * envelope * np.sin(14 * time)


def in_gal(displacement):
    return 100 * np.gradient(np.gradient(displacement, time), time)


# The logger writes semicolons and decimal commas and loses three rows. The roof's sensor is reversed and has an offset.
rows = np.delete(np.column_stack([time, in_gal(ground), 3 - in_gal(ground + true_drift)]), [1900, 1901, 1902], axis=0)
lines = [";".join(f"{value:.4f}".replace(".", ",") for value in row) for row in rows]
path = Path("logger.csv")
path.write_text("\n".join(["Simulated logger", "time;ground;roof", "s;gal;gal", *lines, ""]), encoding="utf-16")

print(yure.info(path))

record = yure.read(path, gain="roof=-1").correct_baseline(0, 2)
drift = record.relative_to("ground").select("roof").integrate(highpass=0.3).integrate(highpass=0.3)
print(*drift.history, sep="\n")
print(f"Peak drift {1000 * np.abs(drift.values).max():.2f} mm; simulated {1000 * np.abs(true_drift).max():.2f} mm")
