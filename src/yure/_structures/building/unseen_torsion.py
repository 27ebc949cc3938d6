"""Torsion that the record does not show.

Ground motion twists a building only through its eccentricities. Where these are no more than noise, the torsional
stiffnesses settle wherever a torsional mode can fit that noise, and get a standard deviation that is far too small.
"""

import numpy as np

from yure._core.doubts import Doubt
from yure._estimation.simulation import Simulation
from yure._stats.covariance import regularised_inverse
from yure._structures.building.building import building_of
from yure._structures.building.layout import TWIST

# In standard deviations of chi-square. Noise reaches more than usual, since the mode is free to look for it.
_EVIDENT = 10.0


def unseen_torsion(simulation: Simulation) -> list[Doubt]:
    """Test the eccentricities together by Wald's statistic, and doubt all of torsion if they might be zero."""
    model, delta = building_of(simulation.problem), simulation.delta
    eccentricities = [p for p in model.parameters if ".eccentricity_" in p.name]
    pushed = any(station.quantity == "force" and station.at for station in model.drives)
    if not model.spatial or pushed or any(p.value for p in eccentricities):
        return []
    lanes = delta.values[[model.row[p.name] for p in eccentricities if p.unknown]]
    jacobian = delta.jacobian(lanes)
    statistic = lanes[:, 0] @ regularised_inverse(jacobian @ delta.covariance @ jacobian.T) @ lanes[:, 0]
    if statistic > len(lanes) + _EVIDENT * np.sqrt(2 * len(lanes)):
        return []
    modes = model.modes(simulation.values)
    energies = np.abs(modes.shapes) ** 2
    twisting = energies[[place.endswith(TWIST) for place in modes.places]].sum(axis=0) > energies.sum(axis=0) / 2
    names = [p.name for p in model.parameters if p.unknown and "torsional" in p.name]
    names += [f"mode{number + 1}" for number in np.flatnonzero(twisting)]
    text = "The record shows no twisting, so the torsional stiffnesses and the torsional modes are not determined."
    return [Doubt.about("torsion-unseen", text, names, "not determined", warns=False)]
