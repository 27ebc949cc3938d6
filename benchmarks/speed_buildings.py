"""Whole commands on tall buildings, each in a process of its own, once compiled.

The real tower is the 20-storey Atwood building in the Anchorage earthquake of 2018 (USGS), from 0.15 to 4 Hz, beside
`yure modes` on the same channels. The simulated towers bend, have five sensors, and are fitted up to their fifth mode.
"""

import json
import os
import sys
import tempfile
import tomllib
from pathlib import Path

from harness import Figure, in_fresh_process, show

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from towers import Tower

COMMAND = "from yure._cli import application\napplication()({!r}, standalone_mode=False)"


def command(*arguments):
    return in_fresh_process(COMMAND.format([*map(str, arguments), "--json"]))


def real_tower(folder):
    record, band = folder / "2018.zip", ("--band", 0.15, 4)
    for name, file, most in (("planar", "east-west.toml", 8), ("spatial", "spatial.toml", 30)):
        model = tomllib.loads((folder / file).read_text())
        inputs = model["input"] if isinstance(model["input"], list) else [model["input"]]
        channels = ",".join(table["channel"] for table in (*inputs, *model["output"]))
        modes = min(command("modes", record, "--channels", channels, *band)[0] for _ in range(2))
        seconds, memory = command("fit", folder / file, record, *band)
        detail = f"{seconds:.1f} s against {modes:.1f} s"
        yield Figure(f"The real tower's {name} fit, against modes", seconds / modes, "×", at_most=most, detail=detail)
        yield Figure(f"Peak memory of the {name} fit", memory, "MB", at_most=1000)


def simulated_tower(storeys, folder):
    tower, floors = Tower(storeys, bending=0.4), range(storeys // 5, storeys + 1, storeys // 5)
    record = tower.record(floors=floors, samples=6000)
    rows = (",".join(map(str, row)) for row in zip(*record.values(), strict=True))
    (folder / "record.csv").write_text("\n".join([",".join(record), *rows]))
    lines = ['kind = "building"', '[input]\nchannel = "ground"']
    for key in ("storey", "output"):
        for table in tower.model(floors)[key]:
            lines += [f"[[{key}]]", *(f"{name} = {json.dumps(value)}" for name, value in table.items())]
    (folder / "model.toml").write_text("\n".join(lines))
    arguments = "fit", folder / "model.toml", folder / "record.csv", "--band", 0.05, tower.modes[0][4] / 6
    return min(command(*arguments)[0] for _ in range(2))


def measure():
    with tempfile.TemporaryDirectory() as folder:
        twenty, forty = (simulated_tower(storeys, Path(folder)) for storeys in (20, 40))
    yield Figure(
        "Forty storeys against twenty", forty / twenty, "×", at_most=6, detail=f"{forty:.1f} s against {twenty:.1f} s"
    )
    if data := os.environ.get("YURE_DATA"):
        yield from real_tower(Path(data) / "real/atwood-tower")


if __name__ == "__main__":
    show(measure())
