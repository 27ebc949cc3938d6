"""The default tracker: a Bayesian time-varying autoregression of each modal coordinate, sampled by MCMC."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from yure._compiled.vector_math import WIDTH
from yure._core.arrays import Array
from yure._core.progress import task
from yure._signal.gaps import runs
from yure._tvvar.convergence import Convergence
from yure._tvvar.coordinates import Coordinate, LocalShape, common_instants, coordinates, not_tracked
from yure._tvvar.initial_estimate import LEAST_ROWS, initial_estimate, usable_rows
from yure._tvvar.mode_posterior import Chains, ModePosterior
from yure._tvvar.options import AdaptiveSettings, Sampling
from yure._tvvar.tracked import ModeTrack, Spectra, TrackedModes, near_band_edge
from yure._tvvar.worker_pool import WorkerPool

_LONGER = {4: np.inf, 16: 30.0}
"""How many times more sweeps chains get while they have not converged, if that takes about so many seconds at most."""
_MOST_CORRELATION = 0.2
"""The autocorrelation of the residuals, beyond chance, above which they hold another oscillation."""
_BRIDGED_CYCLES, _BRIDGED_SHARE = 10, 0.1
"""A stretch without a sign of the mode is bridged by the random walk, unless it is longer than both of these."""


@dataclass(frozen=True)
class _ModeRun:
    """The MCMC run of one mode. `present` marks the samples that are neither missing nor without the mode."""

    coordinate: Coordinate
    present: Array
    posterior: ModePosterior
    chains: list[Chains]


def track_adaptive(
    values: Array,
    dt: float,
    band: tuple[float, float] | None,
    sampling: Sampling,
    settings: AdaptiveSettings,
    rng: np.random.Generator,
) -> TrackedModes:
    """Track the modes of (samples, channels), in which NaN marks what is missing."""
    found, doubts = coordinates(values, dt, band, settings.modes)
    starts = [(coordinate, coordinate.present) for coordinate in found]
    mode_runs = _sampled("Sampling", starts, sampling, settings.signal, rng)
    mode_runs = _without_silences(mode_runs, sampling, settings.signal, rng)
    doubts += [
        not_tracked(
            f"The peak near {coordinate.frequency:.3g} Hz is not tracked: it is too broad, or rings too briefly."
        )
        for coordinate in found
        if not any(run.coordinate is coordinate for run in mode_runs)
    ]
    if not mode_runs:
        return TrackedModes(np.empty(0), doubts=doubts)
    mode_runs, judged = _converged(mode_runs, sampling)
    time = common_instants(found, len(values), dt)
    shapes = [LocalShape(run.coordinate, time) for run in mode_runs]
    reference = int(np.argmax(np.median(np.abs(shapes[0].loadings), axis=0)))
    return TrackedModes(
        time,
        [_track(run, shape, time, own) for run, shape, own in zip(mode_runs, shapes, judged, strict=True)],
        (min(run.coordinate.zoom.low for run in mode_runs), max(run.coordinate.zoom.high for run in mode_runs)),
        reference,
        _spectra([run.posterior for run in mode_runs], [shape.loadings for shape in shapes], time, reference),
        processing=[_described(number, run) for number, run in enumerate(mode_runs, 1)],
        doubts=doubts,
    )


def _sampled(
    title: str, starts: list[tuple[Coordinate, Array]], sampling: Sampling, kind: str, rng: np.random.Generator
) -> list[_ModeRun]:
    """Start chains for each coordinate from its initial estimate, and sample its posterior."""
    fits = [initial_estimate(coordinate, present, sampling.order, kind) for coordinate, present in starts]
    groups = [[Chains(fit, sampling.order, own) for own in rng.spawn(-(-sampling.chains // WIDTH))] for fit in fits]
    samples = _run(title, groups, sampling.burn, sampling.thinning(), sampling.chains)
    return [
        _ModeRun(coordinate, present, ModePosterior(coordinate, fit, group[0].rows, *sample), group)
        for (coordinate, present), fit, group, sample in zip(starts, fits, groups, samples, strict=True)
    ]


def _run(title: str, groups: list[list[Chains]], burn: int, thinning: list[int], wanted: int) -> list[list[Array]]:
    """Advance each mode's group of chains through burn-in and sampling, and keep the draws of its first `wanted`."""
    everyone = [chains for group in groups for chains in group]
    with task(title, (burn + sum(thinning)) * sum(chains.cost for chains in everyone)) as advance:
        pool = WorkerPool(advance)

        def work(chains: Chains) -> tuple[Array, Array, Array]:
            chains.run(pool, burn)
            return chains.sample(pool, thinning)

        samples = iter(pool.map(work, everyone))
    return [
        [np.concatenate(part)[:wanted] for part in zip(*(next(samples) for _ in group), strict=True)]
        for group in groups
    ]


