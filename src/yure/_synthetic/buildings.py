"""Shear buildings, described in SI numbers, as model files and as simulated records."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from yure._api.simulate import simulate
from yure._core.arrays import Array
from yure._results.result import Result
from yure._synthetic.ground_motion import earthquake, with_noise

Storeys = Sequence[Mapping[str, Any]]
Sensors = Sequence[tuple[int, str]]
"""Each sensor's floor and quantity."""

_UNITS = {"mass": "kg", "stiffness": "N/m", "damping": "N*s/m", "displacement": "m"}


def _stated(key: str, value: Any) -> Any:
    unit = _UNITS.get(key.split("_")[-1])
    return f"{value} {unit}" if unit else value


def accelerometers(*floors: int) -> Sensors:
    return [(floor, "acceleration") for floor in floors]


def building(
    storeys: Storeys,
    sensors: Sensors,
    known: Collection[str] | None = ("mass",),
    starts: Storeys | None = None,
    **more: Any,
) -> dict[str, Any]:
    """Write a model file's content that states only the `known` keys, or all if that is None, and any `starts`."""
    tables = []
    for storey, start in zip(storeys, starts or [{}] * len(storeys), strict=True):
        table = {key: {"start": _stated(key, value)} for key, value in start.items()}
        stated = (key for key in storey if known is None or key in (*known, "spring"))
        tables.append(table | {key: _stated(key, storey[key]) for key in stated})
    outputs = [
        {"channel": f"floor{floor}" if kind == "acceleration" else f"{kind}{floor}", "floor": floor, "quantity": kind}
        for floor, kind in sensors
    ]
    return {"kind": "shear", "input": {"channel": "ground"}, "storey": tables, "output": outputs, **more}


def shaken(
    storeys: Storeys,
    sensors: Sensors,
    ground: Array,
    dt: float,
    rng: np.random.Generator | None = None,
    noise: float = 0.0,
    **more: Any,
) -> dict[str, Array]:
    """Simulate a record by column: the time, the ground's acceleration, and each sensor with this share of noise."""
    response = simulate(building(storeys, sensors, known=None, **more), {"ground": ground}, dt=dt).response
    assert response is not None
    signals = response.values if rng is None else with_noise(rng, response.values, noise)
    return {"time": response.time, "ground": ground, **dict(zip(response.names, signals.T, strict=True))}


def true_values(storeys: Storeys) -> dict[str, float]:
    return {f"storey{n}.{key}": value for n, storey in enumerate(storeys, 1) for key, value in storey.items()}


def percent_errors(result: "Result", storeys: Storeys) -> dict[str, float]:
    """Compute each estimate's error in per cent, which is infinite where there is no estimate."""
    truth = true_values(storeys)
    found = {name: estimate.value for name, estimate in result.parameters.items()} or {"none": None}
    return {name: np.inf if value is None else 100 * abs(value / truth[name] - 1) for name, value in found.items()}


def random_building(
    rng: np.random.Generator, count: int, yielding: Collection[int] = (), law: str = "bilinear"
) -> tuple[Storeys, Array]:
    """Draw a frame of 0.7 to 4 Hz with 1 to 5 % damping, and 15 s at 100 Hz of shaking in which those storeys yield."""
    masses = 1e5 * rng.uniform(0.6, 1.4, count)
    omega = 2 * np.pi * rng.uniform(0.7, 4 if count < 4 else 2)
    stiffnesses = 1e5 * (omega * (2 * count + 1) / np.pi) ** 2 * np.exp(rng.uniform(-0.5, 0.5, count))
    dashpots = 2 * rng.uniform(0.01, 0.05) / omega * stiffnesses * rng.uniform(0.7, 1.3, count)
    frame = [{"mass": m, "stiffness": k, "damping": c} for m, k, c in zip(masses, stiffnesses, dashpots, strict=True)]
    ground = earthquake(rng, 1500, 0.01)
    for storey in yielding:
        demands = simulate(building(frame, (), known=None), {"ground": ground}, dt=0.01).tables["storeys"]
        limit = float(demands.rows[storey]["peak_drift"] or 0) / rng.uniform(3, 8)
        frame[storey] |= {"spring": law, "yield_displacement": limit, "post_yield_ratio": rng.uniform(0.05, 0.35)}
        if law == "trilinear":
            frame[storey] |= {"post_yield_ratio": 0.45, "second_post_yield_ratio": 0.1}
            frame[storey] |= {"yield_displacement": 0.6 * limit, "second_yield_displacement": 1.3 * limit}
        if law == "bouc-wen":
            frame[storey] |= {"exponent": rng.uniform(1, 3), "unloading_share": rng.uniform(0.4, 0.9)}
    return frame, ground


def standard_scores(result: "Result", storeys: Storeys) -> Array:
    """Compute each estimate's error in its own standard deviations (its z-score), where it has one."""
    truth, found = true_values(storeys), result.parameters.items()
    return np.array([(e.value - truth[name]) / e.std for name, e in found if e.value is not None and e.std])
