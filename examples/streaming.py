"""Follow a building's storey stiffness while its samples arrive, one second at a time.

The record is simulated: after 12 s the lower storey loses a fifth of its stiffness. docs/kalman.md walks through
this script.
"""

import numpy as np

import yure

RATE = 100
rng = np.random.default_rng(0)
ground = np.convolve(rng.standard_normal(24 * RATE), np.hanning(7), "same") / 3
model = {"kind": "shear", "input": {"channel": "ground"}, "storey": [{"mass": "100 t"}, {"mass": "80 t"}]}


def response(lower_stiffness):
    lower = {"mass": "100 t", "stiffness": lower_stiffness, "damping": "400 kN*s/m"}
    upper = {"mass": "80 t", "stiffness": "60 MN/m", "damping": "250 kN*s/m"}
    return yure.simulate(model | {"storey": [lower, upper]}, {"ground": ground}, rate=RATE).response.values


floors = np.vstack([response("90 MN/m")[: 12 * RATE], response("72 MN/m")[12 * RATE :]])
floors += 0.03 * floors.std(axis=0) * rng.standard_normal(floors.shape)
record = {"ground": ground, "floor1": floors[:, 0], "floor2": floors[:, 1]}


def seconds(start, end):
    return {name: values[start * RATE : end * RATE] for name, values in record.items()}


# The first five seconds give the filter its start and its noise levels.
stream = yure.Stream(model, seconds(0, 5), rate=RATE, unit="m/s^2", settings={"drift_per_root_second": 0.02})
for second in range(5, 24):
    stream.feed(seconds(second, second + 1))
    result = stream.result()
    lower = result.parameters["storey1.stiffness"]
    print(f"{second + 1:2d} s: {lower.value / 1e6:5.1f} ± {lower.std / 1e6:.1f} MN/m, {result.status}")
