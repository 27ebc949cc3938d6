"""Which further terms does a record support? Score tests of all of them at once, from one Jacobian.

Near a fit, the score s = Jᵀe of the model with every term is Gaussian, with the mean H·Δ for a move Δ to the truth
and the robust covariance V. That likelihood (the generalised method of moments) holds for correlated residuals and
noisy inputs, and with a Gaussian prior on each term it gives every set of terms its evidence in closed form
(spike-and-slab selection). Estimates are then averaged over the sets that are about as likely (Bayesian model
averaging in Occam's window, after Madigan and Raftery 1994).
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr

from yure._core.arrays import Array
from yure._estimation.least_squares.joint import JointFit, posed_jointly
from yure._estimation.least_squares.objective import STEP
from yure._estimation.least_squares.residual_analysis import inflation_of
from yure._estimation.least_squares.score_statistics import score_statistics
from yure._estimation.sensor_errors import sensor_errors
from yure._estimation.terms import Term, with_parameters
from yure._model.parameters import Parameter
from yure._stats.covariance import UNDETERMINED, covering_both, inverse_information

Terms = frozenset[Term]

# In deviance. A set that is twenty times less likely than the best is dropped.
WINDOW = 6.0
_MOST_ALTERNATIVES = 40
# In deviance. A term that the record cannot see at all scores zero, give or take rounding.
_FAVOURED = 1.0
# No scaled variable is off by much more than this, which keeps what nothing determines from spoiling the algebra.
_VAGUE = 30.0
# What a wrong model leaves is no noise: it is a few features in each channel, however many samples describe them.
_FEATURES_PER_CHANNEL = 50


class TermEvidence:
    """A `fit` that has the terms `present`, linearised with all `terms` that can be score-tested.

    `probe` is the model with them all, at the same point. Known values with a tolerance are its variables too.
    """

    def __init__(self, fit: JointFit, terms: Sequence[Term], present: Terms, rng: np.random.Generator) -> None:
        self.fit, self.terms = fit, [term for term in terms if term.width]
        self.present, self.untested = present & set(self.terms), present - set(self.terms)
        model = fit.model
        tolerated = [p for p in (*model.parameters, *(e.parameter for e in sensor_errors(model))) if p.std]
        tested = [
            replace(t.parameters[0], value=None, reciprocal=t.parameters[0].value == math.inf) for t in self.terms
        ]
        probed = with_parameters(model, [*tested, *(replace(p, value=None) for p in tolerated)])
        self.probe = posed_jointly(fit.events, probed, fit.values, fit.errors, fit)
        self._locate(tolerated)
        self._gather(rng)
        self._marginalise()

    def _locate(self, tolerated: Sequence[Parameter]) -> None:
        """Find the terms' variables and their distances from absence, and what each tolerance moves."""
        objective, point = self.probe.objective, self.probe.point
        unknowns = objective.parts[0].unknowns
        place = {name: n for n, name in enumerate([*unknowns.names, *(error.name for error in objective.errors)])}
        self._places = np.array([place[term.name] for term in self.terms], dtype=int)
        absent = self.probe.values[0] | {term.name: term.parameters[0].value or 0.0 for term in self.terms}
        origin = np.append(unknowns.encode(self.probe.model.values(absent)), -objective.centre)
        self._distances = (point[: len(origin)] - origin)[self._places]
        self._logarithmic = np.flatnonzero(unknowns.logarithmic)
        self._widths = np.array([term.width for term in self.terms])
        sources = list(dict.fromkeys(parameter.source for parameter in tolerated))
        self._tolerances, errors = np.zeros((len(point), len(sources))), {e.name: e for e in objective.errors}
        for parameter in tolerated:
            value, std = parameter.value or 0.0, parameter.std
            if error := errors.get(parameter.name):
                moved = error.variable(value + std) - error.variable(value)
            else:
                stepped = self.probe.model.values(self.probe.values[0] | {parameter.name: value + 1e-3 * std})
                moved = 1e3 * (unknowns.encode(stepped) - point[: len(unknowns)])[place[parameter.name]]
            self._tolerances[place[parameter.name], sources.index(parameter.source)] = moved
        self._base = np.flatnonzero(~self._tolerances.any(axis=1) & ~np.isin(np.arange(len(point)), self._places))

    def _gather(self, rng: np.random.Generator) -> None:
        """Sum the records' statistics, and the priors of all but the terms."""
        objective, point = self.probe.objective, self.probe.point
        self._weight, size = max(objective.prior_weight, 1.0), objective.size
        # The model that is fitted has the priors, since a term or a tolerance that frees a value adds none.
        first, own = objective.parts[0], objective.places[0][: len(objective.parts[0].unknowns)]
        with np.errstate(all="ignore"):
            scores = self.fit.model.priors(first.unknowns.decode(first.perturbed(point[None, own])))
        jacobian = np.zeros((len(scores), size))
        jacobian[:, own] = (scores[:, 1:] - scores[:, :1]) / STEP
        self._beliefs, self._belief_score = jacobian.T @ jacobian, -jacobian.T @ scores[:, 0]
        for place in np.intersect1d(self._base, np.arange(size)[objective.sensors]):
            self._beliefs[place, place] += 1
            self._belief_score[place] -= objective.centre[place - objective.sensors.start]
        self._nuisance = objective.summed([part.prior for part in objective.parts])
        holding = self._weight * self._beliefs + np.diag(self._nuisance)
        holding[self._places, self._places] += self._weight / self._widths**2

        pairs = list(zip(objective.parts, objective.places, strict=True))
        found = [score_statistics(part, point[own], rng, holding[np.ix_(own, own)]) for part, own in pairs]
        self.misfits = list(dict.fromkeys(sign for each in found for sign in each.misfits))
        self.missed = float(np.sqrt(np.mean([each.missed**2 for each in found])))
        self.carried = max(each.carried for each in found)
        self.misfit_share = float(np.mean([each.misfit_share for each in found]))
        self.input_noise = np.max([each.input_noise for each in found], axis=0)
        self._hessian, self._pull = (
            objective.summed([getattr(each, key) for each in found]) for key in ("hessian", "pull")
        )
        self._score = objective.summed([each.score for each in found]) - self._pull - self._nuisance * point
        variances, inflations = [], []
        for each, (part, own) in zip(found, pairs, strict=True):
            inflation = inflation_of(each, each.hessian + holding[np.ix_(own, own)], len(part.unknowns))
            least = each.misfit_share * part.count / (_FEATURES_PER_CHANNEL * len(part.weights))
            variances.append(covering_both(each.variance, least * each.hessian) if least else each.variance)
            inflations.append(max(inflation, least, 1.0))
        self._variance, self.inflation = objective.summed(variances), float(np.mean(inflations))

    def _marginalise(self) -> None:
        """Reduce the likelihood to the terms' variables, in units of their widths."""
        sizes = np.sqrt(np.diag(self._hessian))
        scale = np.divide(1, sizes, out=np.zeros_like(sizes), where=sizes > 0)
        whitened = self._hessian * scale @ inverse_information(self._variance * np.outer(scale, scale))[0] * scale
        information = whitened @ self._hessian + self._beliefs + np.diag(self._nuisance)
        score = (
            whitened @ (self._score + self._nuisance * self.probe.point)
            + self._belief_score
            - self._nuisance * self.probe.point
        )
        others = np.hstack([np.eye(len(score))[:, self._base], self._tolerances])
        prior = np.repeat([_VAGUE**-2, 1.0], [len(self._base), self._tolerances.shape[1]])
        coupling = information[self._places] @ others
        explained = np.linalg.solve(others.T @ information @ others + np.diag(prior), coupling.T).T
        reduced = information[np.ix_(self._places, self._places)] - explained @ coupling.T
        pull = score[self._places] - explained @ (others.T @ score) + reduced @ self._distances
        eigenvalues, eigenvectors = np.linalg.eigh(reduced * np.outer(self._widths, self._widths))
        self._information = eigenvectors * np.maximum(eigenvalues, 0) @ eigenvectors.T
        self._reach, self._deviances = pull * self._widths, dict[Terms, float]()

    @property
    def included(self) -> Terms:
        """All terms that the fit has, whether they can be score-tested or not."""
        return self.present | self.untested

    @property
    def sizes(self) -> dict[Term, float]:
        """Each tested term's distance from absence, in units of its width."""
        return dict(zip(self.terms, np.abs(self._distances / self._widths).tolist(), strict=True))

    @cached_property
    def evident(self) -> Terms:
        """The present terms that are two standard deviations from absence, as one that was kept in a tie is not."""
        stds = np.sqrt(np.diag(self.estimate(self.present)[1])[self._places])
        return self.present & {t for t, far in zip(self.terms, np.abs(self._distances) > 2 * stds, strict=True) if far}

    def _indices(self, chosen: Terms) -> list[int]:
        return [index for index, term in enumerate(self.terms) if term in chosen]

    def deviance(self, chosen: Terms) -> float:
        """Give minus twice the logarithm of a set's posterior probability, up to a constant."""
        if chosen not in self._deviances:
            own = self._indices(chosen)
            precision = self._information[np.ix_(own, own)] + np.eye(len(own))
            covariance = np.linalg.inv(precision)
            means = covariance @ self._reach[own]
            found = np.linalg.slogdet(precision)[1] - means @ self._reach[own]
            for index, score in zip(own, means / np.sqrt(np.diag(covariance)), strict=True):
                term = self.terms[index]
                # A flexibility cannot be negative, so its prior is half of the Gaussian.
                found -= 2 * (
                    math.log(term.chance / (1 - term.chance)) + (0 if term.signed else math.log(2) + log_ndtr(score))
                )
            self._deviances[chosen] = float(found)
        return self._deviances[chosen]

    def neighbours(self, chosen: Terms) -> Iterator[Terms]:
        """Yield the sets with one term more, one fewer, or one exchanged."""
        absent = [term for term in self.terms if term not in chosen]
        for fewer in (chosen, *(chosen - {term} for term in self.terms if term in chosen)):
            yield from [fewer] if fewer != chosen else []
            more = ((term, fewer | {term}) for term in absent)
            yield from (each for term, each in more if not (term.relative and self._alike[term.code] <= each))

    @cached_property
    def _alike(self) -> dict[str | None, Terms]:
        return {term.code: frozenset(other for other in self.terms if other.code == term.code) for term in self.terms}

    def best(self, most_new: int, refused: Collection[Terms], margin: float) -> Terms:
        """Descend from the present set, with at most so many new terms. Each term must earn a further `margin`."""

        def cost(chosen: Terms) -> float:
            return self.deviance(chosen) + margin * sum(term.code is not None for term in chosen)

        chosen = self.present
        while True:
            allowed = (each for each in self.neighbours(chosen) if len(each - self.present) <= most_new)
            better = min((each for each in allowed if each not in refused), key=cost, default=chosen)
            if cost(better) >= cost(chosen):
                return chosen
            chosen = better

    @cached_property
    def alternatives(self) -> dict[Terms, float]:
        """The sets within Occam's window, the present one among them, each with its probability."""
        found, visited = {self.present: self.deviance(self.present)}, set[Terms]()
        while len(visited) < _MOST_ALTERNATIVES // 4 and (left := [each for each in found if each not in visited]):
            visited.add(nearest := min(left, key=found.__getitem__))
            found |= {each: self.deviance(each) for each in self.neighbours(nearest)}
            limit = min(found.values()) + WINDOW
            found = {each: deviance for each, deviance in found.items() if deviance < limit or each == self.present}
        # Occam's razor: a set is dropped unless the record itself favours it over each of its subsets.
        alone = {each: found[each] + 2 * sum(math.log(t.chance / (1 - t.chance)) for t in each) for each in found}
        favoured = [a for a in found if all(alone[a] < alone[b] - _FAVOURED for b in found if b < a)]
        kept = dict.fromkeys([self.present, *sorted(favoured, key=found.__getitem__)[:_MOST_ALTERNATIVES]])
        weights = np.exp(-0.5 * (np.array([found[each] for each in kept]) - min(found.values())))
        return dict(zip(kept, weights / weights.sum(), strict=True))

    def estimate(self, chosen: Terms, tolerances: bool = True) -> tuple[Array, Array]:
        """Take the Gauss-Newton step to the fit with these terms, and give it with its covariance."""
        own, size = self._indices(chosen), len(self._score)
        free, step = np.union1d(self._base, self._places[own]), np.zeros(size)
        dropped = [index for index, term in enumerate(self.terms) if term not in chosen]
        step[self._places[dropped]] = -self._distances[dropped]
        beliefs = self._beliefs.copy()
        beliefs[self._places, self._places] += self._widths**-2.0
        held = self._hessian + np.diag(self._nuisance) + self._weight * beliefs
        inverse, unseen = inverse_information(held[np.ix_(free, free)])
        step[free] = inverse @ (self._score + self._weight * self._belief_score - held @ step)[free]
        variance = (self._variance + np.diag(self._nuisance) + self._weight**2 * beliefs)[np.ix_(free, free)]
        covariance, moves = np.zeros((size, size)), self._tolerances.copy()
        covariance[np.ix_(free, free)] = inverse @ variance @ inverse + UNDETERMINED**2 * unseen
        # Were a known value off by its tolerance, the estimates would follow.
        moves[free] = -inverse @ (held @ self._tolerances)[free]
        return step, covariance + tolerances * moves @ moves.T

    @cached_property
    def bias(self) -> Array:
        """What noise on the inputs adds to the present fit's point."""
        free, bias = np.union1d(self._base, self._places[self._indices(self.present)]), np.zeros(len(self._score))
        held = self._hessian + np.diag(self._nuisance) + self._weight * self._beliefs
        bias[free] = inverse_information(held[np.ix_(free, free)])[0] @ self._pull[free]
        return bias

    def covariance(self) -> Array:
        """Average the mean squared error of the present fit over the alternatives."""
        centre = self.estimate(self.present)[0]
        # The correction for input noise is not exact, so a part of it counts as uncertainty.
        total = np.outer(self.bias, self.bias) / 4
        for chosen, weight in self.alternatives.items():
            step, covariance = self.estimate(chosen)
            total += weight * (covariance + np.outer(step - centre, step - centre))
        return total

    def expected(self, chosen: Terms, least: float) -> JointFit:
        """Move the probe to where the fit with these terms is expected, each at `least` so far from absence."""
        step, own = self.estimate(chosen)[0] + self.bias, [n for n in self._indices(chosen) if not self.terms[n].signed]
        # A stiffness's logarithm is far from linear in a flexibility, so a long step is cut short.
        step *= min(1.0, 1.0 / max(np.abs(step[self._logarithmic]).max(initial=0), 1e-9))
        step[self._places[own]] = np.maximum(step[self._places[own]], least - self._distances[own])
        return self.moved(step)

    def moved(self, step: Array) -> JointFit:
        """Give the probe after a step, within its bounds."""
        return replace(self.probe, point=self.probe.objective.extended(self.probe.point + step))
