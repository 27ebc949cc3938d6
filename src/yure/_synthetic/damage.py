"""A simulated shear building whose storeys change while it shakes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from yure._api.model_files import load_model
from yure._compiled.kernel import lane_array, run
from yure._core.arrays import Array
from yure._model.model import Model
from yure._results.result import Result
from yure._structures.building.model import ShearBuilding
from yure._synthetic.ground_motion import with_noise

ParameterHistory = Callable[[Array], dict[str, Array | float]]
"""Takes the time (samples,), and gives every unknown parameter by name: a number, or a value per sample."""


@dataclass(frozen=True)
class ChangingRecord:
    """A model file's content, its channels by name, and the true parameters and derived quantities (samples,).

    `loops` (samples, 2 · storeys) holds each storey's drift and then each spring's force.
    """

    model: dict[str, Any]
    data: dict[str, Array]
    dt: float
    truth: dict[str, Array]
    loops: Array


def _response(model: Model, values: Array, ground: Array, dt: float) -> Array:
    """Integrate the outputs (samples, outputs) from rest, for `values` (samples, parameters) that change in time."""
    substeps = 3 * model.substeps(values[0], dt)
    kernel, inputs = model.kernel(dt, substeps, values[0]), model.refined(ground[:, None], 2 * substeps)
    state, parameters = lane_array(model.states, 1), lane_array(values.shape[1] + 1, 1)
    outputs, nothing = lane_array(len(ground) * kernel.outputs, 1), np.empty((0, 0))
    starts = np.append(0, 1 + np.flatnonzero(np.diff(values, axis=0).any(axis=1)))
    for first, end in zip(starts, [*starts[1:], len(ground)], strict=True):
        parameters[:-1] = values[first, :, None]
        stretch = outputs[first * kernel.outputs : end * kernel.outputs]
        run(kernel, state, parameters, inputs, first, 0.0, stretch, nothing, nothing, np.empty((0, 0, 0)))
    return outputs[:, 0].reshape(len(ground), -1)


def changing_record(
    document: dict[str, Any],
    history: ParameterHistory,
    ground: Array,
    dt: float,
    noise: float,
    rng: np.random.Generator,
) -> ChangingRecord:
    """Simulate the response from rest, with white noise of `noise` times each output's standard deviation."""
    model, samples = load_model(document), len(ground)
    assert isinstance(model, ShearBuilding)
    truth = {name: np.broadcast_to(values, samples) for name, values in history(dt * np.arange(samples)).items()}
    values = np.array([model.values({name: track[k] for name, track in truth.items()}) for k in range(samples)])
    truth |= {name: track for name, (track, _) in model.derived(values.T).items()}
    measured = with_noise(rng, _response(model, values, ground, dt), noise)
    data = {model.inputs[0].channel: ground} | {s.channel: y for s, y in zip(model.outputs, measured.T, strict=True)}
    return ChangingRecord(document, data, dt, truth, _response(model.observing_loops(), values, ground, dt))


def settled(time: Array, at: float = 5.0) -> Array:
    """Mark where a tracker is judged: not in the first 2 s, nor from 0.5 s before a drop until 1.5 s after it."""
    return (time > 2) & ((time < at - 0.5) | (time > at + 1.5))


def tracking_error(result: Result, case: ChangingRecord, name: str, at: float = 5.0) -> float:
    """Compute the root mean square of a track's relative error where it is `settled`."""
    time = np.array(result.time, dtype=float)
    ratios = np.array(result.tracks[name].value) / case.truth[name][np.rint(time / case.dt).astype(int)]
    return float(np.sqrt(np.mean((ratios[settled(time, at)] - 1) ** 2)))


def storey_drop(
    rng: np.random.Generator,
    ground: Array,
    dt: float = 0.01,
    *,
    storeys: int = 5,
    damaged: int = 1,
    drop: float = 0.2,
    at: float = 5.0,
    recovery: tuple[float, float] = (15.0, 25.0),
    noise: float = 0.03,
    quantities: tuple[str, ...] = ("acceleration",),
) -> ChangingRecord:
    """Simulate floors of 100 t on storeys of 7 Hz and 5 % damping, with sensors of these `quantities` on each.

    The `damaged` storey's frequency and damping ratio fall by the share `drop`, and come back during `recovery`.
    """
    mass, circular, ratio = 1e5, 7 * math.tau, 0.05

    def history(time: Array) -> dict[str, Array | float]:
        lost = drop * (time >= at) * np.interp(time, recovery, (1, 0))
        tracks: dict[str, Array | float] = {}
        for storey in range(1, storeys + 1):
            kept = (1 - lost * (storey == damaged)) ** 2
            tracks[f"storey{storey}.stiffness"] = mass * circular**2 * kept
            tracks[f"storey{storey}.damping"] = 2 * mass * circular * ratio * kept
        return tracks

    floors = range(1, storeys + 1)
    outputs = [{"channel": f"{name} {n}", "floor": n, "quantity": name} for name in quantities for n in floors]
    document = {"kind": "shear", "input": {"channel": "ground"}, "storey": [{"mass": "100 t"}] * storeys}
    return changing_record(document | {"output": outputs}, history, ground, dt, noise, rng)
