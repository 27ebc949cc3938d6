"""Mistakes in a building's model file."""

import pytest
from towers import EccentricBuilding, Tower

import yure

SPATIAL, RECORD, _ = EccentricBuilding().case(EccentricBuilding.edges[1:])
STOREY = SPATIAL["storey"][0]
MISTAKES = {
    "no plan": ({"storey": [{"count": 2, "mass": "400 t"}]}, r"storey 1: .* extent in x and y.*plan = \["),
    "no input in y": ({"input": SPATIAL["input"][:1]}, r"\[\[output\]\] 2: points along y, and no input drives"),
    "no direction": ({"output": [{"channel": "sensor0", "floor": 1}]}, "say which way it points"),
    "a floor too high": ({"storey": [STOREY | {"count": 1}]}, "floor must be from 0 to 1"),
    "some heights": ({"storey": [STOREY, {"mass": "1 t", "plan": STOREY["plan"]}]}, "give every storey a height"),
    "a mistyped term": ({"terms": {"rockin": True}}, "unknown key 'rockin'.*rocking"),
    "a contradiction": ({"terms": {"bending": False}, "bending": {"stiffness": {}}}, "bending is false"),
    "half a tolerance": ({"storey": [STOREY | {"mass": {"value": "400 t"}}]}, "value and tolerance go together"),
    "off the floor": ({"output": [SPATIAL["output"][0] | {"at": ["110 m", "0 m"]}]}, "110 m lies outside floor 1"),
    "no storeys": ({"storey": [STOREY | {"count": 0}]}, "'count' should be greater"),
}


@pytest.mark.parametrize(("change", "message"), MISTAKES.values(), ids=MISTAKES)
def test_a_mistake_is_named_with_its_remedy(change, message):
    with pytest.raises(yure.InputError, match=message):
        yure.fit(SPATIAL | change, RECORD)


def test_a_known_delay_and_gain_correct_the_record_for_any_command():
    tower = Tower(2)
    model, record = tower.known_model(), tower.record(noise=0, gains={"floor1": 1.2}, delays={"ground": 0.015})
    assert yure.simulate(model, record).fit_percent < 90
    model["input"]["delay"], model["output"][0]["gain"] = "15 ms", 1.2
    assert yure.simulate(model, record).fit_percent > 99


def test_only_a_fit_estimates_a_sensors_error():
    model, record = Tower(2).model(), Tower(2).record(delays={"floor2": 0.005})
    model["output"][1]["delay"] = {}
    with pytest.raises(yure.InputError, match=r"no value for floor2\.delay.*fit the model first"):
        yure.track(record, model=model)
    fitted = yure.fit(model, record)
    assert yure.track(record, model=fitted).status == "ok"
    with pytest.raises(yure.InputError, match="a stream cannot take out"):
        yure.Stream(fitted, record)


@pytest.mark.parametrize("count", ["2", 2.0])
def test_a_count_may_be_written_as_text_or_with_a_decimal_point(count):
    storey = {"count": count, "mass": "400 t", "stiffness": "700 MN/m", "damping": "1 MN*s/m"}
    model = {"kind": "building", "input": {"channel": "ground"}, "storey": [storey], "damping": {}}
    assert len(yure.simulate(model, Tower(2).record()).modes) == 2
