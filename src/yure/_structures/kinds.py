"""The kinds of structure that a model file may name. Each is imported when it is wanted."""

from typing import TYPE_CHECKING

from yure._core.errors import unknown_choice

if TYPE_CHECKING:
    from yure._estimation.structure import Structure

KINDS = ("building", "shear", "beam", "modal", "cyclic")


def structure_named(kind: str) -> "Structure":
    """Load one of `KINDS`, or the kind that a user's class is turned into."""
    match kind:
        case "shear":
            from yure._structures.building.structure import ShearStructure

            return ShearStructure()
        case "building":
            from yure._structures.building.structure import BuildingStructure

            return BuildingStructure()
        case "beam":
            from yure._structures.beam.structure import BeamStructure

            return BeamStructure()
        case "modal":
            from yure._structures.modal.structure import ModalStructure

            return ModalStructure()
        case "cyclic":
            from yure._structures.cyclic.structure import CyclicStructure

            return CyclicStructure()
        case "equations":
            from yure._structures.equations.structure import EquationsStructure

            return EquationsStructure()
    raise unknown_choice("kind of model", kind, KINDS)
