"""Wording what an examination has found: the terms, those that the record cannot tell from them, and what is left."""

import math
from collections.abc import Iterator

import numpy as np

from yure._assessment.examination import Examination
from yure._core.doubts import Doubt
from yure._estimation.delta_method import DeltaMethod
from yure._estimation.terms import Estimates, Term

# Of a term's usual size. Less than this, such as 0.1 % in a gain or 0.2 ms, is real only to very clean records.
_MATERIAL = 0.02
# A chosen term that is less likely than this has rivals worth naming, and so has a term that is likelier than the rest.
_CERTAIN, _POSSIBLE = 0.9, 0.05
# In a gain's logarithm. No calibration is a fifth off, so the scale or the unit is wrong.
_MISCALIBRATED = 0.2


def _estimates(examination: Examination) -> Estimates:
    lanes = dict(zip(examination.model.names, examination.lanes(0), strict=True)) | examination.sensor_lanes()
    delta = DeltaMethod(np.empty((0, 0)), examination.covariance)
    return {
        name: (float(own[0]), math.hypot(delta.std(own), examination.evidence.missed * own[0]))
        for name, own in lanes.items()
        if np.isfinite(own).all()
    }


def material_terms(examination: Examination) -> list[Term]:
    """List the chosen terms that have a diagnosis, and are large enough to deserve it."""
    evidence = examination.evidence
    named = evidence.untested | {term for term in evidence.evident if evidence.sizes[term] > _MATERIAL}
    return [term for term in examination.chosen if term.code and term in named]


def _rivals(examination: Examination, term: Term) -> list[str]:
    """Name the terms that stand in for this one in the sets that lack it."""
    evidence, chances = examination.evidence, dict[str, float]()
    lacking = {terms: weight for terms, weight in evidence.alternatives.items() if term not in terms}
    if term not in evidence.present or sum(lacking.values()) < 1 - _CERTAIN:
        return []
    for terms, weight in lacking.items():
        for label in {other.label for other in terms - evidence.present}:
            chances[label] = chances.get(label, 0.0) + weight
    ranked = sorted(chances, key=lambda label: (-chances[label], label))
    return [label for label in ranked if label != term.label and chances[label] > _POSSIBLE][:3]


def term_doubts(examination: Examination, adopted: bool) -> Iterator[Doubt]:
    """Diagnose each chosen term. Unless they are `adopted`, only the intervals allow for them."""
    fitted, estimates = examination.evidence.fit.simulation(), _estimates(examination)
    remedy = "the fit allows for it" if adopted else "the model leaves this out, and the intervals allow for that"
    for term in material_terms(examination):
        assert term.code
        text = f"{term.words(fitted, estimates)}; {remedy}."
        wrong_unit = term.code == "sensor-gain" and abs(math.log(estimates[term.name][0])) > _MISCALIBRATED
        advice = " No calibration is so far off: check its scale and unit." * wrong_unit
        yield Doubt(term.code, text + advice, term.subject, warns=wrong_unit)
        if rivals := _rivals(examination, term):
            text = (
                f"The record cannot tell {term.label} from {' or '.join(rivals)}. The intervals allow for each, and "
                "more sensors would narrow them."
            )
            yield Doubt("ambiguous-cause", text, term.subject, warns=False)


def remaining_error(examination: Examination) -> Iterator[Doubt]:
    """Diagnose what is more than noise even with every term that the record supports."""
    evidence = examination.evidence
    if evidence.misfits:
        text = (
            f"The residuals are more than noise: they {'; they '.join(evidence.misfits)}. About "
            f"{min(100 * evidence.missed, 99):.2g} % of the response is beyond the model. The intervals are widened "
            "for that, and a cause that is named here may stand in for another."
        )
        yield Doubt("model-error", text, warns=False)
