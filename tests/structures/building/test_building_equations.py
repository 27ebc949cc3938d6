"""The building's equations against the stiffness method."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, optimize
from towers import DT, FINER, HEIGHT, EccentricBuilding, Tower, responding, shaking

import yure
from yure._api.model_files import load_model
from yure._model.simulator import Simulator

GROUND = shaking(0, 600)
TOWERS = {
    "shear": Tower(),
    "bending": Tower(6, bending=0.5),
    "rocking": Tower(rocking=0.2),
    "frame": Tower(5, index=0.5),
    "modal damping": Tower(modal=True),
    "all": Tower(7, bending=0.3, rocking=0.1, index=1.0, modal=True),
}


def assert_same(found, expected, share=0.004):
    assert np.abs(found - expected).max() < share * np.abs(expected).max()


def simulated(model, **inputs):
    return yure.simulate(model, {name: values[::FINER] for name, values in inputs.items()}, dt=DT)


@pytest.mark.parametrize("tower", TOWERS.values(), ids=TOWERS)
def test_modes_and_response(tower):
    result = simulated(tower.known_model(), ground=GROUND)
    frequencies = [mode.frequency_hz for mode in result.modes[: tower.storeys]]
    # A frame's columns follow from its storey stiffnesses by an iteration, which is good to half a percent.
    np.testing.assert_allclose(frequencies, tower.modes[0] / (2 * np.pi), rtol=2.5e-3 if tower.index else 1e-6)
    assert_same(result.response.values, tower.response(GROUND)[0][::FINER])


def test_the_traced_equations_agree_with_the_modes():
    tower = replace(TOWERS["all"], storeys=3, rocking=0.0)
    known = tower.known_model()
    # A yield point that is never reached sends the same building through Runge-Kutta steps.
    known["storey"][1] |= {"spring": "bilinear", "yield_displacement": "10 m", "post_yield_ratio": 0.1}
    model = load_model(known)
    simulator = Simulator(model, GROUND[::FINER, None], DT, 8)
    assert not simulator.exact
    assert_same(simulator.response(model.values({})), tower.response(GROUND)[0][::FINER])


def test_a_foundation_with_inertia_and_its_sensors():
    tower, sway, rocking, slab, inertia = Tower(3), 4e9, 9e10, 6e5, 4e7
    # The freedoms: the storeys' elastic sways, then the foundation's sway and rocking.
    floors = np.column_stack([np.eye(3), np.ones(3), HEIGHT * np.arange(1, 4)])
    mass = floors.T * tower.masses @ floors + np.diag([0, 0, 0, slab, inertia])
    stiffness = linalg.block_diag(tower.stiffness, sway, rocking)
    motion = responding(mass, tower.beta * stiffness, stiffness, np.eye(5)[:, 3:4], GROUND[:, None])[0][::FINER]
    model, heave = tower.known_model(), 0.5 * shaking(1, 600)
    model["foundation"] = {"sway_stiffness": f"{sway} N/m", "mass": f"{slab} kg"}
    model["foundation"] |= {"rocking_stiffness": f"{rocking} N*m/rad", "rocking_inertia": f"{inertia} kg*m^2"}
    model["input"] = [
        {"channel": "ground", "direction": "x"},
        {"channel": "west", "direction": "z", "at": ["-9 m", "0 m"]},
    ]
    model["output"].append({"channel": "slab", "floor": 0})
    model["output"].append({"channel": "east", "floor": 0, "direction": "z", "at": ["9 m", "0 m"]})
    response = simulated(model, ground=GROUND, west=heave).response.values
    assert_same(response[:, :4], np.column_stack([motion @ floors.T, motion[:, 3]]))
    assert_same(response[:, 4] - heave[::FINER], -18 * motion[:, 4])


def test_two_directions_with_torsion():
    building, ground = EccentricBuilding(), np.column_stack([GROUND, shaking(1, 600)])
    model = building.case(building.edges)[0] | {"damping": {"stiffness_coefficient": f"{building.beta} s"}}
    model["storey"] = [model["storey"][0] | {"count": 1} for _ in range(2)]
    for name, value in building.truth().items():
        unit = "m" if "eccentricity" in name else "N*m/rad" if "torsional" in name else "N/m"
        model["storey"][int(name[6]) - 1][name[8:]] = f"{value} {unit}"
    readings = np.kron(np.eye(2), [building.reading(*edge) for edge in building.edges])
    response = simulated(model, east=ground[:, 0], north=ground[:, 1]).response.values
    assert_same(response, building.response(ground)[0][::FINER] @ readings.T)


def test_a_storey_yields_in_a_building_that_bends():
    """The reference finds the plastic slip at each step of the central differences, as a root."""
    tower, limit, ratio = Tower(3, bending=0.6), 0.0012, 0.1
    spring, stiffness, step = tower.springs[0], tower.stiffness, DT / FINER
    sway, velocity, plastic, motion = np.zeros(3), np.zeros(3), 0.0, []
    inverse = np.linalg.inv(np.diag(tower.masses) + step / 2 * tower.beta * stiffness)
    for ground in GROUND:

        def deformation(plastic, sway=sway):
            return (stiffness @ (sway - (1 - ratio) * plastic)).sum() / spring + (1 - ratio) * plastic

        if abs(excess := deformation(plastic) - plastic) > limit:
            plastic = optimize.brentq(lambda p, e=excess: deformation(p) - p - np.sign(e) * limit, -1, 1)
        forces = stiffness @ (sway - (1 - ratio) * plastic + tower.beta * velocity)
        relative = inverse @ (-tower.masses * ground - forces)
        velocity = velocity + step * relative
        sway = sway + step * velocity
        motion.append(relative + ground)
    model = tower.known_model()
    model["storey"][0] |= {"spring": "bilinear", "yield_displacement": f"{limit} m", "post_yield_ratio": ratio}
    result = simulated(model, ground=GROUND)
    assert result.tables["storeys"].rows[0]["ductility"] > 2
    assert_same(result.response.values, np.array(motion)[::FINER], 0.03)
