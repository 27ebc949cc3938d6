"""The recursive filters share these. They see one sample at a time, and so cannot weight errors by frequency."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from yure._core.arrays import Array
from yure._core.doubts import Doubt
from yure._estimation.problem import Problem
from yure._estimation.transform import ParameterTransform
from yure._results.charts import Line
from yure._signal import filters
from yure._signal.gaps import centred
from yure._signal.spectra import band_means, periodogram
from yure._stats.covariance import NINETY_FIVE
from yure._stats.residuals import variance_inflation

# A fourth-order Butterworth filter has rung out after this many cycles of its lowest corner.
_RINGING_CYCLES = 3
# Errors up to this many times their stated size leave a 95 % interval with a coverage of about 90 %.
_TOLERATED_EXCESS = 1.2


@dataclass(frozen=True, kw_only=True)
class _JudgedProblem(Problem):
    """Its own signals no longer show whether the structure is `quiet` at the time `judged_at`, so it is told."""

    quiet: bool
    judged_at: float

    @cached_property
    def starts_quietly(self) -> bool:
        return self.quiet if self.first_time == self.judged_at else super().starts_quietly


def with_signals(problem: Problem, inputs: Array, outputs: Array) -> Problem:
    """Copy a problem with its signals cut short or blanked, and keep its verdict on whether it starts at rest."""
    parts = {part.name: getattr(problem, part.name) for part in fields(Problem)}
    parts |= {"inputs": inputs, "outputs": outputs}
    return _JudgedProblem(**parts, quiet=problem.starts_quietly, judged_at=problem.first_time)


def within_band(problem: Problem, linear: bool = True) -> tuple[Problem, list[Doubt]]:
    """Weight the errors by the problem's band, as least squares does, by filtering the inputs and the outputs alike.

    That leaves only a linear model's relation intact. Any other keeps its signals, and gets a doubt that says so.
    `linear` is False where the structure is known to yield, whatever its model says.
    """
    if problem.band is None:
        return problem, []
    if not (linear and problem.model.time_invariant_linear):
        text = (
            "This method matched all frequencies, and not just `band`: filtered signals would obey only a linear "
            "model that is constant in time. A fit with `method='pem'` can keep to the band for any model."
        )
        return problem, [Doubt("band-not-applied", text)]
    inputs, outputs = (filters.within_band(s, problem.dt, problem.band) for s in (problem.inputs, problem.outputs))
    # At the ends the filter guesses at each signal on its own.
    ringing = min(len(outputs) // 10, round(_RINGING_CYCLES / ((problem.band[0] or problem.band[1]) * problem.dt)))
    blanked = outputs.copy()
    blanked[:ringing] = blanked[len(outputs) - ringing :] = np.nan
    return with_signals(replace(problem, outputs=outputs), inputs, blanked), []


def correlation_factor(errors: Array, outputs: Array) -> float:
    """Estimate by how many times correlated prediction errors (samples, outputs) inflate the estimates' variance."""
    spectra = (band_means(periodogram(centred(signals)), 8) + np.finfo(float).tiny for signals in (errors, outputs))
    return variance_inflation(*spectra)


def noise_excess(problem: Problem, innovations: Array) -> tuple[float, list[Doubt]]:
    """Test a stated noise against the standardised innovations (samples, outputs), whose variance should be 1.

    Give the factor by which the estimates' standard deviations must grow, and a doubt that names the cause.
    """
    counts = np.maximum(np.isfinite(innovations).sum(axis=0), 1)
    sizes = np.sqrt(np.nansum(innovations**2, axis=0) / counts)
    # Chance adds at most three standard errors of a root mean square.
    exceeded = sizes * (sizes > _TOLERATED_EXCESS + 3 / np.sqrt(2 * counts))
    if not exceeded.any():
        return 1.0, []
    factor, channel = float(exceeded.max()), problem.output_names[exceeded.argmax()]
    text = (
        f"The errors in predicting {channel} are {factor:.1f} times what the stated noise explains, and the standard "
        "deviations were widened to match. Raise the stated noise or leave it to be learnt, and check the model."
    )
    return factor, [Doubt("noise-exceeded", text, channel)]


def estimate_line(unknowns: ParameterTransform, column: int, x: Array, means: Array, stds: Array, **style: Any) -> Line:
    """Describe one unknown in SI with its 95 % band, from the variables' `means` and `stds` (points, unknowns)."""
    half_widths = NINETY_FIVE * stds * (np.arange(len(unknowns)) == column)
    value, low, high = (
        unknowns.decode(np.clip(means + side * half_widths, unknowns.low, unknowns.high).T)[unknowns.rows[column]]
        for side in (0, -1, 1)
    )
    return Line(x, value, low=low, high=high, **style)
