"""Furukawa (1999), §3.4: does prediction error converge from any start?"""

import math
from itertools import product

import numpy as np

import yure
from yure._results.charts import Chart, Heatmap, Panel
from yure._studies.study import Comparison, Context, Outcome, Study
from yure._synthetic.buildings import building, percent_errors, shaken
from yure._synthetic.ground_motion import white_noise

PUBLISHED_PEM = {"search": False, "criterion": "determinant", "further_terms": False}
"""The thesis's method: one descent from the stated start, on the determinant criterion."""

_FREQUENCIES = (1, 5, 10, 20)
_FACTORS = (0.05, 0.1, 0.2, 0.5, 0.67, 0.9, 1.1, 1.5, 2.0, 5.0)
_SENSOR = [(1, "relative-velocity")]
_CONVERGED = 0.1  # per cent, in stiffness and in damping


def start_values(context: Context) -> Outcome:
    """Count how often prediction error converges over three inputs, four frequencies and ten starts."""
    inputs = {
        "earthquake 1": (context.ground_motion(2691, 0.02, 3.42), 0.02),
        "earthquake 2": (context.ground_motion(9000 if context.full else 1500, 0.02, 8.18, stream=1), 0.02),
        "white noise": (white_noise(context.rng(0), 600, 0.01, 0.005), 0.01),
    }
    cases = list(product(inputs, _FREQUENCIES))
    errors = np.empty((2, len(cases), len(_FACTORS)))
    for row, (name, frequency) in enumerate(cases):
        omega = math.tau * frequency
        storey = {"mass": 1.0, "stiffness": omega**2, "damping": 0.04 * omega}
        record = shaken([storey], _SENSOR, *inputs[name])
        for column, factor in enumerate(_FACTORS):
            model = building(
                [storey], _SENSOR, starts=[{key: factor * storey[key] for key in ("stiffness", "damping")}]
            )
            for way, settings in enumerate((PUBLISHED_PEM, None)):
                result = yure.fit(model, record, settings=settings)
                errors[way, row, column] = max(percent_errors(result, [storey]).values())
    alone, searched = (errors < _CONVERGED).sum(axis=(1, 2))
    criterion = "each way converges at least as often as published, and the defaults always"
    panels = [
        Panel(
            [
                Heatmap(
                    range(len(_FACTORS)), range(len(cases)), np.log10(error.clip(1e-4, 1e2)), "log₁₀ error [%]", (-4, 2)
                )
            ],
            "start / truth",
            title=title,
            x_ticks=[f"{factor:g}" for factor in _FACTORS],
            y_ticks=[f"{name}, {frequency} Hz" for name, frequency in cases],
        )
        for error, title in zip(errors, ("One descent from the start", "With yure's search"), strict=True)
    ]
    return Outcome(
        [
            Comparison(
                "runs that converge, of 120", "", 115, alone, searched, criterion, alone >= 115 and searched == 120
            )
        ],
        Chart(
            "errors", "The larger of the errors in stiffness and damping", "Dark cells did not converge.", panels, 1, 3
        ),
        [f"Converged means within {_CONVERGED} % in both parameters. Our descent is Levenberg-Marquardt."],
    )


STUDIES = (
    Study("furukawa-starts", "Furukawa 1999, tables 3.13-3.15", "120 inputs, frequencies and starts", start_values),
)
