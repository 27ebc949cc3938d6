"""Identify an isolated building from an earthquake record, then predict its response to another. All is simulated."""

from pathlib import Path

import numpy as np

import yure

MODEL = """\
kind = "shear"

[input]
channel = "ground"

[[storey]]                # the isolators, under the base slab
mass = "260 t"
spring = "bilinear"

[[storey]]
mass = "200 t"

[[storey]]
mass = "150 t"

[[output]]
channel = "slab"
floor = 1

[[output]]
channel = "roof"
floor = 3
"""

ISOLATORS = {"spring": "bilinear", "yield_displacement": "8 mm", "post_yield_ratio": 0.15}
TRUE_BUILDING = {
    "kind": "shear",
    "input": {"channel": "ground"},
    "storey": [
        {"mass": "260 t", "stiffness": "40 MN/m", "damping": "250 kN*s/m", **ISOLATORS},
        {"mass": "200 t", "stiffness": "260 MN/m", "damping": "700 kN*s/m"},
        {"mass": "150 t", "stiffness": "180 MN/m", "damping": "500 kN*s/m"},
    ],
    "output": [{"channel": "slab", "floor": 1}, {"channel": "roof", "floor": 3}],
}


def write_earthquake(name, seed):
    """Stand in for a recorder: a CSV file in gal, with noise."""
    rng, time = np.random.default_rng(seed), np.arange(2000) * 0.01
    ground = np.convolve(rng.standard_normal(2000), np.hanning(9), "same") * np.exp(-(((time - 8) / 3.5) ** 2))
    floors = yure.simulate(TRUE_BUILDING, {"ground": ground}, rate=100).response.values
    columns = [time, 100 * ground, 100 * floors + rng.standard_normal(floors.shape)]
    np.savetxt(
        name, np.column_stack(columns), delimiter=",", header="time [s],ground [gal],slab [gal],roof [gal]", comments=""
    )


write_earthquake("quake.csv", seed=1)
write_earthquake("aftershock.csv", seed=2)
Path("building.toml").write_text(MODEL)

result = yure.fit("building.toml", "quake.csv")
print(result)
result.save("building-report")

stiffness = result.parameters["storey1.stiffness"]
print(f"Isolators: {stiffness.value / 1e6:.3f} ± {stiffness.std / 1e6:.3f} MN/m")
print(f"The aftershock is predicted to {yure.simulate(result, 'aftershock.csv').fit_percent:.1f} %")
