"""How fast `yure.modes` is beside pyOMA-2 and mdof, and how it grows.

SSI: both get the same samples at 32 Hz, 40 block rows and every second order up to 60, and find the poles with
their standard deviations. yure's time is that of the whole call, which also looks for harmonics and picks the modes.
The record is the Weimar frame if YURE_DATA names the folder of reference data, and otherwise a simulated frame of
its size.

SRIM: both get the same simulated earthquake, 60 block rows and the order 32. The first figure is for the poles
alone. The second is for each one's whole call: mdof also fits B and D, and yure also realises the orders from 16,
fits the residues, picks the modes and finds their standard deviations.
"""

import os
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from harness import ONE_THREAD, Figure, best_time, in_fresh_process, show
from modal_peers import mdof_srim, pyoma_ssi
from scipy.signal import decimate

import yure
from yure._modal import srim
from yure._modal.multirate import stages
from yure._modal.signals import standardised_signals
from yure._synthetic.ambient import ambient_response, base_response, random_frame
from yure._synthetic.ground_motion import earthquake, with_noise

LONG_RECORD = """
import numpy as np, yure
yure.modes(np.load({path!r}), rate=200)
"""


def ambient(storeys, samples, rate, highest):
    rng = np.random.default_rng(0)
    return with_noise(rng, ambient_response(rng, random_frame(rng, storeys, highest), samples, 1 / rate), 0.05)


def ssi_beside_pyoma():
    path = Path(os.environ.get("YURE_DATA", ""), "real/weimar-frame/measurement_1.npy")
    values = decimate(np.load(path)[:, :5], 8, ftype="fir", axis=0) if path.exists() else ambient(5, 7680, 32, 12)
    values = values / values.std(axis=0)
    settings = {"rows": 40, "order": 60, "resample": False}
    ours = best_time(lambda: yure.modes(values, rate=32, method="ssi", settings=settings))
    theirs = best_time(lambda: pyoma_ssi(values, 32, 40, 60, uncertainty=True), repeats=1)
    detail = f"{'Weimar' if path.exists() else 'simulated'} frame: {ours:.3f} s against {theirs:.2f} s"
    yield Figure("SSI with deviations, against pyOMA-2", theirs / ours, "×", at_least=5, detail=detail)


def srim_beside_mdof():
    rng, dt = np.random.default_rng(0), 0.01
    ground = earthquake(rng, 12_000, dt)
    floors = with_noise(rng, base_response(random_frame(rng, 6, 15.0), ground, dt), 0.05)
    record, settings = np.column_stack([ground, floors]), {"rows": 60, "order": 32, "resample": False}

    def one_order():
        stage = next(stages(standardised_signals(list(floors.T), [ground], dt, None), resample=False))
        return srim.realise(stage, 60, 32).diagram([32])

    def whole():
        return yure.modes(record, dt=dt, input="1", method="srim", settings=settings)

    for name, work, matrices in (("SRIM, poles alone", one_order, "AC"), ("SRIM, the whole call", whole, "ABCD")):
        ours = best_time(work)
        theirs = best_time(partial(mdof_srim, ground[:, None], floors, dt, 60, 32, matrices), repeats=2)
        detail = f"{ours:.3f} s against {theirs:.3f} s"
        yield Figure(f"{name}, against mdof", theirs / ours, "×", at_least=1, detail=detail)


def growth(folder):
    hour = ambient(16, 720_000, 200, 40)
    np.save(path := folder / "hour.npy", hour)
    seconds, memory = in_fresh_process(LONG_RECORD.format(path=str(path)), ONE_THREAD)
    yield Figure(
        "An hour of 16 channels at 200 Hz: peak memory", memory, "MB", at_most=1000, detail=f"{seconds:.1f} s in all"
    )
    short, long = (best_time(lambda part=part: yure.modes(part, rate=200), repeats=1) for part in (hour[:72_000], hour))
    yield Figure(
        "Time at ten times the length", long / short, "×", at_most=12, detail=f"{short:.2f} s and {long:.2f} s"
    )
    brief = ambient(4, 6000, 50, 12)
    yield Figure("Two minutes of 4 channels at 50 Hz", 1e3 * best_time(lambda: yure.modes(brief, rate=50)), "ms")


def measure():
    yield from ssi_beside_pyoma()
    yield from srim_beside_mdof()
    with TemporaryDirectory() as folder:
        yield from growth(Path(folder))


if __name__ == "__main__":
    show(measure())
