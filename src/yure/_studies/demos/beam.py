"""A lorry crosses a 60 m girder with a worn deck. One accelerometer is on the girder and one on the lorry."""

import numpy as np

import yure
from yure._results.result import Result
from yure._studies.demos.truth import beside_truth
from yure._synthetic.crossing import DT, TRUTH, beam_document, crossing_record, true_document
from yure._synthetic.ground_motion import with_noise

_ENTRY, _SAMPLES = 1.0, 800


def run(seed: int) -> Result:
    rng = np.random.default_rng(seed)
    simulated = true_document("measured", "acceleration", "B", seed)
    simulated["load"]["entry_time"] = f"{_ENTRY} s"
    exact = crossing_record(simulated, _SAMPLES)
    record = {channel: with_noise(rng, exact[channel], 0.02) for channel in ("deck", "vehicle")}

    model = beam_document(
        "measured", "acceleration", {name: TRUTH[name] for name in ("load.frequency", "load.damping_ratio")}
    )
    del model["load"]["entry_time"]
    result = yure.fit(model, record, dt=DT, unit="m/s^2", seed=seed)
    caption = "The fit was given the girder's span and mass, the lorry's suspension, and the record with 2 % noise."
    return beside_truth(result, TRUTH | {"load.entry_time": _ENTRY}, caption)
