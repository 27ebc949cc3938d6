"""From a model and its records to an answer: the estimator's solution, and the reference that widens its intervals."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from yure._assessment.examination import Examination, examine
from yure._assessment.match import Match, free_response
from yure._assessment.polarity import Fitted, reversal_doubts, turned, with_right_polarity
from yure._assessment.pooling import pooled
from yure._assessment.reference import Reference
from yure._assessment.second_opinion import second_opinion
from yure._assessment.term_diagnoses import material_terms, remaining_error, term_doubts
from yure._core.doubts import EVERYTHING, Doubt
from yure._estimation.least_squares.refinement import refine
from yure._estimation.methods import solve
from yure._estimation.problem import Problem
from yure._estimation.sensor_errors import sensor_errors
from yure._estimation.solution import EstimationError, Solution
from yure._estimation.starts.excerpt import excerpt
from yure._estimation.terms import Term, with_parameters, with_terms
from yure._model.model import Model

# In percent. A reversed sensor or a wrong unit always costs more than this, and looking for one costs several fits.
_WORTH_DIAGNOSING = 80.0
_JOINTLY_JUDGED = ("not-converged", "input-noise", "equivalent-minima")


@dataclass(frozen=True)
class Request:
    """How to fit. ``first_fit(problem, method, settings)`` fits one event, and chooses any springs that are left open.

    With `further_terms`, the structure's terms are tested. `per_event` names the unknowns that each event has apart.
    """

    first_fit: Callable[[Problem, str, Mapping[str, Any] | None], Fitted]
    method: str
    seed: int
    settings: Mapping[str, Any] | None
    further_terms: bool
    per_event: Collection[str]


@dataclass
class Answer:
    """A solution for each event, the leading one first, with the `problems` that they solve.

    Those have the chosen model with all springs that were asked for, and records without the sensors' errors.
    `joint` is the least-squares fit of that model to all events, where one was needed.
    """

    problems: list[Problem]
    solutions: list[Solution]
    doubts: list[Doubt] = field(default_factory=list)
    joint: Examination | None = None
    reference: Reference | None = None

    def started(self, event: int = 0) -> Problem:
        """Pose an event for another estimator, which starts where the further terms were chosen, if they were."""
        if not (self.joint and self.joint.terms):
            return self.problems[event]
        return _started(replace(self.problems[event], model=self.solutions[event].unknowns.model), self.joint, event)


def _started(problem: Problem, joint: Examination, event: int) -> Problem:
    values, model = joint.evidence.fit.values[event], problem.model
    starts = (replace(p, start=values[p.name]) for p in model.parameters if p.unknown and p.start is None)
    return replace(problem, model=with_parameters(model, starts))


def _quick_fit(problem: Problem) -> float:
    problem = excerpt(problem)
    try:
        start = problem.structure.candidates(problem, np.random.default_rng(0))[0]
        found = refine(problem, start, "output-error", rounds=1)
    except EstimationError:
        return -np.inf
    return Match.of(problem, found.objective.simulator.response(*found.objective.split(found.point))).percent


def _probable_causes(answer: Answer) -> list[Doubt]:
    """Judge the record as it was given, since gains and delays may have been bent to hide the fault."""
    solution = answer.solutions[0]
    given = (answer.joint or answer).problems[0]
    problem = replace(given, model=solution.unknowns.model)
    match = Match.of(problem, free_response(problem, solution)[0])
    poor = min(match.percent, 10 + min(match.by_channel.values())) < _WORTH_DIAGNOSING
    return problem.structure.probable_causes(given if answer.joint else problem, _quick_fit) if poor else []


def _model_error(misfits: Sequence[str]) -> list[Doubt]:
    text = (
        f"The residuals are more than noise: they {'; they '.join(misfits)}. So the model is not quite the "
        "structure. Its parameters are best-fitting equivalents, and may lie outside their intervals."
    )
    return [Doubt("model-error", text, affects=EVERYTHING)] if misfits else []


def _checked(problem: Problem, solution: Solution, rng: np.random.Generator) -> Solution:
    solution.residual_analysis = solution.residual_analysis or second_opinion(problem, solution, rng)
    return solution


def opened(problem: Problem, further_terms: bool) -> Problem:
    """Give a problem's model the terms that its search for starts should already have."""
    structure, model = problem.structure, problem.model
    if not (further_terms and structure.adopts_terms):
        return problem
    opening = structure.opening_terms(model, structure.further_terms(model))
    return replace(problem, model=with_terms(model, opening, opening))


def _terms_of(problem: Problem, model: Model) -> Sequence[Term]:
    """List the further terms of a model that may already have its opening ones."""
    as_written = {parameter.name: parameter for parameter in problem.structure.build(model.document).parameters}
    return problem.structure.further_terms(with_parameters(model, as_written.values()))


