"""Add a spring of your own, here Dahl's friction beside a rubber bearing, and fit it by three estimators."""

import numpy as np

import yure


def friction_bearing(drift, velocity, friction, stiffness, strength, slip):
    return stiffness * drift + friction, (strength * velocity - friction * abs(velocity)) / slip


yure.add_spring("friction-bearing", friction_bearing, {"strength": "N", "slip": "m"}, memory=1)

storey = {"mass": "100 t", "spring": "friction-bearing"}
model = {
    "kind": "shear",
    "input": {"channel": "ground"},
    "storey": [storey],
    "output": [{"channel": "slab", "floor": 1}],
}

# A simulated record of a bearing with known properties.
truth = storey | {"stiffness": "2 MN/m", "damping": "40 kN*s/m", "strength": "50 kN", "slip": "5 mm"}
rng, time = np.random.default_rng(0), np.arange(1500) * 0.01
ground = np.convolve(rng.standard_normal(1500), np.hanning(9), "same") * np.exp(-(((time - 7) / 3) ** 2))
slab = yure.simulate(model | {"storey": [truth]}, {"ground": ground}, rate=100).response["slab"].values
record = {"ground": ground, "slab": slab + 0.01 * rng.standard_normal(1500)}

for method in ("pem", "ek-wgi", "ukf"):
    strength = yure.fit(model, record, rate=100, method=method).parameters["storey1.strength"]
    print(f"{method:7} {strength.value / 1e3:.2f} ± {strength.std / 1e3:.2f} kN")
