"""Which parameters to distrust, and why."""

import numpy as np

from yure._estimation.delta_method import DeltaMethod
from yure._estimation.solution import Solution
from yure._model.model import Model
from yure._results.parts import Estimate

NOT_DETERMINED, AT_BOUND, NEVER_YIELDED = "not determined", "at its bound", "not determined: never reached"

_HOPELESS = 30.0
_CORRELATED = 0.98


def weak_parameters(solution: Solution) -> dict[str, str]:
    """Those whose 95 % interval is wider than their own size, and those that ended at a bound."""
    unknowns, variables = solution.unknowns, solution.variables
    deviations = np.sqrt(np.abs(np.diag(solution.covariance)))
    # A value near zero is well determined if its interval is small beside its natural size.
    reference = unknowns.model.magnitudes(solution.values)[unknowns.rows] / unknowns.coding.scale[unknowns.rows]
    limit = np.where(unknowns.logarithmic, 0.5, np.maximum(0.5 * np.abs(variables), 0.1 * reference))
    bounded = (variables <= unknowns.low + 1e-9) | (variables >= unknowns.high - 1e-9)
    doubts = {name: AT_BOUND for name, at in zip(unknowns.names, bounded, strict=True) if at}
    return doubts | {
        name: NOT_DETERMINED for name, ok in zip(unknowns.names, deviations <= limit, strict=True) if not ok
    }


def doubt_warnings(doubts: dict[str, str]) -> list[str]:
    def having(doubt: str) -> list[str]:
        return [name for name, found in doubts.items() if found == doubt]

    warnings = []
    if names := having(NEVER_YIELDED):
        warnings.append(
            f"Not determined: {', '.join(names)}. The record does not show the yielding that they describe, so any "
            "such yield point lies above the storey's peak drift. Use a simpler spring there, or a stronger record."
        )
    if names := having(NOT_DETERMINED):
        warnings.append(
            f"The record does not determine {', '.join(names)}. Add a sensor, or make the model leaner by fixing or "
            "sharing parameters."
        )
    if names := having(AT_BOUND):
        warnings.append(
            f"At a bound: {', '.join(names)}. The record pushes for a value beyond it, so the bound or the model "
            "is at fault, or the true value is that of the bound."
        )
    return warnings


def estimates(asked: Model, solution: Solution, delta: DeltaMethod, doubts: dict[str, str]) -> dict[str, Estimate]:
    """Every parameter of the model that was `asked` for which is not known."""
    unknowns, model = solution.unknowns, solution.unknowns.model
    deviations, scaled = delta.std(delta.values), np.sqrt(np.abs(np.diag(solution.covariance)))
    with np.errstate(all="ignore"):
        correlation = np.nan_to_num(np.abs(solution.covariance / np.outer(scaled, scaled))) - np.eye(len(scaled))
    found = {}
    groups = list(dict.fromkeys(name.split(".")[0] for name in asked.names))
    # A storey's dashpot reads best after its spring.
    for parameter in sorted(asked.parameters, key=lambda p: (groups.index(p.name.split(".")[0]), p.unit == "N*s/m")):
        if parameter.value is not None:
            continue
        if parameter.name not in model.names:
            found[parameter.name] = Estimate(value=None, std=None, unit=parameter.unit, note=NEVER_YIELDED)
            continue
        row, leader = model.names.index(parameter.name), parameter.follows or parameter.name
        variable = unknowns.names.index(leader)
        note = doubts.get(leader) or (parameter.follows and f"tied to {leader}")
        if not note and correlation[variable].max() > _CORRELATED:
            note = f"correlated with {unknowns.names[np.argmax(correlation[variable])]}"
        std = deviations[row] if scaled[variable] < _HOPELESS and note != NEVER_YIELDED else None
        found[parameter.name] = Estimate(value=delta.values[row, 0], std=std, unit=parameter.unit, note=note)
    return found
