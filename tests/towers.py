"""Simulated buildings by the stiffness method, with every rotation as a degree of freedom, and SciPy's integration.

They share no code with yure's own equations, which condense those rotations by the force method.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg, signal

from yure._synthetic.ground_motion import earthquake

DT, FINER, HEIGHT = 0.01, 8, 3.2


def condensed(matrix, kept):
    own, coupling, others = matrix[:kept, :kept], matrix[:kept, kept:], matrix[kept:, kept:]
    return own - coupling @ np.linalg.solve(others, coupling.T)


def shaking(seed, samples=1500, fine=FINER):
    """A ground acceleration after a quiet half second, at a multiple of the sampling rate."""
    motion = np.r_[np.zeros(50), earthquake(np.random.default_rng(seed), samples - 100, DT), np.zeros(50)]
    return signal.resample(motion, fine * samples)


def responding(mass, damping, stiffness, influence, ground):
    """Absolute accelerations and relative displacements (samples, freedoms) under `ground` (samples, inputs)."""
    count, slopes = len(mass), -np.linalg.solve(mass, np.hstack([stiffness, damping]))
    a = np.vstack([np.eye(count, 2 * count, count), slopes])
    b = np.vstack([0 * influence, -influence])
    poles, shapes = np.linalg.eig(a)
    # The exact step of each complex mode, for a load that is straight between the fine samples.
    step = poles * DT / FINER
    late = (np.expm1(step) - step) / (step * poles)
    loads = np.linalg.solve(shapes, b) @ ground.T
    parts = zip(late, np.expm1(step) / poles - late, np.exp(step), loads, strict=True)
    states = (
        shapes @ np.array([signal.lfilter([new, old], [1, -decay], load) for new, old, decay, load in parts])
    ).real
    return (slopes @ states).T, states[:count].T


def noisy(rng, values, rms, colour=0.0):
    noise = signal.lfilter([1], [1, -colour], rng.standard_normal(len(values)))
    return values + rms * noise / noise.std()


@dataclass(frozen=True)
class Tower:
    """`bending` and `rocking` are flexibilities, each over that in shear, and `index` is Blume's for a frame."""

    storeys: int = 4
    bending: float = 0.0
    rocking: float = 0.0
    index: float = 0.0
    modal: bool = False
    kept: tuple = (1.0,)

    @cached_property
    def masses(self):
        return np.r_[np.full(self.storeys - 1, 4e5), 3e5]

    @cached_property
    def springs(self):
        """The storeys' stiffnesses in shear, or in a frame the columns'."""
        kept = np.r_[self.kept, np.ones(self.storeys)][: self.storeys]
        return 7e8 * np.linspace(1, 0.6, self.storeys) * kept

    @property
    def bending_stiffness(self):
        return 7e8 * HEIGHT * (HEIGHT * self.storeys) ** 2 / (3.5 * self.bending)

    @property
    def rocking_stiffness(self):
        return 7e8 * HEIGHT**2 * self.storeys / self.rocking

    @cached_property
    def stiffness(self):
        """Condensed from the sways, the sections' rotations and the joints' rotations of levels 0 to n."""
        levels = self.storeys + 1
        sway, section, joint = np.eye(3 * levels).reshape(3, levels, -1)
        whole = self.rocking_stiffness * np.outer(section[0], section[0]) if self.rocking else 0.0
        if not self.bending:
            section = np.tile(section[0], (levels, 1))
        for n, spring in enumerate(self.springs):
            drift = sway[n + 1] - sway[n] - HEIGHT * (section[n] + (joint[n] + joint[n + 1]) / 2)
            if self.bending:
                strains = np.array([drift, section[n + 1] - section[n]])
                curved = np.array([[HEIGHT**3 / 3, HEIGHT**2 / 2], [HEIGHT**2 / 2, HEIGHT]]) / self.bending_stiffness
                whole = whole + strains.T @ np.linalg.inv(curved + np.diag([1 / spring, 0])) @ strains
            else:
                whole = whole + spring * np.outer(drift, drift)
            turn = joint[n + 1] - joint[n]
            whole += spring * HEIGHT**2 * (np.outer(turn, turn) / 12 + self.index * np.outer(*[joint[n + 1]] * 2))
        above = [False] + [True] * self.storeys
        free = np.r_[above, bool(self.rocking), [bool(self.bending)] * self.storeys, np.multiply(above, self.index > 0)]
        return condensed(whole[np.ix_(free, free)], self.storeys)

    @cached_property
    def modes(self):
        squares, shapes = linalg.eigh(self.stiffness, np.diag(self.masses))
        return np.sqrt(squares), shapes

    @property
    def storey_stiffnesses(self):
        """What yure calls stiffness: in a frame, shear over drift in the first mode on a fixed base."""
        if not self.index:
            return self.springs
        (omega, *_), shapes = replace(self, bending=0.0, rocking=0.0).modes
        return np.cumsum((omega**2 * self.masses * shapes[:, 0])[::-1])[::-1] / np.diff(shapes[:, 0], prepend=0)

    @property
    def beta(self):
        return 0.04 / self.modes[0][0]

    def response(self, ground):
        omegas, shapes = self.modes
        inertia = self.masses[:, None] * shapes
        damping = inertia * 0.04 * omegas @ inertia.T if self.modal else self.beta * self.stiffness
        return responding(np.diag(self.masses), damping, self.stiffness, np.ones((self.storeys, 1)), ground[:, None])

    def record(self, seed=0, floors=None, noise=0.02, colour=0.0, gains=None, delays=None, samples=1500):
        """Every sensor, the base's too, has `noise` times the ground's root mean square."""
        ground, rng = shaking(seed, samples), np.random.default_rng([seed, 1])
        motion, record = self.response(ground)[0], {"time": DT * np.arange(samples)}
        channels = {"ground": ground} | {f"floor{n}": motion[:, n - 1] for n in floors or range(1, self.storeys + 1)}
        for name, values in channels.items():
            late = round((delays or {}).get(name, 0) * FINER / DT)
            values = np.r_[np.zeros(late), values[: len(values) - late]][::FINER]
            record[name] = noisy(rng, (gains or {}).get(name, 1) * values, noise * ground.std(), colour)
        return record

    def model(self, floors=None, kind="building", **more):
        model = {
            "kind": kind,
            "input": {"channel": "ground"},
            "storey": [{"mass": f"{mass} kg"} for mass in self.masses],
            "output": [{"channel": f"floor{n}", "floor": n} for n in floors or range(1, self.storeys + 1)],
        }
        if kind == "shear":
            return model | {"damping": {"kind": "stiffness-proportional"}} | more
        for storey in model["storey"]:
            storey["height"] = f"{HEIGHT} m"
        return model | more

    def known_model(self):
        model = self.model()
        for storey, stiffness in zip(model["storey"], self.storey_stiffnesses, strict=True):
            storey["stiffness"] = f"{stiffness} N/m"
        model["damping"] = {"ratio": 0.02} if self.modal else {"stiffness_coefficient": f"{self.beta} s"}
        if self.bending:
            model["bending"] = {"stiffness": f"{self.bending_stiffness} N*m^2"}
        if self.rocking:
            model["foundation"] = {"rocking_stiffness": f"{self.rocking_stiffness} N*m/rad"}
            model["foundation"]["rocking_inertia"] = "1 kg*m^2"
        if self.index:
            model["frame"] = {"joint_rotation_index": self.index}
        return model


