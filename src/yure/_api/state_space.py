"""A model's state-space matrices."""

from typing import NamedTuple

from yure._api.model_files import ModelSource, known_values, open_model
from yure._core.arrays import Array
from yure._core.errors import InputError


class StateSpace(NamedTuple):
    """The continuous-time system ẋ = a x + b u, y = c x + d u, in SI. ``scipy.signal.StateSpace(*system)`` takes it.

    Attributes
    ----------
    a : ndarray, shape (states, states)
    b : ndarray, shape (states, inputs)
    c : ndarray, shape (outputs, states)
    d : ndarray, shape (outputs, inputs)
    """

    a: Array
    b: Array
    c: Array
    d: Array


def state_space(model: ModelSource) -> StateSpace:
    """Linearise a model at rest, and give its state-space matrices. For a linear model they are exact.

    Equations that depend on the time are taken at time zero, and a force that is no input is left out. So a beam's
    matrices hold its modes, and not its moving load.

    Parameters
    ----------
    model : path, dict, Model or Result
        A model with every parameter known, or the result of `fit` or its JSON file.

    Returns
    -------
    StateSpace
        Inputs and outputs are in the model's order, and in SI: a sensor's `scale` is not part of them. The states of
        a `Model` are its own. Those of other kinds are yure's choice, which a later release may change.
    """
    file = open_model(model)
    built = file.build_with_estimates()
    if not built.timed:
        raise InputError(f"{file.name}: a test without a time axis has no state-space form.")
    return StateSpace(*(matrix[0].copy() for matrix in built.state_space(known_values(built)[:, None])))
