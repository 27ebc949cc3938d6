"""The command line. Nothing heavy is imported until a command runs."""

from importlib import import_module
from importlib.util import find_spec
from typing import Annotated

import typer

from yure._version import __version__

_COMMANDS = ("demo", "info", "init", "modes", "fit", "track", "simulate", "reproduce", "batch")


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
    for name in _COMMANDS:
        if find_spec(f"yure._cli.{name}"):
            app.command(name)(getattr(import_module(f"yure._cli.{name}"), name))
    return app


def main() -> None:
    application()(prog_name="yure")
