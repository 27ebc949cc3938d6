"""Storey shear against drift from the accelerometers alone, beside the same from the model's response."""

from collections.abc import Iterator

import numpy as np

from yure._assessment.fit_charts import chart_of_some, loop_panel
from yure._core.arrays import Array
from yure._estimation.simulation import Simulation
from yure._results.charts import Chart
from yure._signal.filters import band_passed, integrated
from yure._signal.gaps import bridged, centred
from yure._structures.building.loops import spring_title
from yure._structures.building.storey_model import storeys_of

# Of the first frequency. Integration amplifies the noise below it, and a yielding storey is seldom five times slower.
_CORNER = 0.2
_MOST_LOOPS = 6


def measured_loops(simulation: Simulation, outputs: Array) -> dict[int, tuple[Array, Array]]:
    """Give the drift and the shear of each spring whose storey has accelerometers at its foot and on all floors above.

    The shear is the inertia of those floors, and the drift their acceleration integrated twice.
    """
    problem, model, values = simulation.problem, storeys_of(simulation.problem), simulation.values
    poles, signals = model.modes(values).poles, centred(bridged(np.hstack([problem.inputs, outputs])))
    corner = _CORNER * abs(poles[0]) / (2 * np.pi) if len(poles) else np.inf
    masses = values[[model.names.index(f"storey{storey}.mass") for storey in range(1, model.storeys + 1)]]
    loops = {}
    for axis, weights in enumerate(model.floor_accelerometers(values) if corner * problem.dt < 0.5 else ()):
        for storey in range(model.storeys):
            if np.isfinite(weights[storey:]).all():
                drift = signals @ (weights[storey + 1] - weights[storey])
                drift = integrated(integrated(drift, problem.dt, corner), problem.dt, corner)
                shear = signals @ (-masses[storey:] @ weights[storey + 1 :])
                shear = band_passed(band_passed(shear, problem.dt, corner, None), problem.dt, corner, None)
                loops[axis * model.storeys + storey] = drift, shear
    return loops


def measured_loop_charts(simulation: Simulation) -> Iterator[Chart]:
    model = storeys_of(simulation.problem)
    if not (model.outputs and (measured := measured_loops(simulation, simulation.problem.outputs))):
        return
    simulated = measured_loops(simulation, simulation.response())
    shown = sorted(sorted(measured, key=lambda spring: spring not in model.hysteretic)[:_MOST_LOOPS])
    panels = [
        loop_panel(
            [(*measured[s], "measured"), (*simulated[s], "model")], "drift", spring_title(model.spring_places[s])
        )
        for s in shown
    ]
    caption = (
        "The shear is the inertia of the floors above, and the drift is integrated from the accelerations, so a "
        "permanent drift does not show. The model's response is treated alike."
    )
    yield chart_of_some(
        "storey-shear", "Measured storey shear", caption, panels, len(measured), min(len(panels), 3), 3.0
    )
