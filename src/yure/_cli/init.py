import inspect
import sys
from pathlib import Path
from typing import Annotated

from typer import Option

import yure
from yure._cli.common import Files, messages_and_refusals
from yure._cli.reading import Channels, Decimal, Encoding, Rate, Step, TimeColumn, Unit
from yure._structures.kinds import KINDS


def init(
    files: Files,
    kind: Annotated[str, Option(metavar="NAME", help=f"The model: {', '.join(KINDS)}.")] = "shear",
    input: Annotated[str | None, Option(metavar="CH", help="The base acceleration or force; else a guess.")] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write to this new file, and print nothing.")] = None,
    channels: Channels = None,
    rate: Rate = None,
    dt: Step = None,
    unit: Unit = None,
    time_column: TimeColumn = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
) -> None:
    """Draft a commented model file from the channels in these files."""
    with messages_and_refusals(inspect.signature(init).parameters) as tell:
        draft = yure.init(
            files,
            kind=kind,
            input=input,
            out=out,
            channels=channels,
            rate=rate,
            dt=dt,
            unit=unit,
            time_column=time_column,
            decimal=decimal,
            encoding=encoding,
        )
        if out is None:
            # TOML is UTF-8, whatever the terminal's encoding.
            sys.stdout.buffer.write(draft.encode(errors="replace"))
        else:
            tell(f"Model: {out}. Go through the lines marked CHECK before you fit it.")
