import ast
import re
from pathlib import Path

import numpy as np
import pytest

import yure
from yure._cli.flags import with_flags

ARGUMENTS = ("rate", "band", "method", "published", "ignore_start", "time_column", "channels", "gain", "settings")
SOURCE = Path(yure.__file__).parent
# A drafted model file is read beside a terminal, whichever way it was made.
DRAFTS = ("drafting.py", "draft.py", "placement.py")


@pytest.mark.parametrize(
    ("mention", "flag"),
    [
        ("`rate`", "--rate"),
        ("`ignore_start`", "--ignore-start"),
        ("`rate=200`", "--rate 200"),
        ("`rate=HZ`", "--rate HZ"),
        ("`band=(0.5, 12)`", "--band 0.5 12"),
        ("`band=(LOW, HIGH)`", "--band LOW HIGH"),
        ("`method='pem'`", "--method pem"),
        ("`published=True`", "--published"),
        ("`time_column='stamp [ms]'`", "--time-column 'stamp [ms]'"),
        ("`channels=['roof', 'floor 1']`", "--channels 'roof,floor 1'"),
        ("`settings`", "--set"),
        ("`settings['lag']`", "--set lag"),
        ("`settings={'lag': 2}`", "--set lag=2"),
        ("`settings={'lag': N}`", "--set lag=N"),
        ("`settings={'search': False}`", "--set search=false"),
        ("`settings={'noise': 'student'}`", "--set noise=student"),
        ("`settings={'frequencies': (1.5, 4)}`", "--set frequencies=1.5,4"),
        ("`settings={'lag': 2, 'runs': 3}`", "--set lag=2 --set runs=3"),
    ],
)
def test_each_form_of_mention_becomes_what_one_would_type(mention, flag):
    assert with_flags(f"{mention}: give {mention} (or {mention}).", ARGUMENTS) == f"{flag}: give {flag} (or {flag})."


@pytest.mark.parametrize(
    "text",
    [
        "The rate of band=3 is in `mass` and `Rate`.",
        "This command has no `scheduler`.",
        "A lone ` before rate, and `rate\n` across lines.",
        "There is no channel '`rate`'.",
        "data/`rate`/a.csv, a`band`.csv and `rate`.csv: cannot be read.",
    ],
)
def test_text_that_only_looks_like_a_mention_is_left_alone(text):
    assert with_flags(text, ARGUMENTS) == text


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", ["{[]}", "1+", "print(1)", "a\0b"])
def test_a_value_that_is_no_literal_is_shown_as_it_is(value):
    assert with_flags(f"`gain={value}`", ARGUMENTS) == f"--gain {value}"


def test_an_error_names_the_argument_in_python_and_the_flag_on_the_command_line(write, cli):
    path = write("\n".join(map(str, np.sin(np.arange(99)))))
    with pytest.raises(yure.InputError) as raised:
        yure.info(path, rate=100, dt=0.01)
    assert str(raised.value) == "Give `rate` or `dt`, not both."
    assert cli("info", path, "--rate", 100, "--dt", 0.01).stderr == "error: Give --rate or --dt, not both.\n"


def test_warnings_notes_and_diagnoses_name_flags_in_the_json_and_in_the_report(write, cli, tmp_path):
    path = write("\n".join(map(str, np.sin(0.3 * np.minimum(np.arange(400), 200)))))
    result, done = yure.info(path, rate=100), cli("info", path, "--rate", 100, "--json", "--out", tmp_path / "out")
    assert result.warnings[0].endswith("Choose a `window`.")
    assert result.notes[-1].endswith("Give `unit`.")
    assert done.json["warnings"] == [result.warnings[0].replace("`window`", "--window")]
    assert done.json["diagnoses"][0]["text"] == done.json["warnings"][0]
    assert done.json["notes"][-1].endswith("Give --unit.")
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "Choose a --window." in page
    assert "Histories" in page


def test_no_text_outside_the_command_line_holds_a_flag():
    found = [
        f"{path.relative_to(SOURCE)}:{node.lineno}"
        for path in SOURCE.rglob("*.py")
        if path.parent.name != "_cli" and path.name not in DRAFTS
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant)
        and isinstance(node.value, str)
        and re.search(r"(?<![\w-])--[a-z]", node.value)
    ]
    assert found == []
