"""Model files of ``kind = "cyclic"``."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from yure._core.settings import Section
from yure._model.parameters import state
from yure._model.schema import SensorSection
from yure._model.springs import spring_named
from yure._structures.cyclic.model import CyclicTest


class _File(Section):
    kind: str
    displacement: dict[str, Any]
    force: dict[str, Any]
    specimen: dict[str, Any] = {"spring": "linear"}


def build(document: Mapping[str, Any]) -> CyclicTest:
    """Check a model file's content, and make its cyclic test."""
    file = _File.check("", document)
    displacement = SensorSection.check("[displacement]", file.displacement)
    force = SensorSection.check("[force]", file.force)
    spring = spring_named("[specimen]", file.specimen, ())
    parameters = (
        state(
            replace(p, name=f"specimen.{p.name}", exponent=p.exponent and f"specimen.{p.exponent}"),
            file.specimen.get(p.name),
        )
        for p in spring.parameters
    )
    return CyclicTest(
        parameters=tuple(parameters),
        inputs=(displacement.sensor("m"),),
        outputs=(force.sensor("N"),),
        observed=("force",),
        document=document,
        spring=spring,
    )
