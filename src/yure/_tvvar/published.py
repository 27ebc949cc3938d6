"""The hierarchical Bayesian TV-VAR of Matsuoka and Kaito (2012), on the samples as they are."""

from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from yure._core.arrays import Array
from yure._core.doubts import ALL_DAMPING, EVERYTHING, Doubt
from yure._core.errors import InputError
from yure._core.progress import task
from yure._signal.gaps import bridged
from yure._signal.spectra import band_means
from yure._tvvar.convergence import Convergence, convergence, spread_evenly
from yure._tvvar.gibbs import Chain, InverseWishart, Prior
from yure._tvvar.options import PublishedSettings, Sampling
from yure._tvvar.poles import DiscretePoles, matched, physical_modes, poles_of
from yure._tvvar.simulation_smoother import regression
from yure._tvvar.tracked import ModeTrack, Spectra, TrackedModes, median_and_interval
from yure._tvvar.worker_pool import WorkerPool

_OPENING_SHARE = 0.08
"""The share of the record from which the priors are learned by default."""
# These bound the cost of the eigenproblems, one for each stored draw and instant, and of the convergence checks.
_KEPT_DRAWS = 400
_MOST_INSTANTS, _JUDGED_INSTANTS, _JUDGED_NUMBERS = 1000, 10, 24
_NOISE_BLOCK, _MOST_NOISE_BLOCKS, _MOST_NOISE_RATIO = 50, 10, 4.0
"""The variances of ten blocks of 50 samples differ by a factor of about 2 by chance, and hardly ever by 4."""


def lagged(values: Array, order: int) -> tuple[Array, Array]:
    """Give the samples from `order` on, and for each its regressors: 1, y[t−1], ... y[t−order]."""
    past = sliding_window_view(values[:-1], order, axis=0)[:, :, ::-1].swapaxes(1, 2).reshape(len(values) - order, -1)
    return values[order:], np.column_stack([np.ones(len(past)), past])


def least_squares(observed: Array, regressors: Array) -> tuple[Array, Array]:
    """Fit a stationary VAR, and give its coefficients (channels, regressors) and the covariance of its residuals."""
    coefficients = np.linalg.lstsq(regressors, observed)[0].T
    residuals = observed - regressors @ coefficients.T
    return coefficients, residuals.T @ residuals / (len(observed) - regressors.shape[1])


def learned_prior(observed: Array, regressors: Array, opening: int, drift_prior_factor: float = 1.0) -> Prior:
    """Learn the prior from a VAR of the opening samples: its coefficients within two standard errors, and its noise.

    The paper leaves the drift's scale open. Ours lets the coefficients wander, in the opening's time, about as far
    as that many samples of the whole record determine them. Both inverse-Wishart laws are the weakest with a mean.
    """
    coefficients, noise = least_squares(observed[:opening], regressors[:opening])
    if (
        max(np.linalg.cond(regressors[:opening]) ** 2, np.linalg.cond(noise)) > 1e12
        or np.trace(noise) < 1e-12 * observed.var()
    ):
        raise InputError(
            "In the opening stretch a channel is constant, free of noise or a combination of the others, so the "
            "published model has no prior. Use fewer `channels` or a longer `settings['opening']`, or leave out "
            "`published`."
        )

    def uncertainty(noise: Array, regressors: Array) -> Array:
        covariance = 4 * np.kron(noise, np.linalg.inv(regressors.T @ regressors)) * len(regressors) / opening
        return (covariance + covariance.T) / 2

    # Three regressors get the whole freedom, and more share it, or together they would explain away the noise.
    step = (
        drift_prior_factor
        * (3 / regressors.shape[1]) ** 2
        * uncertainty(least_squares(observed, regressors)[1], regressors)
        / opening
    )
    laws = (InverseWishart((len(scale) + 2) * scale, len(scale) + 2) for scale in (step, noise))
    return Prior(coefficients.ravel(), uncertainty(noise, regressors[:opening]), *laws)


def _opening_samples(complete: Array, needed: int, dt: float, opening: float | None) -> int:
    """Count the complete samples from which the priors are learned. The regression has `needed` at least."""
    count = round(opening / dt) if opening else max(round(_OPENING_SHARE * len(complete)), 3 * needed, 38)
    if count < needed:
        raise InputError(
            f"`settings={{'opening': {opening:g}}}`: this model needs at least {needed * dt:.4g} s to learn its priors."
        )
    if 2 * count > len(complete):
        raise InputError(
            f"The record is too short: it has {len(complete)} complete samples, and the priors of the published model "
            f"take {count}, which may be half at most. Use fewer `channels`, a lower `order` or a shorter opening."
        )
    return count


