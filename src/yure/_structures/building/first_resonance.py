"""What a shear building's record shows up to its first resonance, whatever its stiffnesses are.

With U the base acceleration, ω₁ the first mode and r = ω² / (ω₁² − ω² + 2iζω₁ω), a floor's absolute acceleration
is (1 + φr) U there. The 1 is the building moving with the ground, and φ is positive and grows with height. A
relative acceleration lacks the 1, and a force F acts like the base acceleration −F / mass.
"""

from dataclasses import dataclass

import numpy as np

from yure._core.arrays import Array
from yure._estimation.problem import Problem
from yure._signal.filters import detrended
from yure._signal.gaps import bridged
from yure._signal.smoothing import moving_mean
from yure._signal.spectra import taper, tapered_transform
from yure._structures.building.model import ShearBuilding

_INTEGRATIONS = {"acceleration": 0, "relative-acceleration": 0, "relative-velocity": 1, "relative-displacement": 2}
_DAMPING_RATIOS = (0.01, 0.03, 0.08, 0.2, 0.5)
_FREQUENCY_STEP = 1.03
_BAND = 1.5
"""Times ω₁. A shear building's second mode lies well above this."""
_MOST_LINES = 1500
_LEAST_LINES = 8


@dataclass(frozen=True)
class Resonance:
    """For each output: the factor on the term 1 (NaN where it has none), that on r, and the share explained."""

    static: Array
    modal: Array
    explained: Array


def first_resonance(problem: Problem, model: ShearBuilding) -> Resonance | None:
    """Fit the form above, or return None if no resonance stands out."""
    omega, drive, responses = _spectra(problem, model)
    if len(omega) < 4 * _LEAST_LINES:
        return None
    absolute = np.array([quantity == "acceleration" and model.loaded_floor is None for _, quantity in model.observed])
    count = int(np.log(0.5 * omega[-1] * _BAND / omega[_LEAST_LINES]) / np.log(_FREQUENCY_STEP))
    best = []
    for natural in omega[_LEAST_LINES] / _BAND * _FREQUENCY_STEP ** np.arange(count):
        band = slice(np.searchsorted(omega, _BAND * natural))
        fits = (
            _fitted(omega[band] / natural, ratio, drive[band], responses[band], absolute) for ratio in _DAMPING_RATIOS
        )
        best.append(max(fits, key=lambda fit: fit[0]))
    merits = np.array([merit for merit, _ in best])
    # The lowest clear peak, since a higher mode may well be the stronger one.
    for index in np.flatnonzero(merits > max(0.1, 0.6 * merits.max())):
        if merits[index] == merits[max(index - 12, 0) : index + 13].max():
            return best[index][1]
    return None


def _spectra(problem: Problem, model: ShearBuilding) -> tuple[Array, Array, Array]:
    """Angular frequencies, the equivalent base acceleration, and the outputs as accelerations, partly whitened."""
    signals = np.column_stack([detrended(bridged(signal), 1) for signal in (problem.inputs[:, 0], *problem.outputs.T)])
    # A short taper spares the velocities and displacements the step between the record's ends.
    spectra = tapered_transform(signals, taper(len(signals), 0.02))
    lines = np.unique(np.geomspace(2, len(spectra) - 1, _MOST_LINES).astype(int))
    omega, spectra = 2 * np.pi * lines / (len(signals) * problem.dt), spectra[lines]
    drive = spectra[:, 0]
    if model.loaded_floor is not None:
        drive = -drive / (model.values({})[model.mass_rows].sum() if has_known_masses(model) else 1.0)
    responses = spectra[:, 1:] * (1j * omega[:, None]) ** np.array([_INTEGRATIONS[q] for _, q in model.observed])
    power = moving_mean(np.abs(drive) ** 2, 7)
    # Each octave counts alike, as far as the input has strength there.
    weights = np.sqrt(np.gradient(lines) / lines * power) / (power + 0.02 * power.max())
    return omega, weights * drive, weights[:, None] * responses


def has_known_masses(model: ShearBuilding) -> bool:
    return bool(np.isfinite(model.values({})[model.mass_rows]).all())


def _fitted(ratio: Array, damping: float, drive: Array, responses: Array, absolute: Array) -> tuple[float, Resonance]:
    """How much the resonance adds to what is explained without it, and the fit. `ratio` is ω / ω₁."""
    resonant = ratio**2 / (1 - ratio**2 + 2j * damping * ratio)
    terms = np.column_stack([drive, resonant * drive])
    gram, moments = (terms.conj().T @ terms).real, (terms.conj().T @ responses).real
    energy = (np.abs(responses) ** 2).sum(axis=0)
    static, modal = np.linalg.solve(gram, moments)
    modal = np.where(absolute, modal, moments[1] / gram[1, 1])
    explained = (np.where(absolute, static * moments[0], 0) + modal * moments[1]) / energy
    without = np.where(absolute, moments[0] ** 2 / gram[0, 0] / energy, 0)
    # Few lines are explained well by chance.
    merit = float(np.mean(explained - without)) - 2 / len(ratio)
    return merit, Resonance(np.where(absolute, static, np.nan), modal, explained)
