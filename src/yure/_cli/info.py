from typing import TYPE_CHECKING, Any

import yure
from yure._cli.common import Files, command

if TYPE_CHECKING:
    from yure import Result


@command
def info(files: Files, **reading: Any) -> "Result":
    """Show what is in these files, and flag clipping, spikes, dead channels and gaps."""
    return yure.info(files, **reading)
