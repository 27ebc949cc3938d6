"""Choosing the simplest set of further terms that explains the records, by stepwise selection.

Score tests propose a set, a fit with it confirms or refuses it, and the tests are repeated at the new fit. A term
without a first-order effect is fitted outright, where the others leave something unexplained.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from yure._assessment.term_evidence import TermEvidence, Terms
from yure._core.progress import task
from yure._estimation.least_squares.joint import JointFit, fitted_jointly, posed_jointly
from yure._estimation.least_squares.levenberg_marquardt import levenberg_marquardt
from yure._estimation.solution import EstimationError
from yure._estimation.starts.hints import named, within_bounds
from yure._estimation.terms import Term, with_terms

# In deviance. A term joins only if it makes the model seven times as likely, so that the simpler of two equals stays.
_MARGIN = 4.0
# In deviance, what a well-determined parameter costs in evidence, for comparing fits that are not near each other.
_PER_PARAMETER = 10.0
_MOST_ROUNDS, _MOST_REFUSALS = 8, 3
_DESCENDING = 6
# In a logarithm. Two descents into one minimum end far nearer than this.
_ELSEWHERE = 0.2
# Further modes or a nonlinear law improve any wrong model a little. To be named, they must remove this share of
# the variance that it misses.
_EXPLAINED = 0.25
# Few sensors are noisier than this beside their input, so what looks like more noise may be a missing term.
_SUSPECT_NOISE = 0.05
# In its scaled variable, the least at which a new term starts, since a logarithm could never leave zero.
_LEAST_START = 0.02


def _cost(fit: JointFit, present: Terms, inflation: float) -> float:
    count = sum(len(term.parameters) for term in present)
    return fit.deviance / inflation + fit.prior_deviance + _PER_PARAMETER * count


def _posed(
    before: JointFit, terms: Sequence[Term], present: Terms, near: JointFit, guesses: Sequence[dict[str, float]]
) -> JointFit:
    """Pose the model with these terms at the values of `near`, with the best of some `guesses` for what is new."""
    model, values = with_terms(before.model, terms, present), near.values
    start = posed_jointly(before.events, model, [own | guesses[0] for own in values], near.errors, before)
    if len(guesses) > 1:
        part, own = start.objective.parts[0], start.objective.places[0]
        points = np.tile(start.point[own], (len(guesses), 1))
        points[:, : len(part.unknowns)] = [part.unknowns.encode(within_bounds(model, values[0] | g)) for g in guesses]
        points = points[np.argsort(part.costs(points), kind="stable")[:_DESCENDING]]
        best = part.values(levenberg_marquardt(part, points, iterations=6, tolerance=1e-2).points[0])
        found = named(model, best)
        # What is freed per event moves as it has in the first.
        freed = [name for name in before.events.per_event if values[0][name]]
        moved = [found | {name: found[name] * own[name] / values[0][name] for name in freed} for own in values]
        start = posed_jointly(before.events, model, moved, near.errors, before)
    return start


def _fitted_with(evidence: TermEvidence, terms: Sequence[Term], chosen: Terms) -> JointFit:
    """Fit a set of the tested terms, from where the score tests expect its minimum."""
    near, guesses = evidence.expected(chosen, _LEAST_START), [dict[str, float]()]
    for term in (term for term in terms if term in chosen - evidence.present):
        guesses = [own | more for own in guesses for more in term.starts(evidence.fit.simulation())]
    return fitted_jointly(_posed(evidence.fit, terms, chosen | evidence.untested, near, guesses), evidence.inflation)


def _stepwise(evidence: TermEvidence, terms: Sequence[Term], rng: np.random.Generator) -> TermEvidence:
    visited, refused, most_new = {evidence.present: evidence}, set[Terms](), 1
    while len(visited) <= _MOST_ROUNDS and len(refused) <= _MOST_REFUSALS:
        chosen = evidence.best(most_new, refused, _MARGIN)
        if chosen == evidence.present:
            return evidence
        if chosen in visited:
            break
        try:
            fit, inflation = _fitted_with(evidence, terms, chosen), evidence.inflation
            excess = _cost(fit, chosen, inflation) - _cost(evidence.fit, evidence.present, inflation)
        except EstimationError:
            excess = np.inf
        # The tests weigh the errors better than the deviance does, so they are overruled only by a plain failure.
        if excess > _PER_PARAMETER * (1 + len(chosen ^ evidence.present)):
            refused.add(chosen)
            most_new = 1
            continue
        evidence = visited[chosen] = TermEvidence(fit, terms, chosen | evidence.untested, rng)
        # A large effect is far from linear, and its remainder looks like many small ones. So they come in slowly.
        most_new *= 2
    inflation = min(each.inflation for each in visited.values())
    return min(visited.values(), key=lambda each: _cost(each.fit, each.present, inflation))


def choose_terms(start: JointFit, terms: Sequence[Term], rng: np.random.Generator) -> TermEvidence:
    """Find the terms that the records support, from a fit that has those whose parameters are unknown in it."""
    unknown = {parameter.name for parameter in start.model.parameters if parameter.unknown}
    with task("Testing further terms"):
        first = TermEvidence(start, terms, frozenset(term for term in terms if term.name in unknown), rng)
        best = _stepwise(first, terms, rng)
        for term in (term for term in terms if (term.elusive or not term.width) and term not in best.included):
            # Several terms at once may be standing in for this one.
            crowded = len(best.present - first.present) > 1
            ringing = best.input_noise.max(initial=0) > _SUSPECT_NOISE and not term.elusive
            if not (best.misfits or crowded or ringing):
                continue
            with suppress(EstimationError):
                best = _better(best, term, terms, rng)
        for term in (term for term in terms if term in best.present and len(term.parameters) > 1):
            with suppress(EstimationError):
                best = _plainest(best, term, terms, rng)
        return best


def _plainest(best: TermEvidence, term: Term, terms: Sequence[Term], rng: np.random.Generator) -> TermEvidence:
    """Refit a term from its plainest start, and keep that unless it is clearly worse.

    Its further parameters may have settled on noise, or on whatever else was still missing when it came in.
    """
    present, guess = best.included, term.starts(best.fit.simulation())[-1]
    fit = fitted_jointly(_posed(best.fit, terms, present, best.fit, [guess]), best.inflation)
    moved = any(abs(np.log(fit.values[0][name] / best.fit.values[0][name])) > _ELSEWHERE for name in guess)
    if moved and fit.deviance < best.fit.deviance + _PER_PARAMETER * best.inflation:
        return _stepwise(TermEvidence(fit, terms, present, rng), terms, rng)
    return best


def _better(best: TermEvidence, term: Term, terms: Sequence[Term], rng: np.random.Generator) -> TermEvidence:
    """Fit a term outright beside the others, from its own starts, and keep that fit if it pays."""
    present = best.included | {term}
    fitted = best.fit.simulation()
    if term.elusive:
        searched = replace(fitted.problem, model=with_terms(best.fit.model, terms, present))
        guesses = [named(searched.model, values) for values in searched.structure.candidates(searched, rng)]
    else:
        guesses = term.starts(fitted)
    count = sum(part.count for part in best.fit.objective.parts)
    needed = max(_PER_PARAMETER * best.inflation, -count * np.log1p(-_EXPLAINED * best.misfit_share))
    start = _posed(best.fit, terms, present, best.fit, guesses)
    # The few steps that chose among the guesses have already brought most of the gain.
    if best.fit.deviance - start.deviance < needed / 2:
        return best
    fit = fitted_jointly(start, best.inflation)
    if best.fit.deviance - fit.deviance < needed or not term.matters(fit.simulation()):
        return best
    other = _stepwise(TermEvidence(fit, terms, present, rng), terms, rng)
    inflation = min(best.inflation, other.inflation)
    return min(best, other, key=lambda each: _cost(each.fit, each.included, inflation))
