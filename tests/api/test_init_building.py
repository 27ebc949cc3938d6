import re
import tomllib

import numpy as np
import pytest
from record_files import csmip_v2
from shaken_floors import floors, ground

import yure
from yure._api.model_files import open_model
from yure._records.record import Channel, Record

EAST, NORTH, UP = ground(1), ground(2), ground(3)
ALONG_X, ALONG_Y = floors(EAST, [900] * 4), floors(NORTH, [1400] * 4)
BOTH_KINDS = pytest.mark.parametrize("kind", ["shear", "building"])


def drafted(data, kind="building", **options):
    text = yure.init(data, kind=kind, **options)
    document = tomllib.loads(text)
    open_model(document).build()
    return text, document


def stated(document, key, table="output"):
    return {each["channel"]: each.get(key) for each in document[table]}


def marked(text, key):
    return ["CHECK" in line for line in text.splitlines() if line.startswith(f"{key} = ")]


@BOTH_KINDS
@pytest.mark.parametrize("name", ["a{}", "acc{}", "ch{}", "floor{}"])
@pytest.mark.parametrize("isolated", [False, True])
def test_names_that_count_from_the_roof_are_turned_over_and_marked(kind, name, isolated):
    motions = floors(EAST, [60, 9000, 9000, 9000], [0.4, 0.06, 0.06, 0.06]) if isolated else ALONG_X
    text, document = drafted({"ground": EAST} | {name.format(4 - n): motions[n] for n in range(4)}, kind)
    assert stated(document, "floor") == {name.format(5 - floor): floor for floor in (1, 2, 3, 4)}
    assert marked(text, "floor") == [True] * 4


def test_the_first_mode_and_not_the_overall_size_gives_the_order():
    motions = floors(EAST, [900] * 12)[[3, 7, 11]]
    motions[0] += 2 * motions[2].std() * np.sin(2.5 * np.arange(len(EAST)))
    _, document = drafted({"ground": EAST, "q": motions[1], "p": motions[0], "r": motions[2]})
    assert stated(document, "floor") == {"p": 1, "q": 2, "r": 3}


def test_the_base_may_have_the_last_number():
    _, document = drafted({"a1": ALONG_X[3], "a2": ALONG_X[2], "a3": ALONG_X[1], "a5": EAST})
    assert (document["input"]["channel"], stated(document, "floor")) == ("a5", {"a3": 2, "a2": 3, "a1": 4})


@BOTH_KINDS
def test_named_floors_are_marked_only_where_the_record_disagrees(kind):
    text, _ = drafted({"ground": EAST} | {f"floor{n + 1}": ALONG_X[n] for n in range(4)}, kind)
    assert marked(text, "floor") == [False] * 4
    text, document = drafted({"ground": EAST} | {f"floor{n}": ALONG_X[i] for i, n in enumerate((2, 1, 3, 4))}, kind)
    assert stated(document, "floor") == {f"floor{n}": n for n in (1, 2, 3, 4)}
    assert marked(text, "floor") == [True, True, False, False]


def test_gains_in_volts_do_not_turn_named_floors_over():
    _, document = drafted({"ground [V]": EAST, "floor1 [V]": 9 * ALONG_X[0], "floor4 [V]": ALONG_X[3]})
    assert stated(document, "floor") == {"floor1": 1, "floor4": 4}


def test_bare_numbers_are_floors_only_if_the_record_agrees():
    _, document = drafted({"ground": EAST, "a2": ALONG_X[1], "a4": ALONG_X[3]})
    assert stated(document, "floor") == {"a2": 2, "a4": 4}
    _, document = drafted({"ground": EAST, "a1": ALONG_X[1], "a2": ALONG_X[0], "a3": ALONG_X[3]})
    assert stated(document, "floor") == {"a2": 1, "a1": 2, "a3": 3}


def test_the_components_of_one_instrument_share_a_floor():
    along_x = {"ground_x": EAST, "p_x": ALONG_X[0], "q_x": ALONG_X[3]}
    text, document = drafted(along_x | {"ground_y": NORTH / 10, "p_y": ALONG_Y[3] / 10, "q_y": ALONG_Y[0] / 10})
    assert stated(document, "floor") == {"p_x": 1, "p_y": 1, "q_x": 2, "q_y": 2}
    assert "CHECK: the base hardly moves in y" in text


