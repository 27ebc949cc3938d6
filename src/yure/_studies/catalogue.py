"""All studies by name. Each paper's module lists its own in ``STUDIES``."""

from yure._studies import (
    furukawa_buildings,
    furukawa_hysteresis,
    furukawa_kalman,
    furukawa_modal,
    furukawa_starts,
    harada,
    hybrid,
    maruyama,
    matsuoka,
)
from yure._studies.study import Study

_PAPERS = (
    furukawa_buildings,
    furukawa_hysteresis,
    furukawa_kalman,
    furukawa_modal,
    furukawa_starts,
    harada,
    hybrid,
    maruyama,
    matsuoka,
)


def all_studies() -> dict[str, Study]:
    studies = (study for module in _PAPERS for study in module.STUDIES)
    return {study.name: study for study in sorted(studies, key=lambda study: study.source)}
