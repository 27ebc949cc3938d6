import tomllib

import pytest
from record_files import csmip_v2, wave

import yure
from yure._api.model_files import load_model

SIGNAL = wave(60)


def drafted(data, **options):
    document = tomllib.loads(yure.init(data, **options))
    load_model(document)
    return document


def places(document):
    return [(output["channel"], output["floor"]) for output in document["output"]]


def test_floors_come_from_the_names():
    document = drafted({"roof": SIGNAL, "3F [gal]": SIGNAL, "ground": SIGNAL, "floor1 [mm]": SIGNAL, "s [ue]": SIGNAL})
    assert (document["input"], len(document["storey"])) == ({"channel": "ground"}, 4)
    assert places(document) == [("floor1", 1), ("3F", 3), ("roof", 4)]
    assert document["output"][0]["quantity"] == "relative-displacement"


def test_without_telling_names_higher_floors_are_those_that_move_more():
    document = drafted({"x": 3 * SIGNAL, "y": SIGNAL, "z": 2 * SIGNAL})
    assert (document["input"]["channel"], places(document)) == ("y", [("z", 1), ("x", 2)])


def test_sensors_across_the_input_are_left_out_and_opposite_ones_reversed(write):
    sensors = ["1: 90 Deg Location: Basement", "2: 360 Deg Location: Roof", "3: 270 Deg Location: 2nd Floor", "4: Up"]
    document = drafted(write("".join(csmip_v2(SIGNAL, f"Chan  {sensor}") for sensor in sensors)))
    assert document["output"] == [{"channel": "3", "scale": -1, "floor": 2, "quantity": "acceleration"}]


def test_names_give_directions_and_floors_count_from_the_input():
    names = ("1F-UD", "1F-NS", "1F-EW", "5F-NS", "5F-EW", "5F-UD", "RF-NS")
    document = drafted({name: size * SIGNAL for size, name in enumerate(names, 1)})
    assert (document["input"]["channel"], places(document)) == ("1F-NS", [("5F-NS", 4), ("RF-NS", 5)])
    assert places(drafted({"base_x": SIGNAL, "roof_x": SIGNAL, "roof_y": SIGNAL})) == [("roof_x", 1)]


def test_a_force_and_a_beam():
    assert drafted({"jack [kN]": SIGNAL, "x [mm]": SIGNAL})["input"] == {"channel": "jack", "kind": "force", "floor": 1}
    assert drafted({"deck [mm]": SIGNAL}, kind="beam")["output"][0]["quantity"] == "displacement"


def test_modes_and_a_cyclic_test():
    assert drafted({"roof": SIGNAL, "base": SIGNAL}, kind="modal")["input"] == {"channel": "base"}
    document = drafted({"load [kN]": SIGNAL, "stroke [mm]": SIGNAL}, kind="cyclic")
    assert (document["force"], document["displacement"]) == ({"channel": "load"}, {"channel": "stroke"})


def test_names_stay_text():
    name = '屋上 "a" \\ # = 1'
    assert places(drafted({"base": SIGNAL, name: SIGNAL})) == [(name, 1)]


def test_the_command_prints_or_writes_but_never_over_a_file(write, cli, tmp_path):
    record, model = write(csmip_v2(SIGNAL)), tmp_path / "model.toml"
    assert cli("init", record, "--out", model).stdout == ""
    assert cli("init", record).stdout == model.read_text(encoding="utf-8")
    model.write_text("edited")
    assert cli("init", record, "--out", model).exit_code == 2
    assert model.read_text() == "edited"


def test_an_unknown_kind_is_refused():
    with pytest.raises(yure.InputError, match="shear"):
        yure.init(SIGNAL, kind="sheer")
