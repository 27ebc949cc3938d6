import ast
from pathlib import Path

ROOT = Path(__file__).parents[2]
MAKERS = ("Doubt", "about", "_doubted", "warn")


def test_every_code_in_the_source_is_in_the_manual():
    calls = (node for path in (ROOT / "src").rglob("*.py") for node in ast.walk(ast.parse(path.read_text("utf-8"))))
    codes = {
        call.args[0].value
        for call in calls
        if isinstance(call, ast.Call) and ast.unparse(call.func).split(".")[-1] in MAKERS
        if call.args and isinstance(call.args[0], ast.Constant)
    }
    manual = "".join(path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md"))
    assert len(codes) > 50
    assert not {code for code in codes if f"`{code}`" not in manual}
