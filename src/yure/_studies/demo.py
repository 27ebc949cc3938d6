"""Run one of the simulated demonstrations."""

from yure._core.errors import require_choice
from yure._results.result import Result
from yure._studies.demos import ambient, beam, building, damage, train

_CASES = {"building": building.run, "ambient": ambient.run, "train": train.run, "beam": beam.run, "damage": damage.run}


def demo(case: str = "building", *, seed: int = 0) -> Result:
    """Simulate a record and analyse it from end to end.

    Parameters
    ----------
    case : str
        "building": an isolated building in an earthquake. "ambient": the modes of a frame in ambient vibration.
        "train": a bridge's frequency under a train. "beam": a vehicle on a beam. "damage": a storey that weakens.
    seed : int
        Of the simulated record.
    """
    require_choice("demo", case, _CASES)
    result = _CASES[case](seed)
    if "simulated" in result.summary.lower():
        return result
    return result.model_copy(update={"summary": f"Simulated record. {result.summary}"})