def test_headers_give_a_model_in_space_and_offer_the_verticals(write):
    sensors = {
        "1: 350 Deg Location: Basement": NORTH,
        "2: 260 Deg Location: Basement": -EAST,
        "3: 170 Deg Location: 3rd fl E side": -ALONG_Y[2],
        "4: 80 Deg Location: Roof NW corner": ALONG_X[3],
        "5: Up Location: Basement, west wall": UP,
        "6: Up Location: Basement, east wall": UP,
        "7: Up Location: Roof": UP,
    }
    text, document = drafted(write("".join(csmip_v2(values, f"Chan  {head}") for head, values in sensors.items())))
    assert stated(document, "direction", "input") == {"2": "-x", "1": "y"}
    assert stated(document, "direction") == {"3": "-y", "4": "x"}
    assert stated(document, "at") == {"3": ["15 m", "0 m"], "4": ["-15 m", "15 m"]}
    assert [storey["count"] for storey in document["storey"]] == [4]
    assert (marked(text, "direction"), marked(text, "floor")) == ([False] * 4, [False, True])
    assert [marked(text, key) for key in ("count", "mass", "height", "plan", "at")] == [[True]] * 4 + [[True] * 2]

    with_verticals = tomllib.loads(re.sub(r"(?m)^# (?=\[\[|\w+ = )", "", text))
    model = open_model(with_verticals).build()
    assert (model.inputs[-1].channel, model.outputs[-1].channel) == ("5", "6")


def test_the_signals_give_the_directions_that_names_do_not():
    data = {"ground_x": EAST, "ground_y": NORTH, "floor4_north": ALONG_X[3], "floor4_west": -ALONG_Y[3]}
    text, document = drafted(data)
    assert stated(document, "direction") == {"floor4_north": "x", "floor4_west": "-y"}
    assert stated(document, "at") == {"floor4_north": ["0 m", "15 m"], "floor4_west": ["-15 m", "0 m"]}
    assert marked(text, "direction") == [False, False, True, True]

    text, document = drafted(data, "shear", input="ground_y")
    assert (stated(document, "scale"), marked(text, "scale")) == ({"floor4_west": -1}, [True])
    assert "--kind building" in text


def test_points_of_the_compass_may_be_directions():
    text, document = drafted(
        {"base north": NORTH, "base east": EAST, "roof north": ALONG_Y[3], "roof east": ALONG_X[3]}
    )
    assert stated(document, "direction", "input") == {"base east": "x", "base north": "y"}
    assert stated(document, "direction") == {"roof north": "y", "roof east": "x"}
    assert list(stated(document, "at").values()) == [["0 m", "0 m"]] * 2
    assert all(marked(text, "direction"))


def test_responses_in_one_direction_give_a_planar_model():
    _, document = drafted({"base_x": EAST, "base_y": NORTH, "roof_y": ALONG_Y[3]})
    assert (document["input"], "plan" in document["storey"][0]) == ({"channel": "base_y"}, False)
    assert drafted({"jack [kN]": EAST, "2F": ALONG_X[1]})[1]["input"]["floor"] == 2
    assert "output" not in drafted({"base_x": EAST, "base_y": NORTH})[1]


def test_a_lone_input_keeps_the_sensors_that_follow_it():
    text, document = drafted({"base": NORTH, "roof_x": ALONG_X[3], "roof_y": ALONG_Y[3], "roof": ALONG_X[3]})
    assert list(stated(document, "floor")) == ["roof_y", "roof"]
    assert text.count("CHECK: it hardly follows") == 1


def test_floors_count_from_the_deepest_basement():
    names = ("B1F-NS", "1F-NS", "2F-NS", "RF-NS")
    _, document = drafted({"GL-NS": NORTH, **dict(zip(names, ALONG_Y, strict=True)), "B2F-NS": NORTH})
    assert document["input"]["channel"] == "B2F-NS"
    assert stated(document, "floor") == dict(zip(names, (1, 2, 3, 4), strict=True))


def test_gaps_and_unequal_lengths_do_not_hide_the_order():
    holed = np.where(np.arange(len(EAST)) // 20 == 70, np.nan, ALONG_X[3])
    signals = {"ground": EAST, "floor1": holed, "floor2": ALONG_X[0][:-50]}
    record = Record(tuple(Channel(name, values) for name, values in signals.items()))
    assert stated(drafted(record)[1], "floor") == {"floor2": 1, "floor1": 2}


def test_names_and_locations_stay_text():
    odd = ' "a" \\ \n[terms]\rbending = true \x7f #'
    signals = {"base_x": EAST, "base_y": NORTH, "roof_x": ALONG_X[3], "roof_y": ALONG_Y[3]}
    signals |= {"base1_z": UP, "base2_z": UP, "roof_z": UP}
    channels = (Channel(name + odd, values, metadata={"location": odd}) for name, values in signals.items())
    text, document = drafted(Record(tuple(channels)))
    assert set(document) == {"kind", "input", "storey", "output"}
    assert list(stated(document, "floor")) == ["roof_x" + odd, "roof_y" + odd]
    assert '# direction = "z"' in text


def test_a_slight_lean_towards_counting_from_the_roof_is_marked():
    text, document = drafted({"ground": EAST, "floor3": 1.01 * ALONG_X[3], "floor4": ALONG_X[3]})
    assert (stated(document, "floor"), marked(text, "floor")) == ({"floor3": 3, "floor4": 4}, [True, True])
