"""Which storey changed in an earthquake, when, and by how much? A simulated record, tracked in two ways."""

import numpy as np

import yure

DT, SAMPLES = 0.01, 1600
rng = np.random.default_rng(0)
time = DT * np.arange(SAMPLES)
ground = np.convolve(rng.standard_normal(SAMPLES), np.hanning(7), "same") * np.minimum(time / 2, 1) ** 2


def response(stiffnesses):
    """Floor accelerations of three storeys with 100 t floors, for stiffnesses (samples, storeys) in N/m."""
    drift, speed, floors, substeps = np.zeros(3), np.zeros(3), [], 20
    fine = np.fft.irfft(np.fft.rfft(ground), substeps * SAMPLES) * substeps
    for step, base in enumerate(fine):
        shear = stiffnesses[step // substeps] * drift + 3e5 * speed
        floors.append(np.diff(shear, append=0) / 1e5)
        speed += DT / substeps * np.diff(floors[-1], prepend=base)
        drift += DT / substeps * speed
    return np.array(floors[::substeps])


# The second storey loses a quarter of its stiffness at 8 s.
stiffnesses = np.tile([150e6, 130e6, 100e6], (SAMPLES, 1))
stiffnesses[time >= 8, 1] *= 0.75
floors = response(stiffnesses)
floors += 0.03 * floors.std(axis=0) * rng.standard_normal(floors.shape)
record = {"ground": ground} | {f"floor{n}": floors[:, n - 1] for n in (1, 2, 3)}

# Only the masses are known. Without [[output]] tables, the channels floor1, floor2 and floor3 are accelerations.
model = {"kind": "shear", "input": {"channel": "ground"}, "storey": [{"mass": "100 t"}] * 3}
result = yure.track(record, model=model, dt=DT, unit="m/s^2")
print(result)
print("Report:", result.save("damage-report"))

frequency = result.tracks["storey2.frequency"]
print(f"Storey 2 ends at {frequency.value[-1]:.2f} Hz ({frequency.low[-1]:.2f} to {frequency.high[-1]:.2f}).")

# A second opinion from a particle filter.
second = yure.track(record, model=model, dt=DT, unit="m/s^2", method="hybrid", settings={"particles": 1440})
print(second.summary)
