import json
import os
from pathlib import Path

# Tests already run on every core, and small matrices gain nothing from threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from yure._cli import application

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
