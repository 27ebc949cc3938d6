"""One pass of the extended Kalman filter beside FilterPy, on one core.

Both estimate the stiffness and damping of three storeys from three floor accelerations, 1,500 samples at 100 Hz,
with noise on the input. FilterPy's ExtendedKalmanFilter gets hand-written Jacobians, a third-order series for
the transition, and Runge-Kutta on the state matrix with as few substeps as are accurate. yure takes twice as many
substeps, also estimates the sensors' offsets, and keeps its history; its time includes refining the input.
Memory is the peak of Python's and NumPy's allocations while a stream is fed in pieces of 1,000 samples. It is
first fed 6,000 single samples, which fill the interpreter's own bounded caches.
"""

import tracemalloc

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter
from harness import Figure, best_time, show

import yure
from yure._api.model_files import open_model
from yure._api.problem import pose
from yure._estimation.kalman.filter_problem import FilterProblem, widest_prior
from yure._estimation.kalman.options import SIGMA_POINT_DISTANCE, Options
from yure._signal.interpolation import refine
from yure._synthetic.buildings import accelerometers, building, shaken
from yure._synthetic.ground_motion import white_noise

DT, MASS, STIFFNESS, DAMPING = 0.01, 1e5, 3.2e8, 7.64e5
STOREYS = [{"mass": MASS, "stiffness": STIFFNESS, "damping": DAMPING}] * 3
SENSORS = accelerometers(1, 2, 3)
MODEL = building(STOREYS, SENSORS, starts=[{"stiffness": 1.05 * STIFFNESS, "damping": 1.2 * DAMPING}] * 3)
SETTINGS = {"output_noise_std": 0.2, "input_noise_std": 0.01, "at_rest": True, "prior_width": 0.1}

DRIFT = np.eye(3) - np.eye(3, k=-1)
FLOORS = -DRIFT.T / MASS  # from storey shears to floor accelerations
SUBSTEPS = 3


class Building(ExtendedKalmanFilter):
    """The state is the drifts, their velocities, and the logarithms of the stiffnesses and dashpots."""

    def floors(self, x):
        return FLOORS @ (np.exp(x[6:9]) * x[:3] + np.exp(x[9:]) * x[3:6])

    def slopes(self, x):
        sizes = np.exp(x[6:])
        return np.tile(FLOORS, 4) * np.concatenate([sizes, sizes * x[:6]])

    def step(self, ground):
        jacobian = np.zeros((12, 12))
        jacobian[:3, 3:6], jacobian[3:6] = np.eye(3), DRIFT @ self.slopes(self.x)
        scaled, identity = jacobian * DT, np.eye(12)
        self.F = identity + scaled @ (identity + scaled / 2 @ (identity + scaled / 3))
        self.matrix = jacobian[:6, :6]
        self.predict(ground)

    def predict_x(self, ground):
        x, a, h, b = self.x[:6], self.matrix, DT / SUBSTEPS, np.array([0, 0, 0, -1.0, 0, 0])
        for first in range(0, 2 * SUBSTEPS, 2):
            k1 = a @ x + b * ground[first]
            k2 = a @ (x + h / 2 * k1) + b * ground[first + 1]
            k3 = a @ (x + h / 2 * k2) + b * ground[first + 1]
            k4 = a @ (x + h * k3) + b * ground[first + 2]
            x = x + h / 6 * (k1 + 2 * (k2 + k3) + k4)
        self.x = np.concatenate([x, self.x[6:]])


def filterpy_pass(ground, measured):
    peer = Building(12, 3)
    peer.x = np.concatenate([np.zeros(6), np.log(np.repeat([1.05 * STIFFNESS, 1.2 * DAMPING], 3))])
    peer.P, peer.R, peer.Q = np.diag([0.0] * 6 + [0.01] * 6), 0.2**2 * np.eye(3), np.zeros((12, 12))
    peer.Q[3, 3] = (0.01 * DT) ** 2
    for sample, outputs in enumerate(measured):
        peer.update(outputs, peer.slopes, peer.floors)
        peer.step(ground[2 * SUBSTEPS * sample : 2 * SUBSTEPS * (sample + 1) + 1])
    return np.exp(peer.x[6:9])


def record_of(samples):
    rng = np.random.default_rng(0)
    return shaken(STOREYS, SENSORS, white_noise(rng, samples, DT), DT, rng, 0.05)


def own_pass(record, sigma_distance=0.0):
    """A function that runs one pass and returns the stiffnesses."""
    problem = pose(open_model(MODEL), record, {})
    start = problem.model.values({p.name: p.start for p in problem.model.parameters})

    def run():
        filtering = FilterProblem(problem, start, Options(**SETTINGS), sigma_distance)
        variables = filtering.run(widest_prior(filtering.unknowns, filtering.start, 0.1), noise_stds)[0]
        return filtering.unknowns.decode(variables)[problem.model.mass_rows + 2]

    noise_stds = FilterProblem(problem, start, Options(**SETTINGS)).first_noise(anneal=False)
    return run


def stream_peaks(record):
    """The peak in MB while the record is fed once, and while it is then fed ten more times."""
    stream, peaks = yure.Stream(MODEL, dt=DT, settings=SETTINGS), []
    columns = np.column_stack([record[name] for name in stream.channels])
    tracemalloc.start()
    for sample in columns[:6000]:
        stream.feed(sample)
    for repeats in (1, 10):
        tracemalloc.reset_peak()
        for first in list(range(0, len(columns), 1000)) * repeats:
            stream.feed(columns[first : first + 1000])
        peaks.append(tracemalloc.get_traced_memory()[1] / 2**20)
    tracemalloc.stop()
    return peaks


def measure():
    record, long = record_of(1500), record_of(15_000)
    ground = refine(record["ground"][:, None], 2 * SUBSTEPS, "band-limited")[:, 0]
    measured = np.column_stack([record[f"floor{floor}"] for floor in (1, 2, 3)])
    extended = own_pass(record)
    ours, theirs = best_time(extended, 20), best_time(lambda: filterpy_pass(ground, measured), 3)
    detail = f"{1e3 * ours:.1f} ms against {1e3 * theirs:.0f} ms"
    yield Figure("EKF pass on three storeys, against FilterPy", theirs / ours, "times", at_least=15, detail=detail)
    apart = 100 * np.abs(extended() / filterpy_pass(ground, measured) - 1).max()
    yield Figure("Their stiffnesses differ by", apart, "%", at_most=0.5)
    yield Figure(
        "UKF pass, against the EKF's", best_time(own_pass(record, SIGMA_POINT_DISTANCE)) / ours, "times the time"
    )
    yield Figure("EKF pass at ten times the samples", best_time(own_pass(long)) / ours, "times the time", at_most=12)
    model = building(STOREYS, SENSORS)
    whole = best_time(lambda: yure.fit(model, record, method="ek-wgi"), 3)
    yield Figure("Whole EK-WGI fit, with start, noise levels and deviations", whole, "s")
    short, longer = stream_peaks(long)
    detail = f"{short:.2f} MB for 15,000 samples"
    yield Figure("Stream's peak memory at ten times the samples", longer / short, "times", at_most=1.05, detail=detail)


if __name__ == "__main__":
    show(measure())
