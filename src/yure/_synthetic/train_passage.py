"""Simulated records whose frequency changes: a train on a girder, and an autoregression with a moving pole."""

from dataclasses import dataclass

import numpy as np

from yure._core.arrays import Array
from yure._core.units import GRAVITY
from yure._tvvar.added_mass import Loading, sines

_MODES = 3
_SUBSTEPS = 4


@dataclass(frozen=True)
class Passage:
    """The response by channel, for a bridge in m/s², and the true first frequency in Hz at each sample."""

    dt: float
    channels: dict[str, Array]
    frequency: Array

    @property
    def time(self) -> Array:
        return self.dt * np.arange(len(self.frequency))


@dataclass(frozen=True)
class Crossing:
    """A train on a simply supported girder, in SI units. The defaults are the bridge of Matsuoka and Kaito (2012).

    Each axle presses with the weight of `axle_mass`, and the share `coupling` of that mass moves with the girder;
    the rest rides on springs. Wheels feel the rail's roughness, as a share of their load, and strike a joint with
    an impulse. `ambient` is the density of a white force on each mode, in N·√s, and `noise` is in m/s².
    """

    span: float = 22.25
    bridge_mass: float = 27_820.0
    frequency: float = 10.1
    damping_ratio: float = 0.02
    axle_mass: float = 8_470.0
    axle_positions: tuple[float, ...] = (0.0, 2.1, 14.4, 16.5)
    coupling: float = 0.3
    speed: float = 15.0
    entry: float = 3.5
    roughness: float = 0.02
    joint: float = 11.0
    joint_impulse: float = 150.0
    ambient: float = 8.0
    noise: float = 1e-3
    sensors: tuple[float, ...] = (1 / 6, 2 / 6, 3 / 6, 4 / 6, 5 / 6)


def train_passage(rng: np.random.Generator, crossing: Crossing, duration: float = 10.0, dt: float = 0.005) -> Passage:
    """Simulate the response of the girder's first three modes, low-passed and sampled as a recorder would."""
    from scipy.signal import resample_poly

    samples, positions = round(duration / dt), np.array(crossing.axle_positions)
    substeps = max(_SUBSTEPS, int(np.ceil(8 * _MODES**2 * crossing.frequency * dt)))
    step = dt / substeps
    fronts = crossing.speed * (step * np.arange(samples * substeps) - crossing.entry)
    carried = np.full(len(positions), crossing.coupling * crossing.axle_mass)
    loading = Loading(crossing.span, crossing.bridge_mass, carried, positions)
    forces = _modal_forces(rng, crossing, fronts[:, None] - positions, step)
    accelerations = _accelerations(crossing, np.linalg.inv(loading.mass_matrices(fronts, _MODES)), forces, step)
    recorded = resample_poly(accelerations, 1, substeps) @ sines(np.array(crossing.sensors), 1.0, _MODES).T
    recorded += crossing.noise * rng.standard_normal(recorded.shape)
    channels = {f"a{number}": values for number, values in enumerate(recorded.T, 1)}
    return Passage(dt, channels, crossing.frequency * loading.frequency_ratios(fronts[::substeps], _MODES))


def _modal_forces(rng: np.random.Generator, crossing: Crossing, places: Array, step: float) -> Array:
    """Draw the modal forces over the bare modal mass, shape (steps, modes).

    Roughness is the standard deviation of a wheel's force below 100 Hz, as a share of its load.
    """
    loads = (
        crossing.axle_mass
        * GRAVITY
        * (1 + crossing.roughness / np.sqrt(200 * step) * rng.standard_normal(places.shape))
    )
    loads[1:] += crossing.joint_impulse / step * np.diff(places >= crossing.joint, axis=0)
    forces = np.einsum("ta,tam->tm", loads, sines(places, crossing.span, _MODES))
    return (forces + crossing.ambient / np.sqrt(step) * rng.standard_normal(forces.shape)) / (crossing.bridge_mass / 2)


def _accelerations(crossing: Crossing, inverse_masses: Array, forces: Array, step: float) -> Array:
    """Integrate the modal accelerations (steps, modes) by the Taylor series of the matrix exponential.

    Mass and force are held during each step.
    """
    circular = 2 * np.pi * crossing.frequency * np.arange(1, _MODES + 1) ** 2
    restoring = np.hstack([np.diag(circular**2), np.diag(2 * crossing.damping_ratio * circular)])
    size = 2 * _MODES + 1  # displacements, velocities and a constant 1
    system = np.zeros((len(forces), size, size))
    system[:, :_MODES, _MODES:-1] = np.eye(_MODES)
    system[:, _MODES:-1, :-1] = -inverse_masses @ restoring
    system[:, _MODES:-1, -1:] = inverse_masses @ forces[..., None]
    transitions = np.eye(size)
    for power in range(7, 0, -1):
        transitions = np.eye(size) + system * (step / power) @ transitions
    states = [np.eye(size)[-1]]
    for transition in transitions:
        states.append(transition @ states[-1])
    return np.diff(np.array(states)[:, _MODES:-1], axis=0) / step


SWINGS = ((6.0, 2.0), (6.0, 1.0), (6.0, 0.5), (12.0, 2.0), (3.0, 2.0))
"""The periods in s and the amplitudes in Hz of Matsuoka and Kaito's table 1."""
LEAD_IN = 40


def swinging(rng: np.random.Generator, period: float, amplitude: float) -> Passage:
    """Simulate a case of `SWINGS`: 6 s at 50 Hz, after `LEAD_IN` samples at the first frequency to learn priors."""
    frequency = 12.5 + amplitude * np.sin(2 * np.pi * 0.02 * np.maximum(np.arange(1 - LEAD_IN, 301), 1) / period)
    return Passage(0.02, {"y": moving_pole(rng, frequency, 0.02)}, frequency)


def moving_pole(rng: np.random.Generator, frequency: Array, dt: float, radius: float = 0.85) -> Array:
    """Simulate Matsuoka and Kaito's autoregression (67), whose poles follow `frequency` in Hz at a constant radius."""
    settling = round(3 / (1 - radius))
    turns = 2 * radius * np.cos(2 * np.pi * dt * np.pad(frequency, (settling, 0), mode="edge"))
    values = [0.0, 0.0]
    for turn, force in zip(turns.tolist(), rng.standard_normal(len(turns)).tolist(), strict=True):
        values.append(turn * values[-1] - radius**2 * values[-2] + force)
    return np.array(values[-len(frequency) :])
