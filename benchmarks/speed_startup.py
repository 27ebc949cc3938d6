"""How quickly the command starts, as the best of ten fresh processes."""

import subprocess
import sys

from harness import Figure, best_time, show


def seconds(*arguments):
    return best_time(lambda: subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL), 10)


def measure():
    numpy, usage = seconds("-c", "import numpy"), seconds("-m", "yure", "--help")
    detail = f"{1e3 * usage:.0f} ms against {1e3 * numpy:.0f} ms"
    yield Figure("`yure --help` against importing NumPy", usage / numpy, "×", at_most=2, detail=detail)


if __name__ == "__main__":
    show(measure())