def _with_others(problems: Sequence[Problem], request: Request, rng: np.random.Generator) -> Answer:
    """Answer where one estimator on one record is not enough: with further terms, sensors' errors or several events."""
    structure, settings = problems[0].structure, request.settings
    own_criterion = request.method == "pem" and (settings or {}).get("criterion", "output-error") == "output-error"
    first_settings = {**(settings or {}), "criterion": "output-error"} if request.method == "pem" else None
    (asked, first), reversed_ = with_right_polarity(problems[0], lambda p: request.first_fit(p, "pem", first_settings))
    problems, model = [turned(problem, reversed_) for problem in problems], first.unknowns.model
    terms = _terms_of(asked, model) if request.further_terms and structure.adopts_terms else ()
    joint = examine(problems, model, first, terms, [n for n in request.per_event if n in model.names], rng)

    document = structure.restated(joint.model, terms) if structure.adopts_terms else model.document
    chosen = replace(joint.model, document=document)
    events = [replace(joint.corrected(event), model=chosen) for event in range(len(problems))]
    if own_criterion:
        solutions = [joint.solution(event) for event in range(len(events))]
        for solution in solutions:
            solution.unknowns.model, solution.settings = chosen, first.settings
    else:
        solutions = []
        for started in (_started(event, joint, index) for index, event in enumerate(events)):
            solutions.append(_checked(started, solve(started, request.method, request.seed, settings), rng))
        solutions = pooled(solutions, request.per_event)
    solutions[0].doubts += [doubt for doubt in first.doubts if doubt.code not in _JOINTLY_JUDGED]
    solutions[0].tables |= {name: table for name, table in first.tables.items() if name != "solutions"}
    solutions[0].notes += first.notes
    # Springs that proved idle are still reported, as never reached.
    idle = [parameter for parameter in asked.model.parameters if parameter.name not in chosen.names]
    whole = with_parameters(replace(asked.model, inputs=chosen.inputs, outputs=chosen.outputs), chosen.parameters)
    return Answer(
        [replace(e, model=whole if idle else chosen) for e in events], solutions, reversal_doubts(reversed_), joint
    )


def _reference(
    problems: Sequence[Problem], answer: Answer, request: Request, rng: np.random.Generator
) -> Reference | None:
    """Examine the model with room for every term, unless the answer has done so, or there is nothing to allow for."""
    structure, solution = problems[0].structure, answer.solutions[0]
    model = solution.unknowns.model
    # The examination is of the output error, to which unmeasured excitation looks like a wrong model.
    predicts = solution.settings.get("criterion") == "innovation"
    if request.further_terms and not predicts and (richer := structure.richer(model)):
        with suppress(EstimationError):
            posed, terms = [replace(p, structure=richer[0]) for p in problems], richer[0].further_terms(richer[1])
            found = examine(posed, richer[1], replace(solution, rivals=[]), terms, request.per_event, rng)
            return Reference(found, departs=bool(material_terms(found)))
    if answer.joint:
        return Reference(answer.joint, departs=False)
    if any(p.std for p in (*model.parameters, *(error.parameter for error in sensor_errors(model)))):
        return Reference(examine(problems, model, replace(solution, rivals=[]), (), (), rng), departs=False)
    return None


def find_answer(problems: Sequence[Problem], request: Request) -> Answer:
    """Fit one model to the events, of which the first leads the search, and diagnose what it leaves."""
    rng, structure = np.random.default_rng(request.seed), problems[0].structure
    unknown_errors = any(error.parameter.unknown for error in sensor_errors(problems[0].model))
    if structure.adopts_terms or unknown_errors or len(problems) > 1:
        answer = _with_others(problems, request, rng)
    else:
        asked, solution = request.first_fit(problems[0], request.method, request.settings)
        answer = Answer([asked], [_checked(asked, solution, rng)])
    causes = _probable_causes(answer)
    # No further term should be blamed for a wrong unit or a wrong floor.
    request = replace(request, further_terms=request.further_terms and not causes)
    answer.reference = reference = _reference(problems, answer, request, rng)
    answer.doubts += causes
    if reference and reference.examination.terms and not causes:
        examination = reference.examination
        answer.doubts += [*term_doubts(examination, structure.adopts_terms), *remaining_error(examination)]
        if (evidence := examination.evidence).misfits:
            fitted = evidence.fit.simulation()
            answer.doubts += fitted.problem.structure.unmodelled_nonlinearity(fitted, evidence.misfit_share)
    elif reference:
        answer.doubts += _model_error(reference.examination.evidence.misfits)
    elif analysis := answer.solutions[0].residual_analysis:
        answer.doubts += _model_error(analysis.misfits)
    return answer
