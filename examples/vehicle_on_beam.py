"""A lorry crosses a bridge: find the bridge's modes, the lorry's weight and speed, and the deck's profile.

The record is simulated, so the answers can be compared with the truth. docs/beam.md walks through this script.
"""

import numpy as np

import yure

RATE = 200
bridge = {"kind": "beam", "span": "40 m", "mass_per_length": "9 t/m", "modes": 3}
girder = {"channel": "girder", "position": "11 m", "quantity": "acceleration"}
suspension = {"frequency": "1.9 Hz", "damping_ratio": 0.12}

# Simulate the crossing on a deck of ISO 8608 class B, and add 2 % noise.
truth = bridge | {
    "bending_stiffness": "65 GN*m^2",
    "mode": [{"damping_ratio": ratio} for ratio in (0.02, 0.015, 0.012)],
    "load": {"kind": "sprung", "weight": "20 tf", "speed": "54 km/h", "entry_time": "0.8 s", **suspension},
    "deck": {"roughness": "B", "band": [0.03, 2], "seed": 1},
    "output": [girder, {"channel": "lorry", "axle": 1}, {"channel": "height", "axle": 1, "quantity": "deck-height"}],
}
exact = yure.simulate(truth, {"clock": np.zeros(6 * RATE)}, rate=RATE).response
rng = np.random.default_rng(0)
record = {name: rng.normal(exact[name].values, 0.02 * exact[name].values.std()) for name in ("girder", "lorry")}

# The fit is told nothing of the modes, the weight, the speed or the time of entry.
model = bridge | {"load": {"acceleration_channel": "lorry", **suspension}, "output": [girder]}
result = yure.fit(model, record, rate=RATE, unit="m/s^2")
print(result)

profile = result.tables["profile"].rows
positions, heights = (np.array([row[key] for row in profile]) for key in ("position", "height"))
true_heights = np.interp(positions, 15 * (np.arange(6 * RATE) / RATE - 0.8), exact["height"].values)
# A vehicle hardly feels the longest waves, so the profiles are compared without them.
details = [each - np.polynomial.Polynomial.fit(positions, each, 3)(positions) for each in (heights, true_heights)]
print(f"The recovered profile correlates {np.corrcoef(details)[0, 1]:.2f} with the true one.")
print(f"The report is {result.save('vehicle_on_beam')}")
