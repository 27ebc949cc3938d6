"""The posterior of one mode under the default model: its Markov chains, and what follows from their draws."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from yure._compiled.random_packs import new_streams
from yure._compiled.vector_math import WIDTH
from yure._core.arrays import Array
from yure._signal.smoothing import moving_mean
from yure._stats.modes import frequency_and_damping
from yure._tvvar.convergence import Convergence, convergence, spread_evenly
from yure._tvvar.coordinates import Coordinate
from yure._tvvar.initial_estimate import InitialEstimate
from yure._tvvar.mode_prior import new_oscillator
from yure._tvvar.oscillator import sweep
from yure._tvvar.short_time import short_time_spectra
from yure._tvvar.worker_pool import WorkerPool

_SECONDS_PER_SAMPLE = 6e-7
"""The rough cost of a sweep, which sizes batches and weighs progress."""
# These bound the memory of the stored paths, and the cost of the convergence checks.
_MOST_ROWS = 4000
_JUDGED_INSTANTS = 12
_LEAST_REFLECTION2, _LEAST_PROMINENCE = 0.38, 1.3
"""Below either, the spectrum of the AR(2) model is too flat within the band to count as a resonance."""
_NEGLIGIBLE = 0.01
"""Residuals below this share of the signal's local power are not checked."""