@dataclass
class _Draws:
    """What is kept of one chain: its modes, a few traces, the coefficients at marked instants, and running sums."""

    frequency: list[Array] = field(default_factory=list)
    damping: list[Array] = field(default_factory=list)
    shapes: list[Array] = field(default_factory=list)
    traces: list[Array] = field(default_factory=list)
    marked: list[Array] = field(default_factory=list)
    noise: list[Array] = field(default_factory=list)
    drift: list[Array] = field(default_factory=list)
    path_sum: Array | float = 0.0


def track_published(
    values: Array,
    dt: float,
    band: tuple[float, float] | None,
    sampling: Sampling,
    settings: PublishedSettings,
    marked_times: list[float],
    rng: np.random.Generator,
) -> TrackedModes:
    """Track the modes of (samples, channels). The draws of the spectra are kept at `marked_times` only."""
    band = band or (0.0, 0.5 / dt)
    # The priors follow the data, so this change of scale and origin only helps the arithmetic.
    scales = np.nanstd(values, axis=0)
    standard = (values - np.nanmean(values, axis=0)) / scales
    observed, regressors = lagged(standard, sampling.order)
    data = regression(observed, regressors)
    complete = np.flatnonzero(data.present)
    opening = _opening_samples(complete, regressors.shape[1] + len(scales) + 2, dt, settings.opening)
    prior = learned_prior(observed[complete], regressors[complete], opening, settings.drift_prior_factor)
    chains = [Chain(data, prior, own) for own in rng.spawn(sampling.chains)]
    rows = spread_evenly(len(observed), _MOST_INSTANTS)
    time = dt * (rows + sampling.order / 2)
    marked = np.array([np.argmin(np.abs(time - moment)) for moment in marked_times], dtype=int)
    cost = len(observed) * (1e-7 + 8e-11 * len(prior.start_mean) ** 2 * len(scales))
    with task("Sampling", sampling.chains * (sampling.burn + sampling.draws) * cost) as advance:
        pool = WorkerPool(advance)
        path = np.mean(pool.map(lambda chain: _burnt_in(chain, pool, sampling.burn, cost, rows), chains), axis=0)
        past = lagged(bridged(standard), sampling.order)[1][rows, 1:]
        constant = least_squares(observed[complete], regressors[complete])[0]
        stationary = poles_of(constant[None])
        modes, origins = physical_modes(path, stationary, past, dt, band, settings.max_damping)
        if not modes.roots.size:
            return TrackedModes(time)
        largest = np.argmax(np.median(np.abs(modes.shapes) * scales, axis=0), axis=1)
        plan = _DrawPlan(rows, marked, modes, largest, scales, dt, band, sampling.thinning(_KEPT_DRAWS), cost)
        kept = pool.map(lambda chain: _drawn(chain, pool, plan), chains)
    seen = data.present[rows] > 0
    return TrackedModes(
        time,
        [_track(kept, index, plan, hz, seen) for index, hz in enumerate(stationary.in_seconds(dt)[0][0, origins])],
        band,
        int(largest[0]),
        _spectra(kept, plan, int(largest[0])),
        _shared_convergence(kept),
        [f"learned the priors from a stationary VAR of the first {opening} complete samples"],
        doubts=[_constant_noise_doubt(observed[complete] - regressors[complete] @ constant.T)],
    )


