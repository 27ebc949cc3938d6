"""The modes of a four-storey frame from ten minutes of simulated ambient vibration."""

import numpy as np
from scipy import signal

import yure

RATE, SAMPLES = 50, 30_000

# Stand-in for a measurement: random forces on every floor, a fan at 12.3 Hz, and the sensors' noise.
rng = np.random.default_rng(0)
drifts = np.eye(4) - np.eye(4, k=-1)
squares, shapes = np.linalg.eigh(900 * drifts.T @ drifts)
poles = np.sqrt(squares) * (-0.02 + 1j * np.sqrt(1 - 0.02**2))
motions = [signal.lfilter([1], [1, -np.exp(pole / RATE)], rng.standard_normal(SAMPLES)).real for pole in poles]
floors = shapes @ motions + 0.3 * rng.standard_normal((4, SAMPLES))
floors[2] += np.sin(2 * np.pi * 12.3 * np.arange(SAMPLES) / RATE)
record = {f"floor{number} [um/s]": floor for number, floor in enumerate(floors, 1)}

result = yure.modes(record, rate=RATE)
print(result)
for mode, true in zip(result.modes, np.sqrt(squares) / (2 * np.pi), strict=True):
    print(f"{mode.frequency_hz:.3f} ± {mode.frequency_std_hz:.3f} Hz ({mode.grade}); the simulation has {true:.3f} Hz")
print(f"{result.poles.stable.sum()} of the {len(result.poles.stable)} poles in the stabilisation diagram are stable")

checked = yure.modes(record, rate=RATE, method="all")
print(checked.status, checked.save("ambient-report"))
