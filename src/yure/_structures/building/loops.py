"""What happens inside a shear building's storeys."""

import numpy as np

from yure._assessment.fit_charts import chart_of_some, loop_panel, shown_panels
from yure._core.arrays import Array
from yure._estimation.simulation import Simulation
from yure._results.charts import Chart
from yure._structures.building.storey_model import SpringPlace, storeys_of


def storey_loops(simulation: Simulation) -> tuple[Array, Array]:
    """Simulate each storey's drift and its spring's force, both (samples, storeys)."""
    drifts, forces = np.hsplit(simulation.response(storeys_of(simulation.problem).observing_loops()), 2)
    return drifts, forces


def spring_title(place: SpringPlace) -> str:
    return f"Storey {place.storey}" + (f" in {place.direction}" if place.direction else "")


def loop_chart(simulation: Simulation) -> Chart:
    """Describe the figure of the hysteretic storeys' loops."""
    model, (drifts, forces) = storeys_of(simulation.problem), storey_loops(simulation)
    storeys = [model.hysteretic[index] for index in shown_panels(len(model.hysteretic))]
    panels = [
        loop_panel(
            [(drifts[:, s], forces[:, s], "")],
            "drift",
            f"{spring_title(model.spring_places[s])}: {model.springs[s].name}",
        )
        for s in storeys
    ]
    caption = "The model's spring force against storey drift, without the dashpot. The area is dissipated energy."
    return chart_of_some("loops", "Hysteresis loops", caption, panels, len(model.hysteretic), min(len(panels), 3), 3.0)
