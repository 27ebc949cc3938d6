"""Write a model with two inputs, a machine on a floor that the ground and its own motor both shake, and fit it."""

import numpy as np

import yure


class MachineOnFloor(yure.Model):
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


# A simulated record, from an instance whose parameters are all known, with 3 % noise on the outputs.
truth = {"floor_stiffness": 8e5, "floor_damping": 2400, "mount_stiffness": 6e5, "mount_damping": 900}
rng, time = np.random.default_rng(0), np.arange(1500) * 0.01
envelope = np.exp(-(((time - 7) / 3) ** 2))
record = {
    name: size * envelope * np.convolve(rng.standard_normal(len(time)), np.hanning(9), "same")
    for name, size in (("ground", 0.5), ("motor", 400))
}
for channel in yure.simulate(MachineOnFloor(**truth), record, rate=100).response.channels:
    record[channel.name] = channel.values + 0.03 * channel.values.std() * rng.standard_normal(len(time))

result = yure.fit(MachineOnFloor, record, rate=100)
print(f"{result.status}: {result.summary}")
for name, found in result.parameters.items():
    print(f"{name:16} {found.value:8.0f} ± {found.std:4.0f} {found.unit:6} {found.grade:9} true: {truth[name]:.0f}")

poles = np.linalg.eigvals(yure.state_space(result).a)
print("Natural frequencies [Hz]:", np.sort(np.abs(poles[poles.imag > 0]) / (2 * np.pi)).round(3))
