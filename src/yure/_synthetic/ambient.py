"""Simulated vibration of linear frames with classical damping, under random forces, base motion or an impact."""

import math
from typing import NamedTuple

import numpy as np

from yure._core.arrays import Array

_DERIVATIVES = {"displacement": 0, "velocity": 1, "acceleration": 2}
_LONGEST_SETTLING = 2**20


class Frame(NamedTuple):
    """A frame has `frequencies` in Hz, `damping` ratios, mass-normalised `shapes` (floors, modes), `masses` in kg."""

    frequencies: Array
    damping: Array
    shapes: Array
    masses: Array


def shear_frame(masses: Array, stiffnesses: Array, damping: Array | float) -> Frame:
    """Solve the eigenproblem of these floors and storeys, from the base up, and give it these modal damping ratios."""
    drifts = np.eye(len(masses)) - np.eye(len(masses), k=-1)
    scaled = drifts / np.sqrt(masses)
    squares, vectors = np.linalg.eigh(scaled.T @ (stiffnesses[:, None] * scaled))
    ratios = np.broadcast_to(damping, len(masses)).astype(float)
    return Frame(np.sqrt(squares) / math.tau, ratios, vectors / np.sqrt(masses)[:, None], masses)


def random_frame(rng: np.random.Generator, storeys: int, highest: float) -> Frame:
    """Draw floors and storeys that vary by 30 %, with damping of 0.5 to 4 % and the top mode at `highest` Hz."""
    masses, stiffnesses = 1e5 * rng.uniform(0.7, 1.3, (2, storeys))
    frame = shear_frame(masses, stiffnesses, np.exp(rng.uniform(math.log(0.005), math.log(0.04), storeys)))
    return frame._replace(frequencies=frame.frequencies * highest / frame.frequencies[-1])


def modal_gains(frame: Frame, frequencies: Array, quantity: str) -> Array:
    """Evaluate each mode's frequency response function to its own unit force, shape (frequencies, modes)."""
    s, natural = 1j * math.tau * frequencies[:, None], math.tau * frame.frequencies
    return s ** _DERIVATIVES[quantity] / (s**2 + 2 * frame.damping * natural * s + natural**2)


def _settling(frame: Frame, dt: float) -> int:
    """Count the samples in which the slowest free vibration falls to a millionth."""
    return min(int(14 / (math.tau * np.min(frame.frequencies * frame.damping) * dt)), _LONGEST_SETTLING)


def _fast_length(samples: int) -> int:
    unit = 2 ** max(samples.bit_length() - 4, 0)
    return unit * math.ceil(samples / unit)


def ambient_response(
    rng: np.random.Generator, frame: Frame, samples: int, dt: float, quantity: str = "acceleration"
) -> Array:
    """Simulate the floors' steady response (samples, floors) to independent white forces of 100 N on every floor."""
    length = _fast_length(samples + _settling(frame, dt))
    forces = np.fft.rfft(100 * rng.standard_normal((length, len(frame.masses))), axis=0) @ frame.shapes
    motion = np.fft.irfft(forces * modal_gains(frame, np.fft.rfftfreq(length, dt), quantity), length, axis=0)
    return motion[:samples] @ frame.shapes.T


def base_response(frame: Frame, ground: Array, dt: float, quantity: str = "acceleration") -> Array:
    """Simulate the floors' response (samples, floors) from rest to a ground acceleration, by FFT.

    Acceleration is absolute, and the other quantities are relative to the ground.
    """
    length = _fast_length(len(ground) + _settling(frame, dt))
    forces = -np.outer(np.fft.rfft(ground, length), frame.masses @ frame.shapes)
    motion = np.fft.irfft(forces * modal_gains(frame, np.fft.rfftfreq(length, dt), quantity), length, axis=0)
    floors = motion[: len(ground)] @ frame.shapes.T
    return floors + ground[:, None] if quantity == "acceleration" else floors


def free_decay(frame: Frame, samples: int, dt: float, floor: int = -1) -> Array:
    """Simulate the floors' velocity (samples, floors) after a unit impulse on one of them."""
    poles = math.tau * frame.frequencies * (-frame.damping + 1j * np.sqrt(1 - frame.damping**2))
    motion = (poles / poles.imag * np.exp(np.outer(dt * np.arange(samples), poles))).imag
    return (motion * frame.shapes[floor]) @ frame.shapes.T
