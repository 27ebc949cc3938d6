"""Simulated buildings for tests and benchmarks."""

import numpy as np

import yure
from yure._synthetic.ground_motion import earthquake, with_noise

UNITS = {
    "mass": "kg",
    "stiffness": "N/m",
    "parallel_stiffness": "N/m",
    "damping": "N*s/m",
    "yield_displacement": "m",
    "second_yield_displacement": "m",
}


def stated(storey):
    return {key: f"{value} {UNITS[key]}" if key in UNITS else value for key, value in storey.items()}


def model(storeys, floors=None, known=("mass", "spring"), quantity="acceleration", **more):
    """The model file of storeys in SI, which states only the `known` keys, or all if that is None."""
    return {
        "kind": "shear",
        "input": {"channel": "ground"},
        "storey": [stated({k: v for k, v in s.items() if known is None or k in known}) for s in storeys],
        "output": [
            {"channel": f"floor{floor}", "floor": floor, "quantity": quantity}
            for floor in floors or range(1, len(storeys) + 1)
        ],
        **more,
    }


def record(storeys, seed=0, floors=None, noise=0.03, input_noise=0.0, samples=1500, dt=0.01, ground=None, **more):
    """Columns by name, with the time."""
    rng = np.random.default_rng(seed)
    ground = earthquake(rng, samples, dt) if ground is None else ground
    response = yure.simulate(model(storeys, floors, known=None, **more), {"ground": ground}, dt=dt).response
    outputs = dict(zip(response.names, with_noise(rng, response.values, noise).T, strict=True))
    return {"time": response.time, "ground": with_noise(rng, ground, input_noise), **outputs}


def truth(storeys):
    return {
        f"storey{number}.{key}": value
        for number, storey in enumerate(storeys, 1)
        for key, value in storey.items()
        if key not in ("mass", "spring")
    }


def scores(result, storeys):
    """Each estimate's error in its own standard deviations."""
    true = truth(storeys)
    return np.array([(e.value - true[name]) / e.std for name, e in result.parameters.items()])


def random_building(rng, storeys, hysteretic=(), law="bilinear"):
    """A frame of 0.7 to 4 Hz with 1 to 5 % damping. The `hysteretic` storeys reach a ductility of about 2 to 8."""
    masses = 1e5 * rng.uniform(0.6, 1.4, storeys)
    omega = 2 * np.pi * rng.uniform(0.7, 4 if storeys < 4 else 2)
    stiffnesses = 1e5 * (omega * (2 * storeys + 1) / np.pi) ** 2 * np.exp(rng.uniform(-0.5, 0.5, storeys))
    dashpots = 2 * rng.uniform(0.01, 0.05) / omega * stiffnesses * rng.uniform(0.7, 1.3, storeys)
    frame = [{"mass": m, "stiffness": k, "damping": c} for m, k, c in zip(masses, stiffnesses, dashpots, strict=True)]
    ground = earthquake(rng, 1500, 0.01)
    table = yure.simulate(model(frame, known=None), {"ground": ground}, dt=0.01).tables["storeys"]
    for storey in hysteretic:
        limit = table.rows[storey]["peak_drift"] / rng.uniform(3, 8)
        frame[storey] |= {"spring": law, "yield_displacement": limit, "post_yield_ratio": rng.uniform(0.05, 0.35)}
        if law == "trilinear":
            frame[storey] |= {"post_yield_ratio": 0.45, "second_post_yield_ratio": 0.1}
            frame[storey] |= {"yield_displacement": 0.6 * limit, "second_yield_displacement": 1.3 * limit}
        if law == "bouc-wen":
            frame[storey] |= {"exponent": rng.uniform(1, 3), "unloading_share": rng.uniform(0.4, 0.9)}
    return frame, ground
