"""Derive the deflection during the crossing, and the deck's profile, from a fitted beam."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from yure._core.arrays import Array
from yure._estimation.delta_method import DeltaMethod
from yure._estimation.problem import Problem
from yure._estimation.simulation import Simulation
from yure._estimation.solution import Solution
from yure._model.model import Sensor
from yure._results.charts import Chart, Line, Panel, Rule
from yure._results.parts import Table
from yure._signal.spectra import tapered_power
from yure._structures.beam.initial_guesses import beam_of
from yure._structures.beam.model import AXLE_QUANTITIES, Beam, Reading
from yure._structures.beam.profile import LONGEST_WAVE, Profile, recover_profile
from yure._structures.beam.roughness import ISO_CLASSES, iso_class

# Of the size of the vehicle's acceleration. Beyond it, a note says that the profile shows little detail.
_MOST_UNEXPLAINED = 0.3


def _deflections(problem: Problem, solution: Solution, delta: DeltaMethod) -> Array:
    """Simulate the deflections at midspan and below the first axle, shape (samples, 2, the delta method's lanes)."""
    model = beam_of(problem)
    observed = Reading("displacement", model.span / 2), Reading("deflection-below", axle=0)
    outputs = tuple(Sensor(reading.quantity, AXLE_QUANTITIES[reading.quantity]) for reading in observed)
    substeps = model.substeps(delta.values[:, 0], problem.dt)
    simulation = Simulation(problem, delta, substeps, solution.initial, solution.offsets)
    blocks = (block for block, _ in simulation.stepped_blocks(replace(model, observed=observed, outputs=outputs)))
    return np.concatenate([block.copy() for block in blocks])


def static_deflection(model: Beam, values: Array, time: Array) -> Array:
    """Compute the quasi-static deflection at midspan in m, shape (samples,), by superposing the model's modes."""
    stiffnesses = (
        values[model.row["beam.mass_per_length"]]
        * model.span
        / 2
        * (2 * np.pi * values[: 2 * model.mode_count : 2]) ** 2
    )
    forces = sum(
        values[model.row[axle.weight]]
        * model.shapes_at(np.clip(model.axle_position(index, values, time), 0, model.span))
        for index, axle in enumerate(model.axles)
    )
    return forces / stiffnesses @ model.shapes_at([model.span / 2])[0]


def add_deflection_and_profile(problem: Problem, solution: Solution, with_profile: bool) -> None:
    """Add the tables and figures of the midspan deflection and, for a measured vehicle, of the deck's profile."""
    model, delta = beam_of(problem), DeltaMethod.of(solution)
    values = delta.values
    motion, time = _deflections(problem, solution, delta), problem.time
    static = np.column_stack([static_deflection(model, lane, time) for lane in values.T])
    charts = []
    if np.isfinite(motion).all() and static.max() > 0:
        if model.is_observed(1):
            solution.tables["crossing"] = _crossing_table(delta, motion[:, 0], static)
            charts.append(_crossing_chart(time, motion[:, 0, 0], static[:, 0], model.passage(values[:, 0])))
        if with_profile and model.formulation == "measured":
            places = model.axle_position(0, values[:, 0], time)
            profile = recover_profile(
                problem.dt, model.span, places, problem.inputs[:, 0], motion[:, 1, 0], model.suspension
            )
            if profile is not None:
                profile = _with_timing_uncertainty(model, delta, profile)
            charts += _report_profile(solution, profile)
    earlier = solution.charts
    solution.charts = lambda: [*earlier(), *charts]


def _with_timing_uncertainty(model: Beam, delta: DeltaMethod, profile: Profile) -> Profile:
    """Widen the profile's band wherever it slopes, since an uncertain speed or entry shifts it along the span."""
    places, heights, values = profile.positions, profile.heights, delta.values
    passing = values[model.row["load.entry_time"], 0] + places / values[model.row["load.speed"], 0]
    shifts = delta.std(model.axle_position(0, values, passing[:, None]))
    changes = [(np.interp(places + sign * shifts, places, heights) - heights) ** 2 for sign in (1, -1)]
    return profile._replace(height_std=np.sqrt(profile.height_std**2 + np.mean(changes, axis=0)))


def _crossing_table(delta: DeltaMethod, dynamic: Array, static: Array) -> Table:
    """Tabulate the peaks of the deflections (samples, lanes), and their ratio, the dynamic amplification factor."""
    peaks = {
        "greatest deflection": (dynamic.max(axis=0), "m"),
        "greatest static deflection": (static.max(axis=0), "m"),
        "dynamic amplification": (dynamic.max(axis=0) / static.max(axis=0), "1"),
    }
    rows = [
        {"quantity": name, "value": lanes[0], "value_std": delta.std(lanes), "unit": unit}
        for name, (lanes, unit) in peaks.items()
    ]
    return Table(title="The crossing, at midspan", rows=rows, caption="From the fitted model, within the record.")


def _crossing_chart(time: Array, dynamic: Array, static: Array, passage: tuple[Array, Array]) -> Chart:
    """Describe the figure of the dynamic and the static deflection, with the times of entry and exit."""
    rules = [
        Rule(x=float(at), text=text)
        for at, text in zip(passage, ("enters", "leaves"), strict=True)
        if 0.01 < (at - time[0]) / np.ptp(time) < 0.93
    ]
    marks = [
        Line(time, 1e3 * dynamic, "fitted model"),
        Line(time, 1e3 * static, "the load's weight alone", 1, dashed=True),
    ]
    lowest, highest = 1e3 * min(dynamic.min(), 0), 1e3 * max(dynamic.max(), static.max())
    limits = highest + 0.08 * (highest - lowest), lowest - 0.08 * (highest - lowest)
    return Chart(
        "crossing",
        "Deflection at midspan",
        "Downward is positive. The gap between the curves is the dynamic effect of the crossing.",
        [Panel([*marks, *rules], "time [s]", "deflection [mm]", y_limits=limits)],
        panel_height=2.4,
    )


def _report_profile(solution: Solution, profile: Profile | None) -> Iterator[Chart]:
    """Add the profile's tables and notes to the solution, and yield its figure."""
    if profile is None:
        solution.notes.append("The record covers too little of the crossing to recover the deck's profile.")
        return
    waves = f"waves from {1 / profile.highest:.2g} to {LONGEST_WAVE:g} m long"
    columns = zip(profile.positions, profile.heights, profile.height_std, strict=True)
    solution.tables["profile"] = Table(
        title="The deck's profile",
        rows=[{"position": position, "height": height, "height_std": std} for position, height, std in columns],
        units=dict.fromkeys(("position", "height"), "m"),
        caption=f"Along the first axle's track, upward positive, in {waves}.",
    )
    rows = [
        {
            "quantity": f"vehicle's {name}" + ("" if std else ", as given"),
            "value": value,
            "value_std": std or None,
            "unit": unit,
        }
        for name, unit, value, std in zip(
            ("frequency", "damping ratio"), ("Hz", "1"), profile.suspension, profile.suspension_std, strict=True
        )
    ]
    # A sum of squares of this many independent waves scatters by that much.
    scatter = 1 / np.sqrt(0.5 * profile.highest * np.ptp(profile.positions))
    rows.append(
        {
            "quantity": "spectrum at 0.1 cycle/m",
            "value": profile.level,
            "value_std": scatter * profile.level,
            "unit": "m^3",
        }
    )
    roughness_class = f"The roughness is that of ISO 8608 class {iso_class(profile.level)}."
    solution.tables["roughness"] = Table(title="The deck's roughness", rows=rows, caption=roughness_class)
    if profile.suspension_std.any():
        solution.notes.append(
            "The deck's profile rests on a suspension that was estimated from this one crossing. If you know its "
            "frequency and damping_ratio, give them under [load]."
        )
    if profile.unexplained > _MOST_UNEXPLAINED:
        solution.notes.append(
            f"{profile.unexplained:.0%} of the vehicle's acceleration is noise or has another cause than the deck "
            "and the beam, so the profile shows little detail."
        )
    yield _profile_chart(profile, f"Upward is positive, with the 95 % band, in {waves}. {roughness_class}")


def _profile_chart(profile: Profile, caption: str) -> Chart:
    """Describe the figure of the heights, and of their power spectral density beside the nearest ISO 8608 classes."""
    places, heights, band = profile.positions, 1e3 * profile.heights, 1.96e3 * profile.height_std
    step = places[1] - places[0]
    cycles = np.fft.rfftfreq(len(places), step)
    density = 2 * step * tapered_power(profile.heights)
    # In bands of half an octave, as single lines scatter too much to be read.
    shown = (cycles > 1.5 / LONGEST_WAVE) & (cycles < profile.highest)
    bands = np.unique(np.floor(2 * np.log2(cycles[shown])), return_inverse=True)[1]
    centres, levels = (np.bincount(bands, column[shown]) / np.bincount(bands) for column in (cycles, density))
    own = list(ISO_CLASSES).index(iso_class(profile.level))
    classes = [
        Line(centres, ISO_CLASSES[name].density(centres), f"class {name}", colour, dashed=True)
        for colour, name in enumerate(list(ISO_CLASSES)[max(own - 1, 0) : own + 2], 1)
    ]
    panels = [
        Panel([Line(places, heights, low=heights - band, high=heights + band)], "position [m]", "height [mm]"),
        Panel(
            [Line(centres, levels, "recovered", markers=True), *classes],
            "spatial frequency [cycle/m]",
            "spectrum [m³]",
            log_x=True,
            log_y=True,
        ),
    ]
    return Chart("profile", "The deck's profile", caption, panels, panel_height=2.2)
