"""The options of every command that reads records: the command-line form of `ReadOptions`."""

from typing import Annotated, Any

from typer import Option

_Span = tuple[float, float]


def _option(kind: Any, metavar: str, text: str) -> tuple[Any, None]:
    return Annotated[kind | None, Option(metavar=metavar, help=text)], None


READING: dict[str, tuple[Any, Any]] = {
    "channels": _option(str, "A,B", "Use these channels only."),
    "rate": _option(float, "HZ", "Sampling rate, if the files state none."),
    "dt": _option(float, "S", "Time step, in place of --rate."),
    "unit": _option(str, "NAME", "Unit of channels that state none, such as gal or g."),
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
    "time_column": _option(str, "TITLE", "The column of times, as 'stamp [ms]' or 3, or none."),
    "decimal": _option(str, "MARK", "The decimal mark, . or , where a table leaves it open."),
    "encoding": _option(str, "NAME", "The encoding of text, such as cp932, if it is misjudged."),
}
"""Each option's annotation and default."""
