import platform
import re
import time

import numpy as np
import pytest
from scipy.linalg import expm

from yure import InputError
from yure._compiled import lane_loops
from yure._compiled.jit import _source_hash
from yure._compiled.kernel import Kernel, as_lanes, lane_array, run
from yure._compiled.linear import exponential
from yure._compiled.runge_kutta import Motion, compile_equations
from yure._compiled.tracing import Graph


def formulas(x):
    return [
        np.exp(40 * x),
        np.log(abs(x) * 1e7),
        abs(x) ** (x + 4),
        x**3,
        np.sin(30 * x),
        np.cos(30 * x),
        np.tanh(x**3),
        np.sign(x) * np.sqrt(abs(x)),
        np.where((x > -1) & (x <= 1), np.floor(5 * x), np.clip(x, -2, 2)),
    ]


def evaluated(function, x):
    count = len(function(x))
    addresses = compile_equations(lambda state, *_: Motion([0.0], function(state[0])), 1, 0, 0, 0)
    outputs, nothing = lane_array(count, len(x)), np.empty((0, 0))
    kernel = Kernel(*addresses, np.empty(0), 1.0, 1, 1, count)
    run(
        kernel,
        as_lanes(x[None]),
        lane_array(0, len(x)),
        np.empty((3, 0)),
        0,
        0.0,
        outputs,
        nothing,
        nothing,
        np.empty((0, 0, 0)),
    )
    return outputs[:, : len(x)]


def test_packed_functions_equal_numpy():
    x = np.random.default_rng(0).uniform(-3, 3, 1001)
    np.testing.assert_allclose(evaluated(formulas, x), formulas(x), rtol=1e-12, atol=1e-13)


def test_nan_survives_so_that_divergence_shows():
    assert np.isnan(evaluated(formulas, np.full(8, np.nan))).all()


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
def test_lane_loops_use_packed_instructions():
    # A number that no earlier run has used keeps this out of the cache, which holds no assembly.
    factor = float(time.time_ns())
    evaluated(lambda x: [np.exp(x * factor) * x], np.zeros(8))
    assembly = next(reversed(lane_loops._functions.values()))._library.get_asm_str()
    assert len(re.findall(r"(?:mul|fmadd\d*)pd", assembly)) > 10
    assert not re.search(r"(?:mul|fmadd\d*)sd", assembly)


@pytest.mark.parametrize("law", [lambda x: x if x > 0 else -x, lambda x: np.arctan(x), lambda x: float(x)])
def test_what_cannot_be_compiled_says_what_can(law):
    with pytest.raises(InputError, match=r"cannot be compiled.*where"):
        law(Graph().value("state", 0))


def test_exponential_equals_scipy_however_the_states_are_scaled():
    matrices = np.array([[[0, 0.01], [-w * w * 0.01, -0.0004 * w]] for w in (0.1, 6.0, 300.0, 5e4)])
    for found, matrix in zip(exponential(matrices), matrices, strict=True):
        np.testing.assert_allclose(found, expm(matrix), rtol=1e-7)


def test_cache_key_follows_a_callee_in_another_file(tmp_path, monkeypatch):
    (tmp_path / "_compiled").mkdir()
    callee, caller = tmp_path / "_compiled/callee.py", tmp_path / "caller.py"
    caller.write_text("from yure._compiled.callee import f\n")
    monkeypatch.setattr("yure._compiled.jit._PACKAGE", tmp_path)
    keys = []
    for body in ("f = 1", "f = 2"):
        callee.write_text(body)
        _source_hash.cache_clear()
        keys.append(_source_hash(caller))
    assert keys[0] != keys[1]
