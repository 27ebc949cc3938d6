"""The variants of a building in which a storey yields less, or not at all."""

from collections.abc import Iterator

from yure._estimation.simulation import Simulation
from yure._estimation.starts.hints import named, within_bounds
from yure._estimation.structure import Variant
from yure._structures.building.loops import storey_loops
from yure._structures.building.storey_model import StoreyModel, storeys_of


def _dependants(model: StoreyModel, storey: int) -> list[int]:
    """The storey, and all that would lose a shared parameter if these stopped yielding."""
    group = [storey]
    for leader in group:
        lost = model.names[model.spring_rows(leader)][1:]
        sharing = (
            s for s in model.hysteretic if any(p.follows in lost for p in model.parameters[model.spring_rows(s)])
        )
        group += [other for other in sharing if other not in group]
    return group


def _free_to_yield(model: StoreyModel, storey: int) -> bool:
    """Whether the fit may choose where this storey yields."""
    own = model.parameters[model.spring_rows(storey)][1:]
    return any(p.unknown for p in [p for p in own if "yield_displacement" in p.name] or own)


def simpler_variants(fitted: Simulation, storey: int) -> Iterator[Variant]:
    """Yield the building with an equivalent linear spring in this storey, and then with its law's own reductions."""
    model = storeys_of(fitted.problem)
    if not _free_to_yield(model, storey):
        return
    drifts, forces = storey_loops(fitted)
    group, values = _dependants(model, storey), model.canonical(fitted.values)
    choices = [
        [("linear", forces[:, [s]].std(axis=0) / drifts[:, s].std()), *model.springs[s].reductions(values[rows])]
        for s, rows in zip(group, map(model.spring_rows, group), strict=True)
    ]
    for springs in zip(*choices, strict=False):
        reduced, start = model, named(model, fitted.values)
        for member, (law, own) in zip(group, springs, strict=True):
            reduced = reduced.reduced([member], law)
            start |= zip(reduced.names[reduced.spring_rows(member)], own, strict=True)
        yield Variant(reduced, within_bounds(reduced, start))
