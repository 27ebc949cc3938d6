"""The frequency of a simply supported beam that carries a train's axles as rigid masses.

This is the estimate in the appendix of Matsuoka and Kaito (2012), for a uniform beam, by Ritz's method.
"""

from dataclasses import dataclass

import numpy as np

from yure._core.arrays import Array
from yure._core.errors import InputError
from yure._tvvar.options import CommonSettings, positive_quantity, quantities

_SINES = 12  # the terms of Ritz's series
_KEYS = ("span", "bridge_mass", "axle_masses", "axle_positions")


def sines(places: Array, span: float, count: int) -> Array:
    """Give the beam's first mode shapes at these places, shape (..., count); zero off the span."""
    on_span = (places >= 0) & (places <= span)
    return np.sin(np.pi / span * np.multiply.outer(places, np.arange(1, count + 1))) * on_span[..., None]


@dataclass(frozen=True)
class Loading:
    """A span and its axles, in m and kg. `axle_positions` are distances along the train, from any point of it."""

    span: float
    bridge_mass: float
    axle_masses: Array
    axle_positions: Array

    @classmethod
    def given(cls, settings: CommonSettings) -> "Loading | None":
        """Read the loading from the settings, which must state all of it or none."""
        absent = [key for key in _KEYS if getattr(settings, key) is None]
        span = positive_quantity("span", settings.span, "m")
        bridge_mass = positive_quantity("bridge_mass", settings.bridge_mass, "kg")
        if len(absent) == len(_KEYS):
            return None
        if absent or span is None or bridge_mass is None:
            raise InputError(f"The added-mass prediction also needs {' and '.join(absent)} in `settings`.")
        masses = np.array(quantities("axle_masses", settings.axle_masses, "kg"))
        positions = np.array(quantities("axle_positions", settings.axle_positions, "m"))
        if not len(positions) or len(masses) not in (1, len(positions)) or np.any(masses <= 0):
            raise InputError(
                f"`settings['axle_masses']`: give one mass above zero for all axles, or one for each of the "
                f"{len(positions)} in axle_positions."
            )
        return cls(span, bridge_mass, np.broadcast_to(masses, positions.shape), positions)

    def mass_matrices(self, fronts: Array, count: int) -> Array:
        """Give the mass matrices (fronts, count, count) over the bare modal mass, with the train at each front."""
        shapes = sines(fronts[:, None] - self.axle_positions, self.span, count)
        return np.eye(count) + np.einsum("a,tai,taj->tij", 2 * self.axle_masses / self.bridge_mass, shapes, shapes)

    def frequency_ratios(self, fronts: Array, count: int = _SINES) -> Array:
        """Give the first frequency over the bare beam's, with the train's origin at each of these places."""
        flexibility = 1.0 / np.arange(1, count + 1) ** 2
        return np.linalg.eigvalsh(self.mass_matrices(fronts, count) * np.outer(flexibility, flexibility))[:, -1] ** -0.5

    def lowest_ratio(self) -> float:
        """Give the least of those ratios over the whole passage."""
        first, last = self.axle_positions.min(), self.axle_positions.max() + self.span
        fronts = np.linspace(first, last, min(int(100 * (last - first) / self.span), 20_000))
        return float(self.frequency_ratios(fronts).min())