class Chains:
    """Eight Markov chains that advance together, one in each lane of a SIMD vector."""

    def __init__(self, fit: InitialEstimate, order: int, rng: np.random.Generator) -> None:
        self._model = new_oscillator(fit, order, rng)
        self._stream = new_streams(rng, 1)[0]
        self.cost = _SECONDS_PER_SAMPLE * len(fit.usable)
        self.rows = spread_evenly(len(fit.usable), _MOST_ROWS)

    def run(self, pool: WorkerPool, sweeps: int) -> None:
        for count in pool.batches(sweeps, self.cost):
            sweep(self._model, self._stream, count)

    def sample(self, pool: WorkerPool, thinning: list[int]) -> tuple[Array, Array, Array]:
        """Draw paths (chains, draws, 3, rows) and prewhiteners (chains, draws, 2, lags), with the last residuals."""
        model = self._model
        paths = np.empty((WIDTH, len(thinning), 3, len(self.rows)), dtype=np.float32)
        prewhiteners = np.empty((WIDTH, len(thinning), 2, len(model.prewhitener) // 2))
        for index, sweeps in enumerate(thinning):
            self.run(pool, sweeps)
            for which, walk in enumerate((model.reflection1, model.reflection2, model.log_forcing)):
                paths[:, index, which] = walk.path[self.rows].T
            prewhiteners[:, index] = model.prewhitener.T.reshape(prewhiteners[:, 0].shape)
        x, reflection1, reflection2 = model.whitened, model.reflection1.path, model.reflection2.path
        errors = x[::3] - reflection1 * (1 + reflection2) * x[1::3] + reflection2 * x[2::3]
        return paths, prewhiteners, (errors * np.sqrt(model.weights)).T


@dataclass(frozen=True)
class ModePosterior:
    """One mode's posterior draws, as `Chains.sample` gives them at the `rows` of the initial estimate."""

    coordinate: Coordinate
    fit: InitialEstimate
    rows: Array
    paths: Array
    prewhiteners: Array
    residuals: Array

    @property
    def order(self) -> int:
        return self.prewhiteners.shape[3] + 2

    @cached_property
    def draws(self) -> Array:
        return self.paths.reshape(-1, *self.paths.shape[2:])

    @cached_property
    def central(self) -> Array:
        return self.draws.mean(axis=0, dtype=float)

    @cached_property
    def time(self) -> Array:
        """Each row's time: the middle of its three samples, less the prewhitener's group delay at the mode."""
        taps, lags = np.column_stack([np.ones(2), -self.prewhiteners.mean(axis=(0, 1))]), np.arange(self.order - 1)
        terms = taps * np.exp(-1j * lags * np.arccos(np.clip(np.median(self.central[0]), -1, 1)))
        delays = np.clip((terms @ lags / terms.sum(axis=1)).real, -1, lags[-1])
        delay = moving_mean(delays[self.fit.loud.astype(int)], 2 * self.order)[self.rows]  # which keeps time rising
        return (self.rows + self.order - 1 - delay) / self.coordinate.zoom.rate

    def poles(self, paths: Array) -> tuple[Array, Array]:
        """Convert paths (..., 3, rows) to the frequency in Hz and the damping ratio."""
        view, reflection2 = self.coordinate.zoom, np.maximum(paths[..., 1, :], 0.01)
        angle = np.arccos(np.clip(paths[..., 0, :] * (1 + reflection2) / (2 * np.sqrt(reflection2)), -1, 1))
        return frequency_and_damping(np.log(reflection2) * view.rate / 2 + 2j * np.pi * view.angle_to_hz(angle))

    def at(self, time: Array, values: Array) -> Array:
        """Interpolate values (..., rows) linearly to other times."""
        position = np.interp(time, self.time, np.arange(len(self.rows)))
        before = np.minimum(position.astype(int), len(self.rows) - 2)
        share = (position - before).astype(values.dtype)
        return (1 - share) * values[..., before] + share * values[..., before + 1]

    def resonant(self) -> Array:
        """Say at which rows the spectrum has a peak that stands clear of both edges of the band."""
        reflection1, reflection2 = np.minimum(np.abs(self.central[0]), 0.999), np.clip(self.central[1], 0, 0.999)
        prominence = (1 + reflection2) / (1 - reflection2) * np.sqrt((1 - reflection1) / (1 + reflection1))
        return (reflection2 > _LEAST_REFLECTION2) & (prominence > _LEAST_PROMINENCE)

    def convergence(self) -> list[Convergence]:
        """Judge the chains of frequency and damping, at instants all over the record and at the track's extremes."""
        usable = np.flatnonzero(self.fit.usable[self.rows])
        frequency = self.poles(self.central)[0][usable]
        judged = np.r_[spread_evenly(len(usable), _JUDGED_INSTANTS), frequency.argmin(), frequency.argmax()]
        traces = self.poles(self.paths[..., usable[judged]])
        titles = "frequency", "damping_ratio"
        return [convergence(title, np.moveaxis(trace, 2, 0)) for title, trace in zip(titles, traces, strict=True)]

    def leftover_correlation(self) -> float:
        """Give the residuals' largest autocorrelation beyond chance, or zero if they are too small to matter."""
        rows, local_power = self.fit.usable[self.rows], moving_mean(self.fit.signal**2, 6)[self.order + self.rows]
        if np.median(np.exp(self.central[2, rows]) / local_power[rows]) < _NEGLIGIBLE:
            return 0.0
        power = np.sum(self.residuals**2)
        found = [abs(np.sum(self.residuals[:, lag:] * self.residuals[:, :-lag])) / power for lag in range(1, 16)]
        return float(max(found) - 3 / np.sqrt(self.fit.usable.sum()))

    def straddled_peaks(self) -> tuple[float, float] | None:
        """Find two peaks of the signal's spectrum, in Hz, if the track mostly keeps to the valley between them."""
        view, track = self.coordinate.zoom, self.poles(self.central)[0]
        middle = np.median(track) - view.low
        band = max(middle - 0.15 * np.median(track), 0), middle + 0.15 * np.median(track)
        for parts, depth in ((4, 5.0), (8, 3.5), (16, 2.5), (32, 2.0)):  # more frames leave less to chance
            if len(self.fit.signal) < 32 * parts:
                break
            spectra = short_time_spectra(
                self.fit.signal[:, None], 1 / view.rate, len(self.fit.signal) // parts, band, padding=2
            )
            if len(lines := spectra.frequencies + view.low) < 7:
                break
            power = spectra.equalised().power.mean(axis=0)
            here = int(np.clip(np.searchsorted(lines, np.median(track)), 1, len(lines) - 1))
            left, right = int(power[:here].argmax()), here + int(power[here:].argmax())
            between = np.mean((track > lines[left]) & (track < lines[right]))
            if between > 0.8 and min(power[left], power[right]) > depth * np.median(np.interp(track, lines, power)):
                return float(lines[left]), float(lines[right])
        return None

    def stationary_hz(self) -> float | None:
        """Give the frequency that an autoregression with constant coefficients and variance finds in the signal."""
        lagged = sliding_window_view(self.fit.signal, self.order + 1)[self.fit.usable, ::-1]
        roots = np.roots(np.r_[1, -np.linalg.lstsq(lagged[:, 1:], lagged[:, 0])[0]])
        if not len(roots := roots[roots.imag > 0]):
            return None
        root, view = roots[np.argmax(np.abs(roots))], self.coordinate.zoom
        pole = complex(np.log(abs(root)) * view.rate, 2 * np.pi * view.angle_to_hz(np.angle(root)))
        return frequency_and_damping(pole)[0]

    def power(self, frequencies: Array, time: Array, drawn: bool) -> Array:
        """Give the coordinate's one-sided PSD, shape (draws or 1, instants, frequencies); zero off its band."""
        view, prewhiteners = self.coordinate.zoom, np.concatenate(self.prewhiteners)
        paths, prewhiteners = (
            (self.draws, prewhiteners) if drawn else (self.central[None], prewhiteners.mean(axis=0)[None])
        )
        reflection1, reflection2, forcing = np.moveaxis(self.at(time, paths), 1, 0)[..., None]
        inside = np.clip(frequencies, view.low, view.high)
        delay = np.exp(-2j * np.pi * (inside - view.low) / view.rate)
        regimes = (self.at(time, self.fit.loud[self.rows] * 1.0) > 0.5).astype(int)
        fixed = 1 - prewhiteners[:, regimes] @ delay ** np.arange(1, self.order - 1)[:, None]
        fixed = fixed * view.correction(self.fit.kind, self.coordinate.frequency, inside)
        lags = (1 - reflection1 * (1 + reflection2) * delay + reflection2 * delay**2) * fixed
        return 2 / view.rate * self.fit.scale**2 * np.exp(forcing) / np.abs(lags) ** 2 * (inside == frequencies)
