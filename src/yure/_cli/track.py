from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import yure
from yure._cli.common import Assignments, Band, Files, Seed, command, settings_from
from yure._estimation.methods import TRACK_METHODS

if TYPE_CHECKING:
    from yure import Result

_METHODS = f"Without a model: tv-var (default), stft. With one: auto (default), {', '.join(TRACK_METHODS)}."


@command
def track(
    files: Files,
    model: Annotated[Path | None, Option(metavar="MODEL.toml", help="Track this model's parameters.")] = None,
    method: Annotated[str | None, Option(metavar="M", help=_METHODS)] = None,
    band: Band = None,
    order: Annotated[int | None, Option(metavar="P", help="tv-var: lags of the autoregression.")] = None,
    burn: Annotated[int | None, Option(metavar="N", help="tv-var: sweeps that each chain discards.")] = None,
    draws: Annotated[int | None, Option(metavar="N", help="tv-var: sweeps that each chain keeps.")] = None,
    chains: Annotated[int | None, Option(metavar="N", help="tv-var: independent chains.")] = None,
    published: Annotated[
        bool, Option("--published", help="tv-var: Matsuoka and Kaito's model, on the samples as they are.")
    ] = False,
    seed: Seed = 0,
    assignments: Assignments = None,
    **reading: Any,
) -> "Result":
    """Follow frequency, damping and shape, or a model's parameters, through a record."""
    return yure.track(
        files,
        model=model,
        method=method,
        band=band,
        order=order,
        burn=burn,
        draws=draws,
        chains=chains,
        published=published,
        seed=seed,
        settings=settings_from(assignments),
        **reading,
    )
