"""A railcar crosses a simulated steel girder, whose frequency dips under each bogie."""

import numpy as np

import yure
from yure._results.result import Result
from yure._synthetic.train_passage import Crossing, train_passage


def run(seed: int) -> Result:
    crossing = Crossing()
    passage = train_passage(np.random.default_rng(seed), crossing)
    train = {
        "span": f"{crossing.span} m",
        "bridge_mass": f"{crossing.bridge_mass} kg",
        "axle_masses": f"{crossing.axle_mass} kg",
        "axle_positions": [f"{position} m" for position in crossing.axle_positions],
    }
    result = yure.track(passage.channels, dt=passage.dt, unit="m/s^2", band=(5, 20), seed=seed, settings=train)
    lowest = passage.frequency.min()
    truth = (
        f"The record is simulated. Its true frequency is {crossing.frequency:g} Hz unloaded and {lowest:.2f} Hz at the "
        f"lowest, a dip of {100 * (1 - lowest / crossing.frequency):.1f} %: only {100 * crossing.coupling:.0f} % of "
        "the axles' mass moves with the girder."
    )
    return result.model_copy(update={"notes": [truth, *result.notes]})
