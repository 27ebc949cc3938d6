"""A result in the terminal."""

import io
import re

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from yure._report.tables import text_tables
from yure._results.result import Result

_STYLES = {"ok": "bold green", "doubtful": "bold yellow", "failed": "bold red"}


def literal(text: str, style: str = "") -> Text:
    """Users' text, safe from being read as markup or as terminal control codes."""
    return Text(re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\ufffd", text), style=style)


def show(result: Result, console: Console) -> None:
    """Print the tables and then the verdict, which so stays in view."""
    for table in text_tables(result):
        grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for title, numeric in zip(table.header, table.numeric, strict=True):
            grid.add_column(literal(title), justify="right" if numeric else "left", overflow="fold")
        for row in table.rows:
            grid.add_row(*map(literal, row))
        console.print(literal(table.title, "bold"), grid, sep="\n")
        if table.caption:
            console.print(literal(table.caption, "dim"))
        console.print()
    console.print(literal(f"{result.status}:", _STYLES[result.status]), literal(result.summary))
    for warning in result.warnings:
        console.print(literal(f"! {warning}", "yellow"))
    for note in result.notes:
        console.print(literal(f"- {note}", "dim"))


def as_text(result: Result) -> str:
    buffer = io.StringIO()
    show(result, Console(file=buffer, width=110, force_jupyter=False, color_system=None))
    return buffer.getvalue()
