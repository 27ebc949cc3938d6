"""The particle filters at the hybrid paper's size: five storeys, 30,000 particles, 2,000 steps.

One pass of each filter, as `track` configures it (jumps, self-organising levels, stirring and the smoother), is timed
on a simulated record of a storey's drop, without the baseline fit and the pilot runs. The peers in
numpy_filters.py run on the same record with the same integration step, for fewer steps, and are compared per step.
The hybrid has a covariance for each particle, as its peer has; pooling them, the default, is timed apart.
Ratios to NumPy are on one core. Work is counted as the operations of the integration and of the Kalman algebra alone.
"""

import functools
import os
import time
from dataclasses import replace
from itertools import islice

import numpy as np
import numpy_filters
from harness import Figure, in_fresh_process, peak_flops, show

from yure._api.model_files import open_model
from yure._api.problem import pose
from yure._core.threads import core_count, single_threaded_algebra
from yure._estimation.particles.options import TrackSettings
from yure._estimation.particles.passes import design_for, started_filter, with_pilot_runs
from yure._estimation.tracking.baseline import learn_baseline
from yure._estimation.transform import ParameterTransform
from yure._signal.interpolation import refine
from yure._synthetic.damage import storey_drop
from yure._synthetic.ground_motion import earthquake

PARTICLES, STEPS = 30_000, 2000
# A Runge-Kutta substep of five storeys is four stages of 30 operations, and 140 to combine them.
_INTEGRATION = numpy_filters.SUBSTEPS * 260 + 25
_OPERATIONS = {"mcf": _INTEGRATION, "hybrid": _INTEGRATION + 12 * (260 + 25) + 2 * (120 * 11 + 560 + 60)}
_PILOT_PARTICLES = {"mcf": 10_000, "hybrid": 1500}
_PEERS = {"mcf": (numpy_filters.monte_carlo_filter, 450, 5), "hybrid": (numpy_filters.hybrid_filter, 12, 10)}


@functools.cache
def _case():
    rng = np.random.default_rng(0)
    case = storey_drop(rng, earthquake(rng, STEPS, 0.01))
    problem = pose(open_model(case.model), case.data, {"dt": case.dt})
    baseline = learn_baseline(problem, rng)
    return problem, baseline, ParameterTransform(problem.model, baseline.values, all_logarithmic=True)


@functools.cache
def _design(method):
    problem, baseline, unknowns = _case()
    design = design_for(
        problem, unknowns, baseline.noise, TrackSettings(), method == "hybrid", _PILOT_PARTICLES[method]
    )
    return with_pilot_runs(problem, unknowns, design, baseline, np.random.default_rng(0))


def seconds(method, particles, steps, threads, repeats=1, pooled=False):
    """One pass over the first `steps` of the record, laid end to end `repeats` times."""
    problem, baseline, unknowns = _case()
    design = replace(_design(method), particles=particles, pooled=pooled)
    design = replace(design, suspect=np.tile(design.suspect[:steps], repeats))
    assert design.substeps == numpy_filters.SUBSTEPS
    inputs, outputs = (np.tile(signals[:steps], (repeats, 1)) for signals in (problem.inputs, problem.outputs))
    problem = replace(problem, inputs=inputs, outputs=outputs)
    os.environ["YURE_THREADS"], start = str(threads), time.perf_counter()
    started_filter(problem, unknowns, design, baseline, np.random.default_rng(0)).run()
    del os.environ["YURE_THREADS"]
    return time.perf_counter() - start


def _peer_seconds_per_step(method):
    problem, baseline, _ = _case()
    peer, steps, _ = _PEERS[method]
    model, rng = problem.model, np.random.default_rng(0)
    per_mass = np.append(model.stiffnesses(baseline.values), model.dashpots(baseline.values)) / 1e5
    drift, ground = np.repeat([1.4e-4, 3e-3], 5), refine(problem.inputs, 2 * numpy_filters.SUBSTEPS, model.hold)[:, 0]
    logs = np.log(per_mass)[:, None] + 0.01 * rng.standard_normal((10, PARTICLES))
    means = peer(ground, problem.outputs, problem.dt, logs, drift, baseline.noise, 0.01 * ground.std(), rng)
    with single_threaded_algebra():
        next(means)
        start = time.perf_counter()
        *_, last = islice(means, steps)
    assert np.allclose(last[:5], np.log(per_mass[:5]), atol=0.05)
    return (time.perf_counter() - start) / steps


def _figures(method):
    seconds(method, 1000, 100, 1)
    # The hybrid's 800 steps hold the drop and the strongest shaking, and keep the benchmark short.
    steps = STEPS if method == "mcf" else 800
    alone, peer = seconds(method, PARTICLES, steps, 1) / steps, _peer_seconds_per_step(method)
    detail = f"{1e9 * alone / PARTICLES:.0f} ns against {1e9 * peer / PARTICLES:,.0f} ns a particle and step"
    yield Figure(f"{method} against NumPy, one core", peer / alone, "times", _PEERS[method][2], detail=detail)
    if method == "hybrid":
        pooled = seconds(method, PARTICLES, steps, 1, pooled=True) / steps
        detail = f"{1e9 * pooled / PARTICLES:.0f} ns; it does less work than the peer"
        yield Figure("hybrid with pooled covariances against that NumPy", peer / pooled, "times", detail=detail)
    share = _OPERATIONS[method] * PARTICLES / alone / peak_flops()
    yield Figure(f"{method}: share of one core's arithmetic peak", 100 * share, "%")
    if core_count() > 1:
        both = seconds(method, PARTICLES, steps, 2) / steps
        detail = f"{peer / both:.0f} times NumPy"
        yield Figure(f"{method} on two cores against one", alone / both, "times", at_least=1.6, detail=detail)
    code = f"import speed_particles as s\ns.seconds({method!r}, s.PARTICLES, s.STEPS, 2)"
    whole, memory = in_fresh_process(code)
    detail = f"{whole:.1f} s for the whole process on two cores"
    yield Figure(f"{method}: peak memory at the paper's size", memory, "MB", at_most=500, detail=detail)
    small = seconds(method, PARTICLES // 10, steps, 1) / steps
    yield Figure(f"{method}: time at ten times the particles", alone / small, "times", at_most=13)
    few = PARTICLES // (10 if method == "mcf" else 100)
    growth = seconds(method, few, STEPS, 1, repeats=10) / seconds(method, few, STEPS, 1)
    yield Figure(f"{method}: time at ten times the steps", growth, "times", at_most=13)


def measure():
    for method in _PEERS:
        yield from _figures(method)


if __name__ == "__main__":
    show(measure())
