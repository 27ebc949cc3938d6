"""Follow a bridge's frequency through a simulated train passage, from one accelerometer."""

import numpy as np

import yure

# A 10 Hz mode, softened by 15 % and shaken thirty times harder while the train is on the span.
dt = 0.005
time = np.arange(0, 12, dt)
train = np.sin(np.pi * np.clip((time - 4) / 3, 0, 1)) ** 2
true_frequency = 10 * (1 - 0.15 * train)
force = (1 + 30 * train) * np.random.default_rng(0).standard_normal(len(time))

phase = 2 * np.pi * np.cumsum(true_frequency) * dt
growth = np.exp((-0.02 + 1j) * phase)  # a free decay with 2 % damping
velocity = 1e-5 * (growth * np.cumsum(force / growth)).real

result = yure.track(
    {"midspan": velocity},
    dt=dt,
    unit="m/s",
    band=(5, 20),
    settings={"span": "22.25 m", "bridge_mass": "27.82 t", "axle_masses": "8.47 t", "axle_positions": "0 m, 2.1 m"},
)
print(result)

for dip in result.tables["dips"].rows:
    interval = f"{dip['depth_low']:.1f} to {dip['depth_high']:.1f}"
    print(f"{dip['depth']:.1f} % ({interval}) at {dip['time']:.2f} s: {dip['grade']}")

track = result.tracks["mode1.frequency"]
error = np.interp(time, result.time, track.value) / true_frequency - 1
print(f"Mean error against the simulation: {100 * np.abs(error).mean():.1f} %")
print(f"Report: {result.save('train-passage')}")
