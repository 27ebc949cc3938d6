"""The public function `track`, which follows modes or parameters through one record."""

from collections.abc import Mapping
from typing import Any, Unpack

from yure._core.errors import InputError, require_choice
from yure._estimation.methods import TRACK_METHODS
from yure._records.loading import Data, ReadOptions
from yure._results.result import Result

_WITHOUT_MODEL = ("tv-var", "stft")
_WITH_MODEL = ("auto", *TRACK_METHODS)


def track(
    data: Data,
    *,
    model: Any = None,
    method: str | None = None,
    band: tuple[float, float] | None = None,
    order: int | None = None,
    burn: int | None = None,
    draws: int | None = None,
    chains: int | None = None,
    published: bool = False,
    seed: int = 0,
    settings: Mapping[str, Any] | None = None,
    **reading: Unpack[ReadOptions],
) -> Result:
    """Follow a structure's modes, or a model's parameters, through a record.

    Parameters
    ----------
    data : path, list of paths, array (samples, channels), mapping, data frame or Record
    model : path, dict or Model, optional
        A model file, a dictionary of the same form, or a `yure.Model` of your own. Its unknown parameters are
        tracked from the input and the response. Without one, frequency, damping and shape are tracked from the
        response alone.
    method : str, optional
        Without a model, "tv-var" (the default: a Bayesian time-varying vector autoregression) or "stft" (the ridge
        of a short-time Fourier transform). With one, "auto" (the default), the Kalman filters "ekf" and "ukf", or
        the particle filters "mcf" and "hybrid".
    band : (float, float), optional
        The frequencies of interest in Hz. It should hold the modes at their highest and at their lowest.
    order : int, optional
        The lags of the autoregression ("tv-var"). Two describe one mode per signal.
    burn, draws, chains : int, optional
        The sweeps that each chain discards, the sweeps that it keeps, and the number of chains ("tv-var").
    published : bool
        Run the model of Matsuoka and Kaito (2012) on the samples as they are ("tv-var").
    seed : int
        Seed of the random numbers.
    settings : mapping, optional
        For "tv-var" and "stft":

        - ``unloaded``: the first mode's unloaded frequency in Hz, if it is known.
        - ``span``, ``bridge_mass``, ``axle_masses``, ``axle_positions``: text with units, such as "22 m", for the
          added-mass prediction.
        - ``modes``: the most modes to track (not with `published`).
        - ``spectra_at``: times in seconds at which to tabulate spectra ("tv-var").
        - ``signal``: "auto", "sampled", "displacement", "velocity" or "acceleration" ("tv-var", not `published`).
        - ``opening``, ``drift_prior_factor``, ``max_damping``: the seconds from which the priors are learned, a
          factor on the prior of the random walk's covariance, and the most damping of a physical pole (`published`).
        - ``frame``: the length of a frame in seconds ("stft").

        For every method with a model, and chosen from the record unless given:

        - ``output_noise_std``, ``input_noise_std``: the standard deviations of the sensors' noise, in SI units.
        - ``output_noise_ratio``, ``input_noise_ratio``: the same, as ratios to each signal's root mean square.
        - ``drift_per_root_second``: the standard deviation of a parameter's relative change over one second.

        For "ekf" and "ukf" also ``prior_width``, ``at_rest``, ``offsets``, ``substeps`` and ``spread``. For "mcf" and
        "hybrid" also ``particles``, ``runs``, ``lag``, ``noise``, ``resample_below``, ``stirring``, ``jumps``,
        ``incremental`` and ``report_levels``, and for "hybrid" ``merged`` and ``pooled``. The older names ``drift``,
        ``output_noise`` and ``input_noise`` still work, with a meaning that depends on the method.
    **reading
        The keywords of `yure.read`.

    Returns
    -------
    Result
        `time` is in seconds from the record's first sample, and `tracks` holds each quantity at those times
        with its 95 % band and its grade: ``mode1.frequency`` in Hz, ``mode1.damping_ratio`` and so on, or the
        model's parameters in SI units. After "tv-var", `draws` holds the posterior draws (draws, times) of each
        frequency and damping ratio.
    """
    method = chosen_method(method, model is not None)
    sampling = {"order": order, "burn": burn, "draws": draws, "chains": chains, "published": published or None}
    given = {name: value for name, value in sampling.items() if value is not None}
    if given and method != "tv-var":
        remedy = "`model`" if model is not None else f"`method='{method}'`"
        raise InputError(f"`{next(iter(given))}` belongs to `method='tv-var'`. Leave it out, or leave out {remedy}.")
    if model is not None:
        from yure._api.track_model import track_model

        return track_model(model, data, method=method, band=band, seed=seed, settings=settings, reading=reading)
    from yure._api.track_response import track_response

    return track_response(data, method=method, band=band, sampling=given, seed=seed, settings=settings, reading=reading)


def chosen_method(method: str | None, has_model: bool) -> str:
    """Give the default method, or check that the one asked for goes with having a model or not."""
    own = _WITH_MODEL if has_model else _WITHOUT_MODEL
    if method is None:
        return own[0]
    if has_model and method in _WITHOUT_MODEL:
        raise InputError(
            f"`method='{method}'` works from the response alone. Leave out `model`, or leave out `method`."
        )
    if not has_model and method in _WITH_MODEL:
        raise InputError(f"`method='{method}'` tracks the parameters of a model. Give a `model`.")
    require_choice("method", method, own)
    return method
