"""The structure protocol: all that a kind of structure offers beyond its equations of motion.

Estimators and the assessment ask a problem's `Structure`, and never ask what kind its model is. Everything but
`build` has a default that serves any model.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from yure._core.arrays import Array
from yure._core.doubts import Doubt
from yure._core.errors import InputError
from yure._estimation.methods import Estimator
from yure._estimation.problem import Problem
from yure._estimation.simulation import Simulation
from yure._estimation.solution import Solution
from yure._estimation.starts.global_search import global_search
from yure._estimation.starts.hints import complete_starts, named, stated_starts, within_bounds
from yure._estimation.terms import Term
from yure._model.model import Model
from yure._records.record import Record
from yure._results.charts import Chart
from yure._results.parts import Table

Document = Mapping[str, Any]
"""The content of a model file."""


class Variant(NamedTuple):
    """Another model of the same structure, and the values (parameters,) from which to fit it."""

    model: Model
    start: Array


class Incremental(NamedTuple):
    """A model for successive linearisation, in which each spring's force is a state that grows by its stiffness.

    `elastic` is the linear model with the same parameters. ``with_forces(values, state)`` turns a state of that
    model into one of `lawless`.
    """

    elastic: Model
    lawless: Model
    with_forces: Callable[[Array, Array], Array]


@dataclass(frozen=True)
class Demands:
    """What a structure went through in a record. `unreached` names the parameters that had no effect on it."""

    tables: dict[str, Table] = field(default_factory=dict)
    unreached: Sequence[str] = ()


class Structure(ABC):
    """A kind of structure. Its methods are given only problems and models that it has built itself."""

    adopts_terms: ClassVar[bool] = False
    """Whether the further terms that a record supports join the model. If not, they only widen its intervals."""

    # Its file

    @abstractmethod
    def build(self, document: Document) -> Model:
        """Check a model file's content, and make the model that it describes."""

    def draft(self, record: Record, input: str | None) -> Iterable[str]:
        """Write the lines of a first model file for a record, whose `input` channel is guessed if it is None."""
        raise InputError("This kind of model cannot be drafted from a record. Write its file by hand.")

    # Starting values

    def candidates(self, problem: Problem, rng: np.random.Generator) -> list[Array]:
        """Find values (parameters,) in the basins of the best minima, the best first, for least squares to refine."""
        return global_search(problem, rng)

    def rough_start(self, problem: Problem, rng: np.random.Generator) -> Array:
        """Find the values (parameters,) from which a filter begins. Stated starts are kept as they are."""
        model = problem.model
        if (stated := complete_starts(model)) is not None:
            return stated
        return within_bounds(model, named(model, self.candidates(problem, rng)[0]) | stated_starts(model))

    def restarts(
        self, problem: Problem, fit: Callable[[Problem, Array], Array], rng: np.random.Generator
    ) -> Iterator[Array]:
        """Yield batches of trial values (parameters, trials) for a filter whose first start has failed.

        ``fit(problem, start)`` gives the values that the same filter finds for another problem.
        """
        return iter(())

    def may_have_equivalent_minima(self, model: Model) -> bool:
        """Say whether other values might fit as well, so that a filter's answer needs checking against a search."""
        return True

    def solve(
        self, problem: Problem, estimator: Estimator, rng: np.random.Generator, settings: Mapping[str, Any] | None
    ) -> Solution:
        """Run an estimator. A structure may stage the fit, or take settings of its own."""
        return estimator(problem, rng, settings)

    # Simpler and richer variants

    def reducible_parts(self, model: Model) -> Sequence[int]:
        """List the parts, in the structure's own numbering, that a simpler law might describe as well."""
        return ()

    def simpler_variants(self, fitted: Simulation, part: int) -> Iterator[Variant]:
        """Yield the fitted model with each simpler law for that part, the simplest first."""
        return iter(())

    def richer(self, model: Model) -> "tuple[Structure, Model] | None":
        """Give the structure and the model that have `further_terms`, and this one's parameters under their names."""
        return None

    def further_terms(self, model: Model) -> Sequence[Term]:
        """List the effects that a model leaves out, and that a real structure may have."""
        return ()

    def opening_terms(self, model: Model, further: Sequence[Term]) -> list[Term]:
        """Pick those of the `further` terms that the search for starts should already have."""
        return []

    def restated(self, model: Model, terms: Sequence[Term]) -> Document:
        """Write the file of a model whose `terms` have been chosen, and whose reversed sensors turned round.

        Only a structure that `adopts_terms` needs this.
        """
        raise NotImplementedError

    def reversed_sensors(self, problem: Problem) -> set[str]:
        """Name the channels that seem to be reversed before anything is fitted, if they may be turned round."""
        return set()

    def may_turn_sensors(self, model: Model) -> bool:
        """Say whether a sensor that the record shows to be reversed is to be turned round."""
        return False

    def is_incidental(self, parameter: str) -> bool:
        """Say whether a fit has served its purpose even if it leaves this parameter undetermined."""
        return False

    def unmodelled_nonlinearity(self, fitted: Simulation, misfit_share: float) -> list[Doubt]:
        """Name the nonlinearity that a fitted model lacks. This share of its residuals is more than noise."""
        return []

    def spring_tables(self, document: Document) -> dict[str, Any]:
        """Find, by their places, the tables of an unchecked model file whose spring may be richer or simpler."""
        return {}

    def with_spring_tables(self, document: Document, tables: Mapping[str, Any]) -> dict[str, Any]:
        """Put changed `spring_tables` back into a model file."""
        return dict(document)

    def incremental(self, model: Model) -> Incremental:
        """Make the variant in which no spring has a law."""
        raise InputError("`settings['incremental']` redraws the loops of storeys. Use it with a building.")

    # Diagnoses, tables and figures

    def description(self, model: Model) -> str:
        """Name the model in a few words, as in "the fitted 3-storey building"."""
        return f"{model.kind} model"

    def probable_causes(self, problem: Problem, refit: Callable[[Problem], float]) -> list[Doubt]:
        """Diagnose a poor match. `refit` gives the match in percent that a corrected problem reaches."""
        return []

    def doubts(self, simulation: Simulation) -> list[Doubt]:
        """Doubt the estimates that, for a reason of this structure's own, are less certain than they seem."""
        return []

    def demands(self, simulation: Simulation) -> Demands:
        """Tabulate what the structure went through."""
        return Demands()

    def tables(self, problem: Problem) -> dict[str, Table]:
        """Tabulate what the record shows by itself, whatever the parameters are."""
        return {}

    def notes(self, model: Model, values: Array) -> list[str]:
        """Remark on a fitted model, without casting doubt on it."""
        return []

    def charts(self, simulation: Simulation) -> Iterable[Chart]:
        """Describe the figures that belong to this structure, beside those of its sensors in time."""
        return ()

    def demand_charts(self, tables: Mapping[str, Table]) -> Iterable[Chart]:
        """Describe the figures of the `demands`, once their standard deviations are final."""
        return ()

    def observing_loops(self, model: Model) -> Model | None:
        """Make the model whose outputs are each spring's deformation and then each spring's force, if it has any."""
        return None

    def storey_of(self, parameter: str) -> int | None:
        """Give the number of the storey that a parameter belongs to, if it belongs to one."""
        return None
