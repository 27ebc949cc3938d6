"""The options of every command that reads records: the command-line form of `ReadOptions`."""

from typing import Annotated, Any

from typer import Option

Channels = Annotated[str | None, Option(metavar="A,B", help="Use these channels only.")]
Rate = Annotated[float | None, Option(metavar="HZ", help="Sampling rate, if the files state none.")]
Step = Annotated[float | None, Option(metavar="S", help="Time step, in place of --rate.")]
Unit = Annotated[
    str | None, Option(metavar="NAME", help="Unit of channels that state none: gal, or 'force=kN,roof=g'.")
]
TimeColumn = Annotated[str | None, Option(metavar="TITLE", help="The column of times, as 'stamp [ms]' or 3, or none.")]
Decimal = Annotated[str | None, Option(metavar="MARK", help="The decimal mark, where a table leaves it open.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="The encoding of text, such as cp932, if misjudged.")]

_Span = tuple[float, float]


def _option(kind: Any, metavar: str, text: str) -> tuple[Any, None]:
    return Annotated[kind | None, Option(metavar=metavar, help=text)], None


READING: dict[str, tuple[Any, Any]] = {
    "channels": (Channels, None),
    "rate": (Rate, None),
    "dt": (Step, None),
    "unit": (Unit, None),
    "window": _option(_Span, "START END", "Use these seconds only."),
    "gain": _option(str, "A=G,B=G", "Multiply all channels, or those named: 'roof=-1,base=0.5 g'."),
    "baseline": _option(_Span, "START END", "Subtract the mean of these quiet seconds."),
    "detrend": _option(str, "TREND", "Subtract a mean, linear, quadratic or cubic trend."),
    "highpass": _option(float, "HZ", "Remove lower frequencies, without phase shift."),
    "lowpass": _option(float, "HZ", "Remove higher frequencies, without phase shift."),
    "resample": _option(float, "HZ", "Change to this sampling rate, without aliasing."),
    "decimate": _option(int, "FACTOR", "Divide the sampling rate, without aliasing."),
    "convert_to": _option(str, "QUANTITY", "acceleration, velocity or displacement, for all or as A=velocity."),
    "relative_to": _option(str, "CHANNEL", "Subtract this channel from the others."),
    "ignore_start": (Annotated[bool, Option("--ignore-start", help="Take all files to begin together.")], False),
    "time_column": (TimeColumn, None),
    "decimal": (Decimal, None),
    "encoding": (Encoding, None),
}
"""Each option's annotation and default."""
