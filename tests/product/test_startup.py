import os
import subprocess
import sys

import yure

FIT = """
import yure
from numba.core import event

with event.install_recorder("numba:compile") as compiles:
    yure.demo()
print(len(compiles.buffer))
"""


def python(code, **environment):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()[-1]


def loaded_by(*arguments):
    code = f"import sys, yure._cli as c; c.application()({list(arguments)}, standalone_mode=False); print(*sys.modules)"
    return set(python(code).split())


def test_help_imports_nothing_heavy():
    assert not loaded_by("--help") & {"numpy", "pydantic", "rich"}


def test_info_never_imports_numba(tmp_path):
    (tmp_path / "a.csv").write_text("time,a\n" + "".join(f"{t / 10},{t * t % 7}\n" for t in range(50)))
    modules = loaded_by("info", str(tmp_path / "a.csv"), "--out", str(tmp_path / "out"))
    assert "matplotlib" in modules
    assert "numba" not in modules


def test_a_second_run_compiles_nothing_and_keeps_no_code_in_the_package():
    assert yure.demo().status == "ok"
    assert python(FIT) == "0"
    package = os.path.dirname(yure.__file__)  # noqa: PTH120
    assert not [name for _, _, names in os.walk(package) for name in names if name.endswith((".nbi", ".nbc"))]


def test_an_unusable_cache_folder_gives_way_to_the_usual_one(tmp_path):
    (tmp_path / "file").touch()
    code = "from yure._compiled.jit import _cache_root; print(_cache_root())"
    assert python(code, YURE_CACHE=str(tmp_path / "file/cache"), XDG_CACHE_HOME=str(tmp_path)) == str(tmp_path / "yure")
