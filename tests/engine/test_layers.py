"""import-linter cannot read Cython, so this checks the engine's own layers."""

import re
from collections import Counter
from pathlib import Path

CORE = Path(__file__).parents[2] / "src/whatbywhat/_core"
INCLUDED = re.findall(r'^include "(.*)"', (CORE / "engine.pyx").read_text(), re.M)
DEFINED = re.compile(r"^c?p?def (?:class|struct|enum) (\w+)|^c?def .*?(\w+)\((?!\w+, \w+\) )", re.M)


def code_of(folder):
    text = "".join(path.read_text() for path in (CORE / folder).glob("*.pxi"))
    return re.sub(r'""".*?"""|#[^\n]*', "", text, flags=re.S)


def test_every_file_is_included():
    found = [path.relative_to(CORE).as_posix() for path in CORE.rglob("*.pxi")]
    assert sorted(INCLUDED) == sorted(found)


def test_a_folder_uses_only_those_below_it():
    layers = list(dict.fromkeys(name.partition("/")[0] for name in INCLUDED if "/" in name))
    assert layers[0] == "base"
    for height, folder in enumerate(layers):
        types = set(re.findall(r"(?<![\w.])[A-Z]\w+", code_of(folder)))
        calls = set(re.findall(r"(?<![\w.])(?<!void )(?<!def )(\w+)\(", code_of(folder)))
        for above in layers[height + 1 :]:
            defined = {"".join(found) for found in DEFINED.findall(code_of(above))}
            assert len(defined) > 2
            assert not (types | calls) & defined, f"{folder} uses {above}"


def test_every_field_of_a_struct_has_a_comment():
    for path in CORE.rglob("*.pxi"):
        for body in re.findall(r"^cdef struct \w+:\n((?:    .*\n)+)", path.read_text(), re.M):
            assert [line for line in body.splitlines() if "#" not in line] == [], path.name


def test_no_folder_has_more_than_twelve_kernel_files():
    assert max(Counter(name.partition("/")[0] for name in INCLUDED).values()) <= 12
