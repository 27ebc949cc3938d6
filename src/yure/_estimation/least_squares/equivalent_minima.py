"""Minima that fit about equally well, as few sensors allow."""

import numpy as np

from yure._core.arrays import Array
from yure._core.doubts import Doubt
from yure._estimation.least_squares.refinement import Minimum
from yure._estimation.solution import Solution
from yure._results.parts import Table

TIE = 12.0
"""Minima that differ by less deviance, once that is deflated for correlated residuals, fit equally well."""


def fits_as_well(other: Minimum, best: Minimum, inflation: float) -> bool:
    return other.deviance - best.deviance < TIE * max(inflation, 1.0)


def report_equivalent_minima(solution: Solution, minima: list[Minimum], inflation: float) -> None:
    """Warn of minima that fit as well as the first, which is the solution's, yet lie outside its intervals."""
    report_other_solutions(solution, [m.values for m in minima[1:] if fits_as_well(m, minima[0], inflation)])


def report_other_solutions(solution: Solution, others: list[Array]) -> None:
    """Warn of those of the `others`, which are values that fit as well, that lie outside the solution's intervals."""
    unknowns, stds = solution.unknowns, np.sqrt(np.diag(solution.covariance))
    model, solutions, differing = unknowns.model, [solution.variables], np.zeros(len(unknowns), dtype=bool)
    for other in others:
        variables = unknowns.encode(model.canonical(other))
        apart = [np.abs(variables - known) > np.maximum(4 * stds, 0.03) for known in solutions]
        if all(far.any() for far in apart):
            solutions.append(variables)
            differing |= apart[0]
    if not differing.any():
        return
    names = [name for name, differs in zip(unknowns.names, differing, strict=True) if differs]
    text = (
        f"{len(solutions)} distinct solutions fit equally well; they differ in {', '.join(names)}. The intervals "
        "describe only the first. Add a sensor in another place, or bound, fix or share parameters."
    )
    solution.doubts.append(Doubt.about("equivalent-minima", text, names, "another solution fits as well"))
    values = unknowns.decode(np.array(solutions).T)
    rows = [
        {"parameter": model.names[row], "unit": model.parameters[row].unit}
        | {f"solution {number}": value for number, value in enumerate(values[row], 1)}
        for row in unknowns.rows
    ]
    solution.tables["solutions"] = Table(title="Solutions that fit equally well", rows=rows)
