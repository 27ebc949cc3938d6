"""What all commands share: options, output and exit status."""

import inspect
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from yure._cli.flags import result_with_flags, with_flags
from yure._cli.reading import READING
from yure._core.errors import InputError

if TYPE_CHECKING:
    from yure._results.result import Result

Files = Annotated[list[Path], Argument(metavar="FILE...", help="Record files, folders or zip archives.")]
Band = Annotated[tuple[float, float] | None, Option(metavar="LOW HIGH", help="Frequencies of interest, in Hz.")]
Seed = Annotated[int, Option(min=0, metavar="N", help="Seed of the random numbers.")]
Assignments = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="A setting of the method; see the manual.")
]

_OUTPUT: dict[str, tuple[Any, Any]] = {
    "as_json": (Annotated[bool, Option("--json", help="Print the result as JSON, and nothing else.")], False),
    "out": (
        Annotated[Path | None, Option(metavar="DIR", help="Write report.html, result.json and CSV tables.")],
        None,
    ),
}


def settings_from(assignments: list[str] | None) -> dict[str, str]:
    if wrong := [text for text in assignments or () if "=" not in text]:
        raise InputError(f"--set {wrong[0]}: write it as KEY=VALUE.")
    return {key.strip().replace("-", "_"): value.strip() for key, value in (a.split("=", 1) for a in assignments or ())}


def _is_option(parameter: inspect.Parameter) -> bool:
    return parameter.default is not inspect.Parameter.empty


def command(function: Callable[..., "Result"]) -> Callable[..., None]:
    """Make a command of a function that returns a result.

    It gains --json and --out, and the reading options if it takes ``**reading``. If it declares `out`
    itself, it is told the folder as well.
    """
    declared = inspect.signature(function).parameters
    shared = {**(READING if "reading" in declared else {}), **_OUTPUT}
    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [parameter for name, parameter in declared.items() if name != "reading"] + [
        inspect.Parameter(name, keyword, annotation=annotation, default=default)
        for name, (annotation, default) in shared.items()
        if name not in declared
    ]

    flagged = {"settings" if p.name == "assignments" else p.name for p in parameters if _is_option(p)}

    def run(**arguments: Any) -> None:
        as_json = arguments.pop("as_json")
        out = arguments["out"] if "out" in declared else arguments.pop("out")
        given = {k: v for k, v in arguments.items() if k in declared or v != READING[k][1]}
        _present(lambda: function(**given), as_json, out, flagged)

    run.__name__, run.__doc__ = function.__name__, function.__doc__
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


@contextmanager
def messages_and_refusals(arguments: Collection[str]) -> Iterator[Callable[[str], None]]:
    """Show progress, and turn bad input into a message and exit status 2.

    Messages name the command's `arguments` by their flags. Yields a way to tell the user more.
    """
    from rich.console import Console

    from yure._cli.progress import TerminalProgress
    from yure._core.progress import listening
    from yure._report.terminal import literal

    messages = Console(stderr=True, soft_wrap=True)
    try:
        with listening(TerminalProgress(messages)):
            yield lambda text: messages.print(literal(text))
    except (InputError, MemoryError) as error:
        cause = (
            "Out of memory. Use fewer --channels or a shorter --window." if isinstance(error, MemoryError) else error
        )
        messages.print(literal("error:", "bold red"), literal(with_flags(str(cause), arguments)))
        raise typer.Exit(2) from None


def _present(work: Callable[[], "Result"], as_json: bool, out: Path | None, arguments: Collection[str]) -> None:
    from rich.console import Console

    from yure._core.progress import task
    from yure._report.terminal import show

    with messages_and_refusals(arguments) as tell:
        if out is not None and out.exists() and not out.is_dir():
            raise InputError(f"{out}: is a file. Give --out a folder.")
        result = result_with_flags(work(), arguments)
        if as_json:
            print(result.to_json())
        else:
            console = Console()
            show(result, console if console.is_terminal else Console(width=140))
        if out is not None:
            with task("Writing the report"):
                report = result.save(out)
            tell(f"Report: {report}")
        if result.status == "failed":
            if as_json:
                tell(" ".join(["failed:", result.summary, *result.warnings]))
            raise typer.Exit(1)
