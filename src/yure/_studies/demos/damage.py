"""A five-storey building whose second storey loses a third of its stiffness, and slowly regains some."""

import numpy as np

import yure
from yure._results.result import Result
from yure._synthetic.damage import storey_drop
from yure._synthetic.ground_motion import earthquake

_DT = 0.01


def run(seed: int) -> Result:
    rng = np.random.default_rng(seed)
    case = storey_drop(rng, earthquake(rng, 2000, _DT), _DT, damaged=2, at=6.0, recovery=(11.0, 31.0))
    result = yure.track(case.data, model=case.model, dt=_DT, unit="m/s^2", seed=seed)
    truth = (
        "In the simulation, storey 2 lost 36 % of its stiffness and of its dashpot at 6 s, and both rose again from "
        "11 s on. The tracker was given the masses and the record, with 3 % noise."
    )
    return result.model_copy(update={"notes": [truth, *result.notes]})
