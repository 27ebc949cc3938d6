import inspect
import re
from pathlib import Path

import pytest

import yure

PAGE = (Path(__file__).parents[2] / "docs/python.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", yure.__all__)
def test_each_public_name_resolves_and_is_documented(name):
    found = getattr(yure, name)
    assert re.search(rf"`{name}[`(]", PAGE)
    if name != "__version__":
        assert found.__name__ == name
        assert found.__doc__


@pytest.mark.parametrize("name", [name for name in yure.__all__ if inspect.isfunction(getattr(yure, name))])
def test_the_page_lists_each_functions_arguments(name):
    listed = re.findall(r"\w+", re.search(rf"`{name}\(([^)]*)\)`", PAGE)[1])
    parameters = inspect.signature(getattr(yure, name)).parameters.values()
    assert listed == ["reading" if each.kind is each.VAR_KEYWORD else each.name for each in parameters]


def test_each_member_that_is_not_in_a_results_json_is_documented():
    own = [name for name, member in vars(yure.Result).items() if isinstance(member, property)]
    assert own
    assert [name for name in own if f"`{name}`" not in PAGE] == []


def test_another_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="no attribute 'fitt'"):
        _ = yure.fitt
