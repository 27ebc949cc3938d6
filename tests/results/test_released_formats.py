"""What was released keeps working. The files in format-1 hold simulated data, and are never written anew."""

import inspect
import json
from pathlib import Path

import numpy as np
import pytest
from typer.main import get_command

import yure
from yure._api.model_files import load_model
from yure._cli import application
from yure._records.loading import ReadOptions

RELEASED = Path(__file__).parent / "format-1"
READING = (
    "channels rate dt unit window gain baseline detrend highpass lowpass resample decimate convert_to relative_to "
    "ignore_start time_column decimal encoding"
)
ARGUMENTS = {
    "add_spring": "name law parameters memory",
    "batch": "job out workers scheduler",
    "demo": "case seed",
    "fit": "model data method band seed settings",
    "info": "data",
    "init": "data kind input out",
    "modes": "data input method band seed settings",
    "read": "data",
    "reproduce": "studies full ground_motion list_only seed",
    "simulate": "model data band",
    "Stream": "model opening method seed settings",
    "track": "data model method band order burn draws chains published seed settings",
}
FLAGS = {
    "batch": "json out workers scheduler",
    "demo": "json out seed",
    "fit": f"json out method band seed set {READING}",
    "info": f"json out {READING}",
    "init": "kind input out channels rate dt unit time_column decimal encoding",
    "modes": f"json out input method band seed set {READING}",
    "reproduce": f"json out list full ground_motion seed {READING}",
    "simulate": f"json out band {READING}",
    "track": f"json out model method band order burn draws chains published seed set {READING}",
}


def holds_all_of(newer, older):
    if isinstance(older, dict):
        return all(key in newer and holds_all_of(newer[key], value) for key, value in older.items())
    if isinstance(older, list):
        return len(newer) == len(older) and all(map(holds_all_of, newer, older))
    return newer == older


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.json")), ids=lambda path: path.stem)
def test_a_released_result_opens_whole(path):
    result = yure.Result.load(path)
    assert holds_all_of(json.loads(result.to_json()), json.loads(path.read_text()))
    assert result.status in str(result)


def test_a_released_fit_still_simulates():
    result = yure.simulate(RELEASED / "fit.json", {"ground": np.hanning(2000)}, dt=0.01)
    # So slow a push moves the building with the ground.
    assert np.abs(result.response["floor1"].values).max() == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.toml")), ids=lambda path: path.stem)
def test_a_released_model_file_opens(path):
    assert load_model(path).kind == path.stem


@pytest.mark.parametrize("name", ARGUMENTS)
def test_released_arguments_remain(name):
    assert set(ARGUMENTS[name].split()) <= set(inspect.signature(getattr(yure, name)).parameters)
    assert set(READING.split()) <= set(ReadOptions.__annotations__)


@pytest.mark.parametrize("name", FLAGS)
def test_released_flags_remain(name):
    offered = {flag for option in get_command(application()).commands[name].params for flag in option.opts}
    assert {f"--{flag.replace('_', '-')}" for flag in FLAGS[name].split()} <= offered