class EccentricBuilding:
    """Two storeys in space, each on four frames that stand at its edges."""

    plan, mass, beta = (24.0, 14.0), 4e5, 0.002
    # Per storey: the frames along x at the south and north edges, and along y at the west and east edges.
    frames = np.array([[2.0e8, 3.0e8, 1.2e8, 2.2e8], [1.6e8, 2.2e8, 1.0e8, 1.7e8]])
    edges = (("x", (0, -7)), ("x", (0, 7)), ("y", (-12, 0)), ("y", (12, 0)))

    @staticmethod
    def reading(direction, at):
        return np.array([1, 0, -at[1]] if direction == "x" else [0, 1, at[0]])

    def response(self, ground):
        rows = np.array([self.reading(*edge) for edge in self.edges])
        drifts = np.kron(np.eye(2) - np.eye(2, k=-1), rows)
        stiffness = drifts.T * self.frames.ravel() @ drifts
        mass = self.mass * np.diag([1, 1, (self.plan[0] ** 2 + self.plan[1] ** 2) / 12] * 2)
        return responding(mass, self.beta * stiffness, stiffness, np.tile(np.eye(3, 2), (2, 1)), ground)

    def truth(self):
        found = {}
        for number, (south, north, west, east) in enumerate(self.frames, 1):
            x, y = 12 * (east - west) / (east + west), 7 * (north - south) / (north + south)
            twist = south * (7 + y) ** 2 + north * (7 - y) ** 2 + west * (12 + x) ** 2 + east * (12 - x) ** 2
            own = {"stiffness_x": south + north, "stiffness_y": west + east, "torsional_stiffness": twist}
            own |= {"eccentricity_x": x, "eccentricity_y": y}
            found |= {f"storey{number}.{key}": value for key, value in own.items()}
        return found

    def case(self, sensors, seed=0):
        """The model file, the record, and the true displacements, for sensors (direction, place) on both floors."""
        ground, rng = np.column_stack([shaking(seed), shaking(seed + 100)]), np.random.default_rng([seed, 1])
        motion, displacements = self.response(ground)
        channels, outputs = {"east": ground[:, 0], "north": ground[:, 1]}, []
        for floor in (1, 2):
            for direction, at in sensors:
                name = f"sensor{len(outputs)}"
                channels[name] = motion[:, 3 * floor - 3 : 3 * floor] @ self.reading(direction, at)
                outputs.append({"channel": name, "floor": floor, "direction": direction, "at": [f"{a} m" for a in at]})
        record = {name: noisy(rng, values[::FINER], 0.02 * ground.std()) for name, values in channels.items()}
        model = {
            "kind": "building",
            "input": [{"channel": "east", "direction": "x"}, {"channel": "north", "direction": "y"}],
            "storey": [{"count": 2, "mass": "400 t", "height": f"{HEIGHT} m", "plan": ["24 m", "14 m"]}],
            "output": outputs,
        }
        return model, record | {"time": DT * np.arange(len(record["east"]))}, displacements


def stiffness_errors(result, tower):
    """Each storey's error and standard deviation, both relative, and its grade."""
    found = [result.parameters[f"storey{n}.stiffness"] for n in range(1, tower.storeys + 1)]
    values, stds = np.array([(each.value, each.std) for each in found], dtype=float).T / tower.storey_stiffnesses
    return values - 1, stds, [each.grade for each in found]


def causes(result):
    """The diagnoses, but for those that only describe the noise or the precision."""
    return {each.code for each in result.diagnoses} - {"input-noise", "not-determined", "at-bound"}
