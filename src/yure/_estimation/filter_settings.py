"""These settings mean the same to every Kalman and particle filter that takes them."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import NonNegativeFloat, PlainSerializer, PositiveFloat, field_validator

from yure._core.arrays import Array
from yure._core.errors import InputError
from yure._core.settings import LISTED, Settings
from yure._estimation.problem import Problem

Side = Literal["input", "output"]

_NOISE = ("output_noise_std", "output_noise_ratio", "input_noise_std", "input_noise_ratio")
SHARED_IN_FIT: Mapping[str, tuple[str, ...]] = {
    **dict.fromkeys(_NOISE, ("ekf", "ek-wgi", "adaptive-ekf", "af-awp", "ukf", "mcf", "hybrid")),
    "sigma_point_distance": ("ukf",),
    "cloud_width": ("mcf", "hybrid"),
    "adaptation_window": ("adaptive-ekf", "af-awp"),
}
"""Each unambiguous setting of `fit` is taken by these methods."""
SHARED_IN_TRACK: Mapping[str, tuple[str, ...]] = {
    **dict.fromkeys((*_NOISE, "drift_per_root_second"), ("ekf", "ukf", "mcf", "hybrid")),
    "sigma_point_distance": ("ukf",),
}
"""Each unambiguous setting of `track` is taken by these methods."""

# A result echoes one ratio for all channels as the plain number that it was given as.
_ONE_AS_NUMBER = PlainSerializer(lambda values: values[0] if len(values) == 1 else values)


def shared_settings(
    settings: Mapping[str, Any] | None, shared: Mapping[str, tuple[str, ...]], method: str
) -> dict[str, Any]:
    """Pick those of the `shared` settings that a method takes."""
    return {key: value for key, value in (settings or {}).items() if method in shared.get(key, ())}


class NoiseSettings(Settings):
    """The white noise on the channels is stated for all of them or for each, and is otherwise learnt.

    A ``_std`` is a standard deviation in SI, and a ``_ratio`` is relative to the channel's RMS about its mean.
    `ALTERNATIVES` lists the pairs of fields that state one thing in two ways.
    """

    ALTERNATIVES: ClassVar[tuple[tuple[str, str], ...]] = (
        ("output_noise_std", "output_noise_ratio"),
        ("input_noise_std", "input_noise_ratio"),
    )

    output_noise_std: Annotated[tuple[PositiveFloat, ...], LISTED] | None = None
    output_noise_ratio: Annotated[tuple[PositiveFloat, ...], LISTED, _ONE_AS_NUMBER] | None = None
    input_noise_std: Annotated[tuple[NonNegativeFloat, ...], LISTED] | None = None
    input_noise_ratio: Annotated[tuple[NonNegativeFloat, ...], LISTED, _ONE_AS_NUMBER] | None = None

    @field_validator(*_NOISE, mode="before")
    @classmethod
    def _plain_numbers(cls, given: Any) -> Any:
        try:
            np.asarray(given.split(",") if isinstance(given, str) else given, dtype=float)
        except (TypeError, ValueError):
            raise ValueError(
                "should be plain numbers without names or units (a standard deviation in SI): one for all channels, "
                "as in 0.03, or one for each in the model's order, as in 0.03,0.05"
            ) from None
        return given

    @classmethod
    def given(cls, settings: Mapping[str, Any] | None) -> Self:
        """Check the user's settings, of which no two may state the same thing."""
        chosen = super().given(settings)
        written = {name: synonym for synonym, name in cls.SYNONYMS.items() if (settings or {}).get(name) is None}
        for pair in cls.ALTERNATIVES:
            if all(getattr(chosen, name) is not None for name in pair):
                first, second = (written.get(name, name) for name in pair)
                raise InputError(f"`settings`: '{first}' and '{second}' state the same thing. Give just one of them.")
        return chosen

    def states_noise(self, side: Side) -> bool:
        return any(getattr(self, f"{side}_noise_{form}") is not None for form in ("std", "ratio"))

    def per_channel(self, name: str, channels: int) -> Array | None:
        """Give the noise setting of this name for each of so many channels, or None if it is not stated."""
        values = getattr(self, name)
        if values is None:
            return None
        if len(values) not in (1, channels):
            side = name.partition("_")[0]
            raise InputError(
                f"`settings['{name}']`: has {len(values)} values, and the model has {channels} {side}s. "
                "Give one for all, or one for each."
            )
        return np.resize(np.array(values, dtype=float), channels)

    def noise_stds(self, side: Side, problem: Problem) -> Array | None:
        """Give the stated noise (channels,) of the inputs or the outputs in SI, or None if it is to be learnt."""
        sizes = _sizes(side, problem)
        ratios = self.per_channel(f"{side}_noise_ratio", len(sizes))
        return self.per_channel(f"{side}_noise_std", len(sizes)) if ratios is None else ratios * sizes

    def noise_ratios(self, side: Side, problem: Problem) -> Array | None:
        """Give the same noise (channels,) relative to each channel's RMS about its mean."""
        sizes = _sizes(side, problem)
        stds = self.per_channel(f"{side}_noise_std", len(sizes))
        return self.per_channel(f"{side}_noise_ratio", len(sizes)) if stds is None else stds / sizes


def _sizes(side: Side, problem: Problem) -> Array:
    return problem.output_sizes if side == "output" else problem.inputs.std(axis=0)
