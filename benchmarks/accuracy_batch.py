"""False alarms and detection in monitoring. The records are simulated, except for the laboratory frame's.

Each site is a random frame with 0.5 to 4 % damping. It has hourly records of five minutes of ambient vibration at
20 Hz with 5 % noise: 100 for the baseline, 200 more that are healthy, and 20 after every frequency has fallen by
3 %. They go through `yure.batch` as files, with the defaults. At the site with weather, frequencies fall by 0.1 % per
°C, and rise by a further 0.8 % per °C of frost; its table of temperatures has errors of 0.5 °C.

The laboratory frame (Alves, Gomes and Cury, UFJF) has 14 intact records and two in each of two damaged states. The
job names no baseline. It needs YURE_DATA.
"""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from harness import Figure, show

import yure
from yure._synthetic.ambient import random_frame
from yure._synthetic.monitoring import weather, write_hourly, write_temperatures

BASELINE, HEALTHY, DAMAGED, DROP = 100, 200, 20, 0.03
SITES = {"three storeys": (3, False), "one sensor": (1, False), "three storeys with weather": (3, True)}


def site(folder, seed, name, storeys, has_weather):
    rng, hours = np.random.default_rng(seed), BASELINE + HEALTHY + DAMAGED
    frame, factors = random_frame(rng, storeys, 6.0), np.repeat([1, 1 - DROP], [BASELINE + HEALTHY, DAMAGED])
    job = {"command": "modes", "files": folder / "records/*.csv"}
    if has_weather:
        temperatures = weather(rng, hours + 1)
        factors = factors * (1 - 0.001 * temperatures - 0.008 * np.minimum(temperatures, 0))[:hours]
        write_temperatures(folder / "air.csv", rng.normal(temperatures, 0.5))
        job["trend"] = {"temperature": folder / "air.csv"}
    write_hourly(folder / "records", rng, frame, factors, 6000, 20)
    result = yure.batch(job)
    flags = np.array([bool(record["flagged"]) for record in result.records])
    limits = ", ".join(f"{row['limit']:g}" for row in result.tables["baseline"].rows)
    alarms = f"{flags[BASELINE:-DAMAGED].sum()} of {HEALTHY}, and {flags[:BASELINE].sum()} inside the baseline"
    yield Figure(f"False alarms, {name}", 100 * flags[BASELINE:-DAMAGED].mean(), "%", at_most=2, detail=alarms)
    found = 100 * flags[-DAMAGED:].mean()
    yield Figure(f"Flagged after a 3 % drop, {name}", found, "%", at_least=90, detail=f"limits of {limits} %")


def laboratory_frame(data):
    result = yure.batch({"command": "modes", "files": data / "real/damaged-frame/*.mat", "rate": 500})
    for state, label, target in (
        ("M0", "intact", {"at_most": 0}),
        *((s, "damaged", {"at_least": 2}) for s in ("M1", "M2")),
    ):
        records = [record for record in result.records if record["name"].startswith(state)]
        change = 100 * np.median([record["quantities"]["mode1.frequency"]["change"] for record in records])
        detail = f"of {len(records)}; the first frequency changes by {change:+.2f} %"
        flagged = sum(bool(record["flagged"]) for record in records)
        yield Figure(f"Laboratory frame, {label} ({state}): records flagged", flagged, detail=detail, **target)


def measure():
    for seed, (name, (storeys, has_weather)) in enumerate(SITES.items()):
        with TemporaryDirectory() as folder:
            yield from site(Path(folder), seed, name, storeys, has_weather)
    if data := os.environ.get("YURE_DATA"):
        yield from laboratory_frame(Path(data))


if __name__ == "__main__":
    show(measure())
