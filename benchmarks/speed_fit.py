"""The lane kernel beside JAX, and a whole fit beside SciPy, on one core.

JAX runs the same Runge-Kutta scheme in double precision under `scan`, with `jacfwd`, jitted and warm; both give
the response and its Jacobian over 50,000 substeps. SciPy runs `least_squares` in logarithms over `solve_ivp`, at
the loosest power of ten in tolerance (1e-7) that leaves its estimate within a deviation of ours. Both fit two
bilinear storeys to 15 s at 100 Hz; yure's time includes its deviations, residual tests and half-step check.
"""

import os
import tempfile

import numpy as np
from harness import Figure, best_time, in_fresh_process, on_one_core, peak_flops, show
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

import yure
from yure._api.model_files import load_model
from yure._compiled import lane_loops
from yure._model.simulator import Simulator
from yure._signal.interpolation import refine
from yure._synthetic.buildings import accelerometers, building, shaken
from yure._synthetic.ground_motion import earthquake

DT, MASS = 0.01, 1e4
KEYS = ("damping", "stiffness", "yield_displacement", "post_yield_ratio")
START = (12e3, 6e6, 0.0015, 0.08)


def storeys(count):
    values = [(16e3 - 1e3 * n, 7.5e6 * count / 2 - 5e5 * n, 0.002 - 1e-4 * n, 0.05) for n in range(count)]
    return [{"mass": MASS, "spring": "bilinear", **dict(zip(KEYS, own, strict=True))} for own in values]


def jax_response(refined, substeps):
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    h = DT / substeps
    drive = jnp.asarray(np.stack([refined[0:-1:2], refined[1::2], refined[2::2]], axis=1).reshape(-1, substeps, 3))

    def response(parameters):
        c, k, y, r = parameters.T

        def floors(state):
            drift, speed, stretch = state
            shear = k * r * drift + k * (1 - r) * jnp.clip(stretch, -y, y) + c * speed
            return (jnp.append(shear[1:], 0.0) - shear) / MASS

        def rates(state, ground):
            absolute = floors(state)
            return jnp.stack([state[1], absolute - jnp.append(ground, absolute[:-1]), state[1]])

        def substep(state, ground):
            first = rates(state, ground[0])
            second = rates(state + h / 2 * first, ground[1])
            third = rates(state + h / 2 * second, ground[1])
            state += h / 6 * (first + 2 * second + 2 * third + rates(state + h * third, ground[2]))
            return state.at[2].set(jnp.clip(state[2], -y, y)), None

        def sample(state, ground):
            return jax.lax.scan(substep, state, ground)[0], floors(state)

        outputs = jax.lax.scan(sample, jnp.zeros((3, len(k))), drive)[1]
        return outputs, outputs

    return jax.jit(jax.jacfwd(response, has_aux=True))


