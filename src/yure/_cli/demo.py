from typing import TYPE_CHECKING, Annotated

from typer import Argument

import yure
from yure._cli.common import Seed, command

if TYPE_CHECKING:
    from yure import Result


@command
def demo(
    case: Annotated[str, Argument(metavar="[CASE]", help="building, ambient, train, beam or damage.")] = "building",
    seed: Seed = 0,
) -> "Result":
    """Simulate a record and analyse it. No files are needed; add --out DIR for the report."""
    return yure.demo(case, seed=seed)
