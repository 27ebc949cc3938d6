import pytest

from yure import InputError
from yure._api.model_files import load_model

MODEL = """
kind = "shear"
[input]
channel = "ground"
[[storey]]
mass = "54.56 t"
spring = "bilinear"
stiffness = "14 tf/cm"
damping = { start = "0.05 tf*s/cm", min = "0 tf*s/cm" }
[[storey]]
mass = { same_as = 1, factor = 0.5 }
damping = { same_as = 1 }
[[output]]
channel = "roof"
floor = 2
"""


@pytest.fixture
def loaded(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "model.toml").write_bytes(text.encode(encoding))
        return load_model(tmp_path / "model.toml")

    return load


def test_known_hinted_shared_and_left_out(loaded):
    parameters = {parameter.name: parameter for parameter in loaded(MODEL).parameters}
    assert parameters["storey1.stiffness"].value == pytest.approx(14 * 9806.65 * 100)
    assert parameters["storey1.damping"].start == pytest.approx(0.05 * 9806.65 * 100)
    assert parameters["storey2.mass"].value == pytest.approx(27280)
    assert parameters["storey2.damping"].follows == "storey1.damping"
    assert parameters["storey1.yield_displacement"].unknown


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932"])
def test_encodings_and_line_ends_do_not_matter(loaded, encoding):
    text = ("# 免震建物のモデルです。質量は設計値を用いる。" + MODEL).replace("\n", "\r\n")
    assert loaded(text, encoding).parameters == loaded(MODEL).parameters


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("stiffness =", "stifness =", "storey 1: unknown key 'stifness'.*Did you mean 'stiffness'"),
        ('channel = "roof"', 'chanel = "roof"', r"\[\[output\]\] 1: unknown key 'chanel'. Did you mean 'channel'"),
        ("14 tf/cm", "14 t/cm", "storey1.stiffness.*wrong dimension.*tf a force"),
        ('"54.56 t"', '"-54.56 t"', "storey1.mass: must be positive"),
        ('"54.56 t"', "54.56", "storey1.mass.*has no unit"),
        ('"54.56 t"', '"54,56 t"', "storey1.mass.*decimal point"),
        ('"54.56 t"', "54.56 t", "not a valid model file.*line 6"),
        ("bilinear", "bilinaer", "Did you mean 'bilinear'"),
        ('spring = "bilinear"', 'yield_displacement = "1 cm"', 'belongs to spring = "bilinear"'),
        ("floor = 2", "floor = 3", "floor must be from 1 to 2"),
        ("floor = 2", 'floor = 2\nquantity = "velocity"', "relative-velocity"),
        ("floor = 2", "floor = 2\nscale = 0", "should not be zero"),
        ('min = "0 tf*s/cm"', 'min = "1 tf*s/cm"', "start must lie between"),
        ('min = "0 tf*s/cm"', 'min = "-1 tf*s/cm"', "must be at least 0"),
        ("damping = { same_as = 1 }", "damping = { same_as = 2 }", "same_as must lead to another storey"),
        ("[[output]]", "[output]", r"write \[\[output\]\]"),
        ('channel = "ground"', 'channel = "ground"\nkind = "force"', "go together"),
        ('kind = "shear"', "", "'kind' is missing"),
    ],
)
def test_mistakes_name_the_file_the_place_and_the_remedy(loaded, old, new, message):
    with pytest.raises(InputError, match=f"model.toml.*{message}"):
        loaded(MODEL.replace(old, new))


def test_base_shaking_needs_a_known_mass():
    with pytest.raises(InputError, match="no storey has a known mass"):
        load_model({"kind": "shear", "input": {"channel": "u"}, "storey": [{}]})
