import json
import os
from pathlib import Path

# Tests already run on every core, and small matrices gain nothing from threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from yure._cli import application
from yure._synthetic.buildings import accelerometers, building, shaken
from yure._synthetic.ground_motion import earthquake

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=20,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data, which is not part of the project."""
    if not os.environ.get("YURE_DATA"):
        pytest.skip("set YURE_DATA to the folder of reference data")
    return Path(os.environ["YURE_DATA"])


@pytest.fixture
def cli():
    """Run the command in this process. The outcome has exit_code, stdout, stderr and, with --json, json."""

    def run(*arguments):
        outcome = CliRunner().invoke(application(), [str(a) for a in arguments], catch_exceptions=False)
        if "--json" in arguments and outcome.stdout:
            outcome.json = json.loads(outcome.stdout)
        return outcome

    return run


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def written(content, name="record.txt", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return written


class Frame:
    """Two storeys with an accelerometer on each, and 8 s of their response with 3 % noise."""

    dt = 0.01
    storeys = ({"mass": 1e5, "stiffness": 9e7, "damping": 3e5}, {"mass": 8e4, "stiffness": 6e7, "damping": 2e5})
    sensors = accelerometers(1, 2)

    def __init__(self):
        rng = np.random.default_rng(0)
        self.record = shaken(self.storeys, self.sensors, earthquake(rng, 800, self.dt), self.dt, rng, 0.03)
        self.model = building(self.storeys, self.sensors)
        self.started = building(self.storeys, self.sensors, starts=[{"stiffness": 8e7, "damping": 2.5e5}] * 2)


@pytest.fixture(scope="session")
def frame():
    return Frame()