def kernel(count, samples=5000, substeps=10):
    frame = storeys(count)
    model = load_model(building(frame, accelerometers(*range(1, count + 1)), known=None))
    simulator = Simulator(model, earthquake(np.random.default_rng(0), samples, DT)[:, None], DT, substeps)
    values = model.values({})
    rows = [model.names.index(f"storey{n + 1}.{key}") for n in range(count) for key in KEYS]
    steps = 1e-7 * values[rows]

    def ours():
        lanes = np.repeat(values[:, None], 1 + len(rows), axis=1)
        lanes[rows, 1 + np.arange(len(rows))] += steps
        outputs = np.concatenate([block[:, :, : 1 + len(rows)].copy() for _, block in simulator.blocks(lanes)])
        return (outputs[:, :, 1:] - outputs[:, :, :1]) / steps, outputs[:, :, 0]

    compiled, parameters = jax_response(simulator.refined[:, 0], substeps), values[rows].reshape(count, 4)
    for mine, theirs in zip(ours(), compiled(parameters), strict=True):
        assert np.linalg.norm(mine - np.reshape(theirs, mine.shape)) < 0.02 * np.linalg.norm(mine)
    mine, theirs = best_time(ours), best_time(lambda: compiled(parameters)[0].block_until_ready(), 3)
    detail = f"{1e3 * mine:.1f} ms against {1e3 * theirs:.0f} ms"
    yield Figure(f"Response and Jacobian, {count} bilinear storeys, against JAX", theirs / mine, "×", 10, detail=detail)

    step = model.kernel(DT, substeps, values).step
    key = next(key for key, function in lane_loops._functions.items() if function.address == step)
    program, lanes = lane_loops._programs[key], 8 * ((len(rows) + 8) // 8)
    arithmetic = {"add", "subtract", "multiply", "divide", "minimum", "maximum"}
    operations = sum(program.graph.nodes[number][0] in arithmetic for number in program.graph.needed(program.results))
    share = 100 * operations * lanes * samples * substeps / mine / peak_flops()
    detail = f"{operations} packed operations a substep; the peak is {peak_flops() / 1e9:.0f} GFLOP/s"
    yield Figure(f"That kernel's share of the arithmetic peak, {count} storeys", share, "%", detail=detail)


def scipy_fit(record, tolerance=1e-7):
    points = 8
    fine = refine(record["ground"][:, None], points, "band-limited")[:, 0].tolist()
    measured = np.array([record["floor1"], record["floor2"]])

    def rates(t, state, c1, k1, y1, r1, c2, k2, y2, r2):
        x1, x2, v1, v2, z1, z2 = state.tolist()
        index, share = divmod(t * points / DT, 1)
        ground = fine[int(index)] * (1 - share) + fine[int(index) + 1] * share
        q1, q2 = k1 * (r1 * x1 + (1 - r1) * z1) + c1 * v1, k2 * (r2 * x2 + (1 - r2) * z2) + c2 * v2
        a1, a2 = (q2 - q1) / MASS, -q2 / MASS
        slip1, slip2 = abs(z1) >= y1 and z1 * v1 > 0, abs(z2) >= y2 and z2 * v2 > 0
        return v1, v2, a1 - ground, a2 - a1, 0.0 if slip1 else v1, 0.0 if slip2 else v2

    def residuals(logarithms):
        values, times = np.exp(logarithms), record["time"]
        options = {
            "t_eval": times,
            "args": values.tolist(),
            "rtol": tolerance,
            "atol": 1e-3 * tolerance,
            "max_step": DT,
        }
        drift, speed, stretch = solve_ivp(rates, (0, times[-1]), np.zeros(6), **options).y.reshape(3, 2, -1)
        c, k, y, r = values.reshape(2, 4).T[:, :, None]
        shear = k * (r * drift + (1 - r) * np.clip(stretch, -y, y)) + c * speed
        return ((np.array([shear[1] - shear[0], -shear[1]]) / MASS - measured) / measured.std(axis=1)[:, None]).ravel()

    # Differences must stand clear of the adaptive solver's own noise.
    origin = np.log(START * 2) - 1
    found = least_squares(lambda x: residuals(origin + x), np.ones(8), diff_step=3e-3, ftol=1e-4, xtol=1e-4)
    return np.exp(origin + found.x)


def case(samples=1500):
    rng, sensors = np.random.default_rng(0), accelerometers(1, 2)
    ground = np.tile(earthquake(rng, 1500, DT), samples // 1500)
    return building(storeys(2), sensors), shaken(storeys(2), sensors, ground, DT, rng, 0.02)


def whole_fit():
    model, record = case()
    hinted = building(storeys(2), accelerometers(1, 2), starts=[dict(zip(KEYS, START, strict=True))] * 2)
    theirs = scipy_fit(record)
    for name, document, settings in (
        ("from the same start, with no further terms", hinted, {"search": False, "further_terms": False}),
        ("with automatic starts and the tests of further terms", model, None),
    ):
        parameters = yure.fit(document, record, settings=settings).parameters
        found = [parameters[f"storey{number}.{key}"] for number in (1, 2) for key in KEYS]
        apart = max(abs(e.value - value) / e.std for e, value in zip(found, theirs, strict=True))
        assert apart < 1, "the estimates differ from SciPy's"
        seconds = best_time(lambda d=document, s=settings: yure.fit(d, record, settings=s))
        yield Figure(
            f"Whole fit {name}", seconds, "s", detail=f"within {apart:.1f} standard deviations of SciPy's estimates"
        )


def growth():
    short, long = (best_time(lambda given=case(n): yure.fit(*given), 2) for n in (4500, 45000))  # noqa: B008
    yield Figure("Fit time for ten times the samples", long / short, "×", at_most=12, detail=f"{long:.1f} s for 45,000")
    code = "import yure, speed_fit; yure.fit(*speed_fit.case({}))"
    with tempfile.TemporaryDirectory() as folder:
        cold, warm = (in_fresh_process(code.format(1500), {"YURE_CACHE": folder})[0] for _ in range(2))
    yield Figure(
        "Compile time of the first fit", cold - warm, "s", at_most=60, detail=f"a warm process takes {warm:.1f} s"
    )
    yield Figure("Peak memory of a fit to 450,000 samples", in_fresh_process(code.format(450000))[1], "MB")
    if data := os.environ.get("YURE_DATA"):
        folder = f"{data}/real/isolated-building"
        files = [f"{folder}/CNP100/{name}.txt" for name in ("u", "a1", "a2", "a3", "a4", "a5", "a6")]
        seconds, memory = in_fresh_process(f"import yure; yure.fit({folder + '/bilinear.toml'!r}, {files}, rate=200)")
        yield Figure("Peak memory of the real isolated building", memory, "MB", at_most=1000, detail=f"{seconds:.1f} s")


def measure():
    with on_one_core():
        yield from kernel(2)
        yield from kernel(7)
        yield from whole_fit()
        yield from growth()


if __name__ == "__main__":
    show(measure())
