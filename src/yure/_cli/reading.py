"""The options of every command that reads records: the command-line form of `ReadOptions`."""

from typing import Annotated, Any

from typer import Option

READING: dict[str, tuple[Any, Any]] = {
    "channels": (Annotated[str | None, Option(metavar="A,B", help="Use these channels only.")], None),
    "rate": (
        Annotated[float | None, Option(metavar="HZ", help="Sampling rate, if the files state none.")],
        None,
    ),
    "dt": (Annotated[float | None, Option(metavar="S", help="Time step, in place of --rate.")], None),
    "unit": (Annotated[str | None, Option(help="Unit of channels that state none, such as gal or g.")], None),
    "window": (
        Annotated[tuple[float, float] | None, Option(metavar="START END", help="Use these seconds only.")],
        None,
    ),
}
"""Each option's annotation and default."""
