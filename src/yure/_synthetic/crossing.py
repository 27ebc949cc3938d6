"""The beam and the vehicle of Maruyama, Saito and Hoshiya (1985), tables 1 to 3, as model files."""

import math
from typing import Any

import numpy as np

from yure._api.simulate import simulate
from yure._core.arrays import Array

_FIRST, _DECAY = (math.pi / 60) ** 2 * math.sqrt(82.712e9 / 5440), 4900 / (2 * 5440)

DT, SAMPLES = 0.01, 501
"""The record runs from the load's entry to its exit."""
TRUTH = {
    **{f"mode{n}.frequency": n * n * _FIRST / math.tau for n in (1, 2, 3)},
    **{f"mode{n}.damping_ratio": _DECAY / (n * n * _FIRST) for n in (1, 2, 3)},
    "load.weight": 133_280.0,
    "load.speed": 12.0,
    "load.frequency": 16 / math.tau,
    "load.damping_ratio": 0.03,
}
STARTS = {
    **{f"mode{n}.frequency": omega / math.tau for n, omega in enumerate((10, 50, 100), 1)},
    **{f"mode{n}.damping_ratio": 0.1 for n in (1, 2, 3)},
    "load.weight": 10_000.0,
    "load.speed": 10.0,
    "load.frequency": 10 / math.tau,
    "load.damping_ratio": 0.1,
}
"""The paper's starting values."""

_UNITS = {"frequency": "Hz", "weight": "N", "speed": "m/s"}


def beam_document(
    formulation: str,
    quantity: str,
    known: dict[str, float],
    starts: dict[str, float] | None = None,
    modes: int = 3,
) -> dict[str, Any]:
    """Write a model with the channel "deck" at a fifth of the span and, but for a moving force, one named "vehicle".

    `known` and `starts` are SI values by parameter name. The load enters at 0 s.
    """

    def table(owner: str, keys: tuple[str, ...]) -> dict[str, Any]:
        stated: dict[str, Any] = {}
        for key in keys:
            name, unit = f"{owner}.{key}", _UNITS.get(key, "")
            if name in known:
                stated[key] = f"{known[name]} {unit}".strip()
            elif starts and name in starts and (owner, formulation, key in oscillator) != ("load", "measured", True):
                stated[key] = {"start": f"{starts[name]} {unit}".strip()}
        return stated

    oscillator = "frequency", "damping_ratio"
    load = {"entry_time": "0 s"} | table("load", ("weight", "speed", *(() if formulation == "force" else oscillator)))
    outputs: list[dict[str, Any]] = [{"channel": "deck", "position": "12 m", "quantity": quantity}]
    if formulation == "sprung":
        load["kind"] = "sprung"
        outputs.append({"channel": "vehicle", "axle": 1, "quantity": quantity})
    elif formulation == "measured":
        load["acceleration_channel"] = "vehicle"
    beam = {"kind": "beam", "span": "60 m", "mass_per_length": "5440 kg/m"}
    return beam | {
        "mode": [table(f"mode{n}", oscillator) for n in range(1, modes + 1)],
        "load": load,
        "output": outputs,
    }


def true_document(
    formulation: str, quantity: str, roughness: str | None = None, seed: int = 0, modes: int = 3
) -> dict[str, Any]:
    """Write the model whose simulation is that formulation's record. On a rough deck it also gives the "height"."""
    document = beam_document("force" if formulation == "force" else "sprung", quantity, TRUTH, modes=modes)
    if formulation == "measured":
        document["output"][1]["quantity"] = "acceleration"
    if roughness:
        document["deck"] = {"roughness": roughness, "seed": seed}
        document["output"].append({"channel": "height", "axle": 1, "quantity": "deck-height"})
    return document


def crossing_record(document: dict[str, Any], samples: int = SAMPLES, dt: float = DT) -> dict[str, Array]:
    """Simulate the outputs, by channel, of a model whose parameters are all known."""
    response = simulate(document, {"clock": np.zeros(samples)}, dt=dt).response
    assert response is not None
    return dict(zip(response.names, response.values.T, strict=True))
