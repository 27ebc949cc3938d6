"""Universal files: the time responses among their data sets 58 and 58b."""

import re
from typing import Any

from yure._core.units import channel_unit
from yure._records.formats.extras import library
from yure._records.limits import require_room
from yure._records.origin import File
from yure._records.record import Channel
from yure._records.sampling import make_even, tidy_step

TITLE = "UFF"

_FUNCTIONS = {2: "an auto spectrum", 3: "a cross spectrum", 4: "a frequency response", 6: "a coherence"}
_DIRECTIONS = ("", "X", "Y", "Z", "RX", "RY", "RZ")
_TIME_RESPONSE, _TIME_AXIS = 1, 17


def detect(file: File) -> bool:
    return bool(
        re.match(rb"\s*? {4}-1 *\r?\n +(?:15|18|55|58b?|82|151|164|1858|24\d\d)\b *(?:\r?\n| \d.{40})", file.head)
    )


def read(file: File) -> list[Channel]:
    pyuff = library("pyuff", "uff", file)
    with file.path.open("rb") as stream:
        stream.seek(max(file.size - 200, 0))
        if not stream.read().rstrip().endswith(b"    -1"):
            raise file.truncated("its last data set is not closed by -1")
    require_room(file.name, file.size / 4)
    content = pyuff.UFF(str(file.path))
    if not content.get_n_sets():
        raise file.truncated("it holds no complete data set")
    sets = [content.read_sets(index) for index, kind in enumerate(content.get_set_types()) if kind == 58]
    responses = [found for found in sets if _is_time_response(found)]
    if not responses:
        held = _FUNCTIONS.get(sets[0]["func_type"], "functions of another kind") if sets else "no measured function"
        raise file.no_record(f"holds {held}, and no time record. Export the time responses as data set 58.")
    if len(responses) < len(sets):
        file.note(f"passed over {len(sets) - len(responses)} functions that are not time responses")
    return [_channel(response, file) for response in responses]


def _is_time_response(found: dict[str, Any]) -> bool:
    unspecified = found["func_type"] == 0 and found["abscissa_spec_data_type"] == _TIME_AXIS
    return (found["func_type"] == _TIME_RESPONSE or unspecified) and found["data"].dtype.kind == "f"


def _channel(found: dict[str, Any], file: File) -> Channel:
    count = found["num_pts"]
    if len(found["data"]) < count:
        raise file.truncated(f"a data set has {len(found['data']):,} of the {count:,} values that it announces")
    seconds = (channel_unit(found["abscissa_axis_units_lab"]) or (1.0,))[0]
    # The step is written with six digits.
    values, dt = found["data"][:count], tidy_step(seconds * found["abscissa_inc"], 4e-6)
    if not found["abscissa_spacing"]:
        even = make_even(seconds * found["x"][:count], [values], file, "abscissa")
        values, dt = even.columns[0], even.dt
    axis = found["rsp_dir"]
    direction = ("-" if axis < 0 else "+") + _DIRECTIONS[abs(axis)] if 0 < abs(axis) < len(_DIRECTIONS) else ""
    node = f"{found['rsp_node']}{direction}" if found["rsp_node"] else ""
    names = (node, found["rsp_ent_name"], found["id1"].partition(" : ")[0], file.stem)
    name = next(name.strip() for name in names if name.strip() not in ("", "NONE"))
    # The library decodes headers as UTF-8, so a superscript two from a Western code page arrives as unknown.
    unit = found["ordinate_axis_units_lab"].replace("/s\ufffd", "/s^2")
    return file.channel(name, values, dt, unit, direction=direction, description=found["id1"])
