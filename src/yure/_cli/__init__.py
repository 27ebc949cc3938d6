"""The command line. Nothing heavy is imported until a command runs."""

import io
import sys
from typing import Annotated

import typer

from yure._cli import batch, demo, fit, info, init, modes, reproduce, simulate, track
from yure._core.version import __version__

_COMMANDS = (
    demo.demo,
    info.info,
    init.init,
    modes.modes,
    fit.fit,
    track.track,
    simulate.simulate,
    reproduce.reproduce,
    batch.batch,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"yure {__version__}")
        raise typer.Exit


def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Frequencies, damping, stiffness and hysteresis of buildings and bridges from vibration records."""


def application() -> typer.Typer:
    app = typer.Typer(
        callback=_overview,
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["--help", "-h"]},
    )
    for command in _COMMANDS:
        app.command()(command)
    return app


def main() -> None:
    # A legacy console cannot show every channel's name, and that must not cost the result.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    application()(prog_name="yure")
