"""A program written against a release keeps working."""

import json
from pathlib import Path

import pytest

from tests.support.released import interface

RELEASES = sorted((Path(__file__).parent / "released").glob("*.json"))


def accepts(now, then):
    """Tell whether every call that these parameters took is still valid."""
    in_order = [p.rstrip("=") for p in then if not p.startswith("*")]
    names = {p.strip("*=") for p in now}
    required = {p.lstrip("*") for p in now if not p.endswith("=") and not p.startswith(("**", "."))}
    return (
        [p.rstrip("=") for p in now[: len(in_order)]] == in_order
        and {p.strip("*=") for p in then} <= names
        and required <= {p.lstrip("*") for p in then}
    )


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_released_names_arguments_and_flags_remain(release):
    now, then = interface(), json.loads(release.read_text("utf-8"))
    assert len(then) > 300
    assert [name for name in then if name not in now or not accepts(now[name], then[name])] == []


@pytest.mark.parametrize(
    "now", [["b=", "a", "*c="], ["a", "b", "*c="], ["a", "b="], ["a", "b=", "*c=", "*d"]]
)
def test_a_break_is_noticed(now):
    assert accepts(["a", "b=", "*d=", "*c="], then := ["a", "b=", "*c="])
    assert not accepts(now, then)
