"""A fit's parameters as the result states them: which to distrust and why, their grades, and their covariance."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from yure._assessment.grades import graded_estimate
from yure._core.doubts import Doubt
from yure._estimation.delta_method import DeltaMethod
from yure._estimation.solution import Solution
from yure._model.model import Model
from yure._model.parameters import is_damping
from yure._records.origin import some
from yure._results.parts import Covariance, Estimate

# In scaled variables. A standard deviation of thirty times a parameter's own size says nothing, and is left out.
_HOPELESS = 30.0
# Beyond this correlation, fixing the one parameter would make the other five times as precise.
_CORRELATED = 0.98
# So many names are listed in a sentence. Each parameter has its own note as well.
_LISTED = 12


def parameter_doubts(
    solution: Solution, unreached: Sequence[str], is_incidental: Callable[[str], bool] = lambda name: False
) -> Iterator[Doubt]:
    """Doubt the parameters that had no effect, whose 95 % interval is wider than they are, or that are at a bound.

    Each parameter gets the first of these that applies, unless the estimator has already put a note beside it.
    A parameter that `is_incidental` calls for no action.
    """
    unknowns, variables = solution.unknowns, solution.variables
    stds = np.sqrt(np.abs(np.diag(solution.covariance)))
    # A value near zero is well determined if its interval is small beside its natural size.
    reference = unknowns.model.magnitudes(solution.values)[unknowns.rows] / unknowns.coding.scale[unknowns.rows]
    limit = np.where(unknowns.logarithmic, 0.5, np.maximum(0.5 * np.abs(variables), 0.1 * reference))
    bounded = (variables <= unknowns.low + 1e-9) | (variables >= unknowns.high - 1e-9)
    noted = {name for doubt in solution.doubts if doubt.note for name in doubt.affects}
    left = np.array([name not in noted and name not in unreached for name in unknowns.names])

    if names := [name for name in dict.fromkeys(unreached) if name not in noted]:
        text = (
            f"Not determined: {', '.join(names)}. The record does not show the yielding that they describe, so any "
            "such yield point lies above the storey's peak drift. Use a simpler spring there, or a stronger record."
        )
        yield Doubt.about("never-yielded", text, names, "not determined: never reached")
    incidental = np.array([is_incidental(name) for name in unknowns.names])
    # A bound other than zero is the user's, or as far as a term can go.
    excused = incidental & (solution.values[unknowns.rows] == 0)
    for warns in (True, False):
        if names := np.array(unknowns.names)[left & (incidental != warns) & ~(stds <= limit)].tolist():
            yield undetermined(names, warns)
        if names := np.array(unknowns.names)[left & (excused != warns) & (stds <= limit) & bounded].tolist():
            text = (
                f"At a bound: {some(names, _LISTED)}. The record pushes for a value beyond it, so the bound or the "
                "model is at fault, or the true value is that of the bound."
            )
            yield Doubt.about("at-bound", text, names, "at its bound", warns)


def undetermined(names: Sequence[str], warns: bool) -> Doubt:
    remedy = "Add a sensor, or make the model leaner by fixing or sharing parameters."
    text = f"The record does not determine {some(names, _LISTED)}." + (f" {remedy}" if warns else "")
    return Doubt.about("not-determined", text, names, "not determined", warns)


def estimates(asked: Model, solution: Solution, delta: DeltaMethod, doubts: Sequence[Doubt]) -> dict[str, Estimate]:
    """State and grade every parameter of the model that was `asked` for which is not known."""
    unknowns, model = solution.unknowns, solution.unknowns.model
    stds, scaled = delta.std(delta.values), np.sqrt(np.abs(np.diag(solution.covariance)))
    with np.errstate(all="ignore"):
        correlation = np.nan_to_num(np.abs(solution.covariance / np.outer(scaled, scaled))) - np.eye(len(scaled))
    sizes, found = model.magnitudes(solution.values), {}
    groups = list(dict.fromkeys(name.split(".")[0] for name in asked.names))
    # A storey's dashpot reads best after its spring.
    for parameter in sorted(asked.parameters, key=lambda p: (groups.index(p.name.split(".")[0]), p.unit == "N*s/m")):
        if parameter.value is not None:
            continue
        name, leader = parameter.name, parameter.follows or parameter.name
        if name not in model.names:
            found[name] = graded_estimate(leader, Estimate(value=None, std=None, unit=parameter.unit), doubts)
            continue
        row, variable = model.names.index(name), unknowns.names.index(leader)
        note = parameter.follows and f"tied to {leader}"
        if not note and correlation[variable].max() > _CORRELATED:
            note = f"correlated with {unknowns.names[np.argmax(correlation[variable])]}"
        idle = any(doubt.code == "never-yielded" and doubt.touches(leader) for doubt in doubts)
        std = stds[row] if scaled[variable] < _HOPELESS and not idle else None
        estimate = Estimate(value=delta.values[row, 0], std=std, unit=parameter.unit, note=note)
        signed = parameter.low < 0 and not is_damping(name, parameter.unit)
        found[name] = graded_estimate(leader, estimate, doubts, sizes[row] if signed else 0.0)
    return found


def covariance_of(model: Model, delta: DeltaMethod, stated: dict[str, Estimate]) -> Covariance:
    """Carry the variables' covariance over to the `stated` parameters, by the delta method."""
    slopes = dict(zip(model.names, delta.jacobian(delta.values), strict=True))
    unknown = np.full(len(delta.covariance), np.nan)
    jacobian = np.array([unknown if estimate.std is None else slopes[name] for name, estimate in stated.items()])
    matrix = jacobian @ delta.covariance @ jacobian.T
    return Covariance(names=list(stated), matrix=list((matrix + matrix.T) / 2))
