"""What a storey's spring is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from yure._compiled.runge_kutta import Lanes
from yure._core.arrays import Array
from yure._model.parameters import Parameter

Law = Callable[[Lanes, Lanes, tuple[Lanes, ...], tuple[Lanes, ...]], tuple[Lanes, tuple[Any, ...], tuple[Any, ...]]]

STIFFNESS = Parameter("stiffness", "N/m", positive=True)
YIELD_DISPLACEMENT = Parameter("yield_displacement", "m", positive=True)
POST_YIELD_RATIO = Parameter("post_yield_ratio", high=1.0)
EXPONENT = Parameter("exponent", low=0.25, high=25.0, positive=True)


@dataclass(frozen=True, eq=False)
class Spring:
    """A force-drift law.

    Attributes
    ----------
    name : str
        The word for it in model files.
    law : callable
        ``law(drift, velocity, memory, parameters)`` returns the force, the memory's rates of change, and the
        memory brought back within its limits. The last two arguments and results are tuples.
    parameters : tuple of Parameter
        `stiffness` first.
    memory : int
        The number of internal states, all zero at rest.
    guess : callable
        ``guess(stiffness, drift, draws)`` gives parameters of a spring with about that secant stiffness at that
        peak drift. `draws` holds a number between 0 and 1 per parameter, which span what is plausible.
    canonical : callable
        Reorders parameters, where several sets describe one spring.
    reductions : callable
        The simpler laws, other than the linear one, that these parameters may amount to, with their parameters.
    """

    name: str
    law: Law
    parameters: tuple[Parameter, ...]
    memory: int
    guess: Callable[[float, float, Array], Sequence[float]]
    canonical: Callable[[Array], Array] = np.asarray
    reductions: Callable[[Array], Sequence[tuple[str, Array]]] = lambda values: ()

    def elastic_stiffness(self, values: Array) -> Array:
        """Compute the tangent stiffness at rest by a finite difference, for `values` (parameters, ...)."""
        rest, tiny = np.zeros_like(values[0]), 1e-100
        with np.errstate(all="ignore"):
            _, rates, _ = self.law(rest, rest + 1, (rest,) * self.memory, tuple(values))
            return self.law(rest + tiny, rest, tuple(tiny * rate for rate in rates), tuple(values))[0] / tiny

    def magnitudes(self, values: Array) -> Array:
        """Give a natural size for each parameter, which stays positive where its value is zero."""
        powered = sum(abs(value) for value, p in zip(values, self.parameters, strict=True) if p.exponent)
        sizes = []
        for value, parameter in zip(np.abs(values), self.parameters, strict=True):
            by_unit = {"1": max(value, 1.0), "N/m": values[0]}
            sizes.append((powered if parameter.exponent else by_unit.get(parameter.unit, value)) or 1.0)
        return np.array(sizes)

    def pivots(self, values: Array) -> Array:
        """Give the force at which each parameter with an `exponent` cancels the stiffness, and 1 for the others."""
        named = {parameter.name: value for parameter, value in zip(self.parameters, values, strict=True)}
        pairs = zip(self.parameters, self.magnitudes(values), strict=True)
        return np.array([(values[0] / size) ** (1 / named[p.exponent]) if p.exponent else 1.0 for p, size in pairs])


def between(low: float, high: float, draw: float) -> float:
    """Interpolate from `low` to `high` on a logarithmic scale, as `draw` goes from 0 to 1."""
    return float(low * (high / low) ** draw)


def yielding_guess(secant: float, drift: float, draws: Array) -> tuple[float, float, float]:
    """Guess the initial stiffness, yield displacement and post-yield ratio behind an equivalent linear stiffness."""
    ductility, ratio = between(1.05, 40, draws[1]), between(0.02, 0.6, draws[2])
    # An equivalent linear fit is stiffer than the secant at the peak, as most cycles are smaller.
    softening = ratio + (1 - ratio) / ductility ** (0.1 + 0.8 * draws[0])
    return secant / softening, drift / ductility, ratio