def _without_silences(
    mode_runs: list[_ModeRun], sampling: Sampling, kind: str, rng: np.random.Generator
) -> list[_ModeRun]:
    """Sample again without the stretches in which a mode is not excited, since there its pole describes noise."""
    kept, again = [], []
    for run in mode_runs:
        silent = np.interp(run.coordinate.zoom.time, run.posterior.time, ~run.posterior.resonant()) > 0.5
        present = run.present & ~maximum_filter1d(silent, 5)
        if not silent.any():
            kept.append(run)
        elif usable_rows(present, sampling.order).sum() >= LEAST_ROWS:
            again.append((run.coordinate, present))
    if again:
        resampled = _sampled("Sampling without the silent stretches", again, sampling, kind, rng)
        kept += [run for run in resampled if run.posterior.resonant().mean() > 0.5]
    return sorted(kept, key=lambda run: run.coordinate.frequency)


def _converged(mode_runs: list[_ModeRun], sampling: Sampling) -> tuple[list[_ModeRun], list[list[Convergence]]]:
    """Give more sweeps to the modes that need them, unless the user has set the number."""
    mode_runs, judged = list(mode_runs), [run.posterior.convergence() for run in mode_runs]
    for factor, seconds in [] if sampling.fixed else _LONGER.items():
        slow = [index for index, own in enumerate(judged) if any(entry.poor for entry in own)]
        groups = [mode_runs[index].chains for index in slow]
        if not slow or factor * sampling.draws * sum(chains.cost for group in groups for chains in group) > seconds:
            break
        samples = _run("Sampling for longer", groups, 0, sampling.thinning(factor=factor), sampling.chains)
        for index, (paths, prewhiteners, residuals) in zip(slow, samples, strict=True):
            posterior = replace(mode_runs[index].posterior, paths=paths, prewhiteners=prewhiteners, residuals=residuals)
            mode_runs[index] = replace(mode_runs[index], posterior=posterior)
            judged[index] = posterior.convergence()
    return mode_runs, judged


def _track(run: _ModeRun, local: LocalShape, time: Array, judged: list[Convergence]) -> ModeTrack:
    """Carry a mode's draws over to the common instants, and blank the stretches that are too long to bridge."""
    posterior, view = run.posterior, run.coordinate.zoom
    frequency, damping = (posterior.at(time, draws) for draws in posterior.poles(posterior.draws))
    shape, seen = local.normalised(), np.interp(time, view.time, run.present) > 0.5
    shape[:, ~seen] = damping[:, ~seen] = np.nan
    longest_bridged = max(_BRIDGED_CYCLES / run.coordinate.frequency, _BRIDGED_SHARE * time[-1])
    for first, length in zip(*runs(~seen), strict=True):
        if time[first + length - 1] - time[first] > longest_bridged:
            frequency[:, first : first + length] = np.nan
    band = view.low, view.high
    return ModeTrack(
        frequency,
        damping,
        shape,
        posterior.stationary_hz(),
        seen,
        band,
        judged,
        correlated_residuals=posterior.leftover_correlation() > _MOST_CORRELATION,
        straddled_peaks=posterior.straddled_peaks(),
        reaches_band_edge=near_band_edge(posterior.poles(posterior.central)[0], band),
    )


def _spectra(posteriors: list[ModePosterior], loadings: list[Array], time: Array, reference: int) -> Spectra:
    """Superpose the modes' instantaneous spectra, taking the modal coordinates to be uncorrelated."""

    def spectra(frequencies: Array, instants: Array, drawn: bool) -> tuple[Array, Array]:
        powers = np.array([posterior.power(frequencies, time[instants], drawn) for posterior in posteriors])
        shapes = np.array(loadings)[:, instants]
        power = np.einsum("mdtf,mtc->dtfc", powers, shapes**2)
        cross = np.einsum("mdtf,mtc->dtfc", powers, shapes * shapes[..., [reference]])
        power[power == 0] = np.nan
        return power, cross / power[..., [reference]]

    return spectra


def _described(number: int, run: _ModeRun) -> str:
    """Word a mode's preprocessing for the result's history."""
    view, channels = run.coordinate.zoom, len(run.coordinate.companions)
    combined = f"combined {channels} channels into one coordinate, " if channels > 1 else ""
    kind = run.posterior.fit.kind
    weighting = "left it as sampled" if kind == "sampled" else f"weighted it as {kind} under a white force"
    return (
        f"mode {number}: {combined}decimated the band from {view.low:.4g} to {view.high:.4g} Hz "
        f"to {view.rate:.4g} samples a second, and {weighting}"
    )
