"""A user's model with two inputs, and its record as SciPy simulates it."""

import numpy as np
from scipy import signal

import yure

DT = 0.01
MASSES = 2000.0, 500.0
TRUTH = {"floor_stiffness": 8e5, "floor_damping": 2400.0, "mount_stiffness": 6e5, "mount_damping": 900.0}


class MachineOnFloor(yure.Model):
    """A floor that the ground shakes, with a machine on it that its own motor shakes."""

    inputs = {"ground": "m/s^2", "motor": "N"}
    outputs = {"floor": "m/s^2", "machine": "m/s^2"}
    states = 4

    floor_mass = yure.Parameter("kg", "2 t")
    machine_mass = yure.Parameter("kg", 500)
    floor_stiffness = yure.Parameter("N/m")
    floor_damping = yure.Parameter("N*s/m")
    mount_stiffness = yure.Parameter("N/m")
    mount_damping = yure.Parameter("N*s/m")

    def equations(self, state, inputs, time):
        (x1, x2, v1, v2), (ground, motor) = state, inputs
        mount = self.mount_stiffness * (x2 - x1) + self.mount_damping * (v2 - v1)
        floor = (mount - self.floor_stiffness * x1 - self.floor_damping * v1) / self.floor_mass
        machine = (motor - mount) / self.machine_mass
        return [v1, v2, floor - ground, machine - ground], [floor, machine]


def matrices(truth=TRUTH):
    def chain(lower, upper):
        return np.array([[lower + upper, -upper], [-upper, upper]]) / np.array(MASSES)[:, None]

    c = -np.hstack([chain(truth[f"floor_{name}"], truth[f"mount_{name}"]) for name in ("stiffness", "damping")])
    d = np.array([[0, 0], [0, 1 / MASSES[1]]])
    return np.vstack([np.eye(2, 4, 2), c]), np.vstack([np.zeros((2, 2)), d - [1, 0]]), c, d


def smooth_noise(rng, samples, channels):
    """Noise below 12 Hz that rises after half a quiet second, at four points to a sample."""
    noise = signal.sosfilt(
        signal.butter(8, 12, fs=4 / DT, output="sos"), rng.standard_normal((channels, 4 * samples))
    ).T
    return noise / noise.std(axis=0) * np.clip(np.arange(4 * samples) * DT / 4 - 0.5, 0, 1)[:, None]


def machine_record(seed=0, samples=1200, noise=0.03, input_noise=(0, 0), truth=TRUTH):
    rng = np.random.default_rng(seed)
    inputs = smooth_noise(rng, samples, 2) * [1, 800]
    outputs = signal.lsim(matrices(truth), inputs, DT / 4 * np.arange(len(inputs)))[1]
    values = np.hstack([inputs, outputs])[::4]
    values += rng.standard_normal(values.shape) * values.std(axis=0) * [*input_noise, noise, noise]
    return {
        "time [s]": DT * np.arange(samples),
        **dict(zip(("ground", "motor", "floor", "machine"), values.T, strict=True)),
    }