def _constant_noise_doubt(residuals: Array) -> Doubt:
    """Say what the model's constant noise level spoils, from a stationary VAR's residuals (samples, channels).

    Where the forcing is far from steady, the model explains shocks by changing its coefficients, and invents dips.
    """
    text = "The published model has one noise level for the whole record, so its damping follows the amplitude."
    variances = band_means(np.sum(residuals**2, axis=1), max(_NOISE_BLOCK, len(residuals) // _MOST_NOISE_BLOCKS))
    if variances.max() <= _MOST_NOISE_RATIO * variances.min():
        return Doubt("constant-noise", text, affects=ALL_DAMPING, note="follows the amplitude", warns=False)
    text += " The forcing here is far from steady, so its frequencies and dips may be artefacts. Leave out `published`."
    return Doubt("unsteady-excitation", text, affects=EVERYTHING, note="the forcing is not steady")


@dataclass(frozen=True)
class _DrawPlan:
    """What to keep of each draw. `largest` is the channel by which each mode's shape is scaled."""

    rows: Array
    marked: Array
    modes: DiscretePoles
    largest: Array
    scales: Array
    dt: float
    band: tuple[float, float]
    thinning: list[int]
    cost: float


def _advance(chain: Chain, pool: WorkerPool, sweeps: int, cost: float) -> Array:
    """Sweep a chain, and give its latest path of coefficients."""
    for count in pool.batches(sweeps, cost):
        chain.sweep(count)
    if not np.isfinite(path := chain.path).all():
        raise FloatingPointError
    return path


def _burnt_in(chain: Chain, pool: WorkerPool, burn: int, cost: float, rows: Array) -> Array:
    """Burn a chain in, and give the mean path of the second half. The draws' poles are matched with its poles."""
    spacing, count = max(burn // 100, 1), 50
    _advance(chain, pool, max(burn - count * spacing, 0), cost)
    return np.asarray(sum(_advance(chain, pool, spacing, cost)[rows] for _ in range(count))) / count


def _drawn(chain: Chain, pool: WorkerPool, plan: _DrawPlan) -> _Draws:
    """Sample a chain, and reduce each stored path to its modes at once, since whole paths would not fit in memory."""
    kept, judged = _Draws(), spread_evenly(len(plan.rows), 3)
    for sweeps in plan.thinning:
        path = _advance(chain, pool, sweeps, plan.cost)[plan.rows]
        poles = matched(plan.modes, poles_of(path))
        frequency, damping = poles.in_seconds(plan.dt)
        shapes = poles.shapes * plan.scales
        shapes /= shapes[:, np.arange(len(plan.largest)), plan.largest, None] + 1e-30
        kept.frequency.append(frequency.astype(np.float32))
        kept.damping.append(damping.astype(np.float32))
        kept.shapes.append(shapes.real.astype(np.float32))
        kept.traces.append(path[judged].ravel())
        kept.marked.append(path[plan.marked])
        kept.noise.append(chain.noise)
        kept.drift.append(chain.drift.diagonal().copy())
        kept.path_sum += path
    return kept


def _track(kept: list[_Draws], index: int, plan: _DrawPlan, stationary_hz: float, seen: Array) -> ModeTrack:
    """Gather one mode's draws from all chains. It is seen where most of them oscillate."""
    frequency = np.array([draw[:, index] for chain in kept for draw in chain.frequency])
    damping = np.array([draw[:, index] for chain in kept for draw in chain.damping])
    shapes = np.array([draw[:, index] for chain in kept for draw in chain.shapes])
    shapes[np.isnan(frequency)] = np.nan
    oscillates = 2 * np.isfinite(frequency).sum(axis=0) > len(frequency)
    judged = [
        _judged(name, np.nan_to_num(draws).reshape(len(kept), -1, len(seen)), _JUDGED_INSTANTS)
        for name, draws in (("frequency", frequency), ("damping_ratio", damping))
    ]
    return ModeTrack(
        frequency, damping, median_and_interval(shapes), stationary_hz, seen & oscillates, plan.band, judged
    )


def _judged(name: str, draws: Array, most: int = _JUDGED_NUMBERS) -> Convergence:
    """Judge the convergence of at most `most` of the numbers in draws (chains, draws, numbers)."""
    return convergence(name, np.moveaxis(draws[:, :, spread_evenly(draws.shape[2], most)], 2, 0))


def _shared_convergence(kept: list[_Draws]) -> list[Convergence]:
    return [
        _judged("coefficients", np.array([chain.traces for chain in kept])),
        _judged("noise variances", np.array([chain.noise for chain in kept]).diagonal(axis1=2, axis2=3)),
        _judged("drift variances", np.array([chain.drift for chain in kept])),
    ]


def cross_spectra(coefficients: Array, noise: Array, frequencies: Array, dt: float) -> Array:
    """Compute the cross-spectral density 2Δ·A(f)⁻¹ Σ A(f)⁻ᴴ of a VAR.

    The coefficients have shape (..., channels, regressors), and the result (..., frequencies, channels, channels).
    """
    channels = coefficients.shape[-2]
    lags = coefficients[..., 1:].reshape(*coefficients.shape[:-1], -1, channels)
    delays = np.exp(-2j * np.pi * dt * np.outer(frequencies, np.arange(1, lags.shape[-2] + 1)))
    response = np.linalg.inv(np.eye(channels) - np.einsum("...ipj,fp->...fij", lags, delays))
    return 2 * dt * response @ noise @ np.swapaxes(response, -1, -2).conj()


def _spectra(kept: list[_Draws], plan: _DrawPlan, reference: int) -> Spectra:
    """Give the instantaneous spectra of the mean path, or of the draws at the marked instants."""
    marked = np.array([draw for chain in kept for draw in chain.marked])
    noises = np.array([draw for chain in kept for draw in chain.noise])
    mean_path = np.asarray(sum(chain.path_sum for chain in kept)) / len(noises)

    def spectra(frequencies: Array, instants: Array, drawn: bool) -> tuple[Array, Array]:
        paths = marked[:, [np.abs(plan.marked - i).argmin() for i in instants]] if drawn else mean_path[None, instants]
        powers, columns = [], []
        for path, noise in zip(paths, noises if drawn else [noises.mean(axis=0)], strict=True):
            for coefficients in path:  # one at a time, since many channels make these large
                cross = cross_spectra(coefficients, noise, frequencies, plan.dt) * np.outer(plan.scales, plan.scales)
                powers.append(np.einsum("fii->fi", cross).real.copy())
                columns.append(cross[:, :, reference] / cross[:, [reference], reference])
        shape = (len(paths), len(instants), len(frequencies), -1)
        return np.reshape(powers, shape), np.reshape(columns, shape)

    return spectra
