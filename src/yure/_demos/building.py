"""A three-storey building on yielding isolators, in an earthquake, with three accelerometers."""

import numpy as np

import yure
from yure._results.parts import Table
from yure._results.result import Result
from yure._synthetic.ground_motion import earthquake, with_noise

_DT = 0.01
_MASSES = ("260 t", "200 t", "200 t", "150 t")
_TRUTH: tuple[dict[str, float], ...] = (
    {"stiffness": 48e6, "damping": 300e3, "yield_displacement": 0.008, "post_yield_ratio": 0.15},
    {"stiffness": 320e6, "damping": 900e3},
    {"stiffness": 260e6, "damping": 750e3},
    {"stiffness": 180e6, "damping": 500e3},
)
_UNITS = {"stiffness": "N/m", "damping": "N*s/m", "yield_displacement": "m", "post_yield_ratio": ""}


def run(seed: int) -> Result:
    rng = np.random.default_rng(seed)
    storeys = [{"mass": mass, "spring": "linear" if n else "bilinear"} for n, mass in enumerate(_MASSES)]
    outputs = [{"channel": f"floor{floor}", "floor": floor} for floor in (1, 3, 4)]
    model = {"kind": "shear", "input": {"channel": "ground"}, "storey": storeys, "output": outputs}
    known = [
        storey | {key: f"{value} {_UNITS[key]}" for key, value in truth.items()}
        for storey, truth in zip(storeys, _TRUTH, strict=True)
    ]
    ground = earthquake(rng, 3000, _DT, peak=4.0, soil_hz=1.8)
    response = yure.simulate(model | {"storey": known}, {"ground": ground}, dt=_DT).response
    assert response is not None
    record = {"ground": ground, **dict(zip(response.names, with_noise(rng, response.values, 0.04).T, strict=True))}
    result = yure.fit(model, record, dt=_DT, unit="m/s^2", seed=seed)

    rows = []
    for number, truth in enumerate(_TRUTH, 1):
        for key, value in truth.items():
            found = result.parameters[f"storey{number}.{key}"]
            error, std = 100 * ((found.value or np.nan) / value - 1), 100 * (found.std or np.nan) / value
            rows.append({"parameter": f"storey{number}.{key}", "error": error, "error_std": std})
    caption = "The fit was given the masses and the record, with 4 % noise, and no starting values."
    table = Table(title="Against the simulation's true values", rows=rows, units={"error": "%"}, caption=caption)
    return result.model_copy(update={"tables": result.tables | {"truth": table}})
