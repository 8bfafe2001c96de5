"""Programs that were written against a release keep working."""

import json

import pytest
from support import DATA, python_output
from surface import describe, flags, look_up

from whatbywhat._support.spec import SPECS
from whatbywhat.operations.network import Network

PINNED = [
    json.loads(line)
    for path in sorted(DATA.glob("release-*.jsonl"))
    for line in path.read_text().splitlines()
]
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL")


def pinned(part):
    cases = [(key, value) for kind, key, value in PINNED if kind == part]
    return pytest.mark.parametrize(("key", "then"), cases, ids=[key for key, _ in cases])


@pinned("names")
def test_signatures_only_gain_optional_arguments(key, then):
    now = describe(look_up(key))
    for member, old in then.items():
        new = now[member]
        if old is not None:
            by_position = [p for p in old if p[1] in POSITIONAL]
            assert new[: len(by_position)] == by_position
            assert [p for p in old if p not in new] == []
            assert all(default for *_, default in (p for p in new if p not in old))


@pinned("paths")
def test_import_paths(key, then):
    assert look_up(key) is look_up(then)


@pytest.mark.parametrize(
    "path",
    ["beliefs.Belief", "utility.Utility", "operations.base.Choice", "operations.network.Network"],
)
def test_import_paths_of_base_classes(path):
    assert isinstance(look_up(f"whatbywhat.{path}"), type)


@pinned("flags")
def test_flags(key, then):
    assert set(then) <= set(flags(key))


def test_the_import_loads_numpy_alone():
    code = """import sys, numpy
before = set(sys.modules)
from whatbywhat import Economy, Formula, Rule
loaded = {name.partition(".")[0] for name in set(sys.modules) - before}
print(*(name for name in loaded - sys.stdlib_module_names if "cython" not in name))"""
    assert set(python_output(code).split()) - {"numpy"} == {"whatbywhat"}


def test_the_parts_of_a_model_have_no_public_methods_but_the_documented_one():
    public = {name for kind in SPECS.values() for name in dir(kind) if not name.startswith("_")}
    assert public - set(vars(Network)) == {"check"}
