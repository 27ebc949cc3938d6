"""What does this do?"""

from importlib import import_module

from yure._errors import require_choice
from yure._results.result import Result

_CASES = ("building", "ambient", "train", "beam", "damage")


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
    result: Result = import_module(f"yure._demos.{case}").run(seed)
    if "simulated" in result.summary.lower():
        return result
    return result.model_copy(update={"summary": f"Simulated record. {result.summary}"})
