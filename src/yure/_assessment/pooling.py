"""One answer from an estimator that takes a record at a time: the product of the events' Gaussian estimates."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from yure._estimation.delta_method import DeltaMethod
from yure._estimation.solution import EstimationError, Solution
from yure._stats.covariance import regularised_inverse


def pooled(solutions: Sequence[Solution], per_event: Collection[str]) -> list[Solution]:
    """Weigh the events' solutions by their information. Each keeps its own values of what is freed `per_event`."""
    if len(solutions) == 1:
        return list(solutions)
    unknowns, count = solutions[0].unknowns, len(solutions[0].variables)
    if any(solution.unknowns.model.names != unknowns.model.names for solution in solutions):
        raise EstimationError("The events call for different springs, so this method cannot pool them. Use pem.")
    freed = np.flatnonzero([name in per_event for name in unknowns.names])
    size, places = count + len(freed) * (len(solutions) - 1), []
    information, moment = np.zeros((size, size)), np.zeros(size)
    for event, solution in enumerate(solutions):
        own, delta = np.arange(count), DeltaMethod.of(solution)
        own[freed] = count + (event - 1) * len(freed) + np.arange(len(freed)) if event else freed
        variables = unknowns.encode(delta.values)
        jacobian = delta.jacobian(variables)
        weight = regularised_inverse(jacobian @ solution.covariance @ jacobian.T)
        information[np.ix_(own, own)] += weight
        moment[own] += weight @ variables[:, 0]
        places.append(own)
    covariance = regularised_inverse(information)
    mean = covariance @ moment
    unreached = [name for name in solutions[0].unreached if all(name in each.unreached for each in solutions)]
    return [
        replace(
            solution,
            unknowns=unknowns,
            variables=np.clip(mean[own], unknowns.low, unknowns.high),
            covariance=covariance[np.ix_(own, own)],
            unreached=unreached,
        )
        for solution, own in zip(solutions, places, strict=True)
    ]
