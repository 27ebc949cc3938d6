"""Run all benchmarks, or those whose names hold one of the given words, and print them as Markdown.

Each runs in a process of its own. Use a quiet machine for the speed ones.
"""

import ast
import os
import subprocess
import sys
from pathlib import Path

from harness import ONE_THREAD

failures = 0
for path in [*sorted(Path(__file__).parent.glob("speed_*.py")), *sorted(Path(__file__).parent.glob("accuracy_*.py"))]:
    if len(sys.argv) == 1 or any(word in path.stem for word in sys.argv[1:]):
        method = ast.get_docstring(ast.parse(path.read_text(encoding="utf-8")))
        print(f"## {path.stem.replace('_', ': ').capitalize()}\n\n{method}\n", flush=True)
        failures += bool(subprocess.run([sys.executable, path], env=os.environ | ONE_THREAD).returncode)
        print(flush=True)
sys.exit(failures)
