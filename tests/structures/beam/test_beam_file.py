import numpy as np
import pytest

import yure
from yure._api.model_files import load_model
from yure._core.errors import InputError
from yure._synthetic.crossing import DT, beam_document, crossing_record, true_document

BARE = beam_document("force", "acceleration", {})
SPRUNG = {"kind": "sprung"}


def sensor(**keys):
    return {"output": [{"channel": "deck", **keys}]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (sensor(position="61 m"), "off the span"),
        (sensor(position="-1 m"), "off the span"),
        (sensor(position="60 m"), "on a support"),
        (sensor(), "give either position"),
        (sensor(position="9 m", quantity="accleration"), "Did you mean 'acceleration'"),
        (sensor(axle=1), 'needs kind = "sprung"'),
        (sensor(axle=2) | {"load": SPRUNG}, "axle must be from 1 to 1"),
        ({"output": []}, r"no \[\[output\]\]"),
        ({"span": {"start": "60 m"}}, "span: must be known"),
        ({"span": "60 s"}, "span"),
        ({"mode": []}, "'modes' is missing"),
        ({"modes": 2}, "Make them agree"),
        ({"mass_per_length": {}}, "only the ratio"),
        ({"load": {"speed": "-3 m/s"}}, "must be positive"),
        ({"load": {"frequency": "2 Hz"}}, 'Add kind = "sprung"'),
        ({"load": SPRUNG | {"acceleration_channel": "car"}}, "Leave out kind"),
        ({"axle": [{}, {}]}, "axle2.distance: say how far"),
        ({"axle": [{}, {"distance": "4 m"}, {"distance": "1.3 m"}]}, "must exceed axle2.distance"),
        ({"axle": [{"share": 1}, {"distance": "4 m"}]}, "every axle a share"),
        ({"axle": [{"acceleration_channel": "car"}, {"distance": "4 m"}]}, "every axle an acceleration_channel"),
        ({"deck": {"roughness": "B"}}, "feels a profile"),
        ({"load": SPRUNG, "deck": {"roughness": "Z"}}, "no roughness 'Z'"),
        ({"load": SPRUNG, "deck": {"roughness": "B", "band": [1, 0]}}, "band must be"),
    ],
)
def test_a_faulty_file_is_refused_with_its_remedy(change, message):
    with pytest.raises(InputError, match=message):
        load_model(BARE | change)


@pytest.mark.parametrize(("entry", "message"), [("9 s", "does not reach the span"), ("-6 s", "has left the span")])
def test_a_load_outside_the_record_is_refused(entry, message):
    known = true_document("force", "acceleration")
    record = crossing_record(known)
    known["load"]["entry_time"] = entry
    with pytest.raises(InputError, match=message):
        yure.simulate(known, record, dt=DT)
    with pytest.raises(InputError, match=message):
        yure.fit(BARE | {"load": known["load"]}, record, dt=DT)


def test_hints_on_the_bending_stiffness_become_hints_on_each_frequency():
    model = load_model(BARE | {"bending_stiffness": {"start": "82.712 GN*m^2", "max": "330.848 GN*m^2"}})
    frequencies = model.parameters[:6:2]
    assert all(parameter.unknown for parameter in frequencies)
    assert [p.start for p in frequencies] == pytest.approx(1.70135 * np.array([1, 4, 9]), rel=1e-4)
    assert [p.high / p.start for p in frequencies] == pytest.approx([2, 2, 2])


def test_shares_follow_an_unknown_total_weight():
    model = load_model(BARE | {"axle": [{"share": 1}, {"share": 3, "distance": "4 m"}]})
    values = model.values({"load.weight": 100.0})
    assert [values[model.row[axle.weight]] for axle in model.axles] == [25, 75]
