import pytest

from yure._records.labels import alignment, label_of
from yure._records.record import Channel


def label(name="7", source="", **metadata):
    return label_of(Channel(name, [0.0, 1.0], source=source, metadata=metadata))


@pytest.mark.parametrize(
    ("words", "level", "side"),
    [
        ("7th fl E side", 7, (1, 0)),
        ("Second floor: North Wall", 2, (0, 1)),
        ("Level 12, south-west corner", 12, (-1, -1)),
        ("floor1_north", 1, (0, 1)),
        ("Roof NW corner", None, (-1, 1)),
        ("Roof, center of bldg", None, (0, 0)),
        ("Basement, east side", 0, (1, 0)),
        ("2nd basement", -1, None),
        ("B3F-EW", -2, None),
        ("5F-N-S", 5, None),
        ("地下２階 南北", -1, None),
        ("５階 北東 東西", 5, (1, 1)),
        ("a3", None, None),
        ("ch1", None, None),
        ("floor 999", None, None),
    ],
)
def test_levels_and_sides(words, level, side):
    assert (label(words).level, label(words).side) == (level, side)


@pytest.mark.parametrize(
    ("own", "other", "expected"),
    [
        (label("5F-NS"), label("屋上 南北"), 1),
        (label("5F-NS"), label(azimuth=181.0), -1),
        (label("5F-NS"), label(azimuth=45.0), 0),
        (label("NP.8040.01.HNE"), label(azimuth=90.0), 1),
        (label(source="event.zip/NP8040.HNN.02.V1c"), label("CE.1.HNE"), 0),
        (label("CE.1.HNZ"), label(direction="Down"), -1),
        (label("CE.1.HNZ"), label("roof_x"), 0),
        (label("CE.1.HN1"), label("CE.2.HN1"), 1),
        (label("CE.1.HN1"), label("CE.2.HN2"), 0),
        (label(direction="-X"), label("roof_x"), -1),
        (label("roof_x"), label("5F-EW"), None),
        (label("CH1"), label("CH2"), None),
    ],
)
def test_directions(own, other, expected):
    assert alignment(own.heading, other.heading) == expected
