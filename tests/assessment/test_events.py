"""One model for several records."""

import numpy as np
import pytest
from towers import Tower, causes, stiffness_errors

import yure

TOWER, DAMAGED = Tower(3), Tower(3, kept=(1.0, 0.8))


def records(*towers, **options):
    return [tower.record(seed, samples=800 + 200 * seed, **options) for seed, tower in enumerate(towers)]


@pytest.mark.parametrize(("kind", "method"), [("building", "pem"), ("shear", "pem"), ("shear", "ekf")])
def test_events_pool_their_information(kind, method):
    model, events = TOWER.model(kind=kind), records(TOWER, TOWER, TOWER)
    result = yure.fit(model, events=events, method=method)
    errors, stds, _ = stiffness_errors(result, TOWER)
    alone = np.array([stiffness_errors(yure.fit(model, event, method=method), TOWER)[1] for event in events])
    np.testing.assert_allclose(stds, (alone**-2).sum(axis=0) ** -0.5, rtol=0.3)
    assert np.all(np.abs(errors) < 4 * stds)
    assert (result.status, causes(result)) == ("ok", set())


def test_each_event_has_its_own_offsets_and_initial_state():
    first, second = records(TOWER, TOWER)
    second = {name: values[300:] + 0.3 * (name != "time") for name, values in second.items()}
    result = yure.fit(TOWER.model(), events={"main shock": first, "late trigger": second})
    rows = result.tables["events"].rows
    assert [row["name"] for row in rows] == ["main shock", "late trigger"]
    assert min(row["fit"] for row in rows) > 96
    assert causes(result) == set()


def test_an_event_that_differs_is_predicted_worse_than_it_is_fitted():
    model = TOWER.model(kind="shear")
    result = yure.fit(model, events=records(TOWER, DAMAGED), settings={"further_terms": False})
    before, after = records(TOWER, DAMAGED)
    row = result.tables["events"].rows[1]
    assert row["predicted_fit"] == pytest.approx(yure.simulate(yure.fit(model, before), after).fit_percent, abs=1)
    assert row["predicted_fit"] < row["fit"] - 3


@pytest.mark.parametrize("kind", ["building", "shear"])
def test_a_loss_between_events_is_found_in_its_storey_alone(kind):
    events = records(TOWER, DAMAGED)
    result = yure.fit(TOWER.model(kind=kind), events=events, per_event="storey*.stiffness")
    rows = [row for row in result.tables["event_changes"].rows if row["parameter"].startswith("storey")]
    assert all(abs(row["size"]) < 3.5 * row["size_std"] for row in rows[::2])
    (change,) = [row for row in rows if row["grade"] == "reliable"]
    assert (change["parameter"], change["event"]) == ("storey2.stiffness", 2)
    assert change["size"] == pytest.approx(-0.2, abs=0.01)
    assert result.parameters["storey2.stiffness@1"].value == pytest.approx(TOWER.springs[1], rel=0.01)
    assert list(result.parameters) == result.covariance.names
    assert yure.simulate(result, events[1]).fit_percent > 96


def test_events_on_the_command_line(cli, write):
    paths = []
    for number, record in enumerate(records(Tower(2), Tower(2))):
        rows = (",".join(map(str, row)) for row in zip(*record.values(), strict=True))
        paths += ["--event", write("\n".join([",".join(record), *rows]), f"quake{number}.csv")]
    text = 'kind = "building"\n[input]\nchannel = "ground"\n[[storey]]\nmass = "400 t"\n[[storey]]\nmass = "300 t"\n'
    model = write(text, "model.toml")
    found = cli("fit", model, *paths, "--per-event", "storey1.stiffness", "--json").json
    assert [row["name"] for row in found["tables"]["events"]["rows"]] == ["quake0.csv", "quake1.csv"]
    assert len(found["inputs"]) == 3
    refused = cli("fit", model)
    assert (refused.exit_code, "--event" in refused.stderr) == (2, True)


def test_events_whose_channels_differ_are_refused():
    with pytest.raises(yure.InputError, match=r"Event 2: .*floor2.*the same channels"):
        yure.fit(TOWER.model(), events=[TOWER.record(), TOWER.record(floors=(1, 3))])


def test_only_unknowns_can_be_freed():
    with pytest.raises(yure.InputError, match=r"'storey1.mass' is no unknown"):
        yure.fit(TOWER.model(), events=records(TOWER, TOWER), per_event="storey1.mass")
    with pytest.raises(yure.InputError, match="at least two"):
        yure.fit(TOWER.model(), TOWER.record(), per_event="storey1.stiffness")
