"""What is assumed of Numba holds, and a Numba of which it does not is refused."""

import re
from pathlib import Path

import numba
import pytest
from numba.core import ir
from rules.plain_python import people
from support import python_output

import whatbywhat as ww
from whatbywhat._compiler import assumptions, machine_code, numba_internals, numba_version


def earn(agent, world):
    agent.x += 1


@pytest.mark.parametrize("assumption", assumptions.ASSUMPTIONS)
def test_it_holds_that_numba(assumption):
    assert assumption()


def test_one_module_imports_the_private_parts():
    private = re.compile(r"^\s*(from|import) numba\.(?!extending )", re.M)
    sources = Path(ww.__file__).parent.rglob("*.py")
    assert [one.name for one in sources if private.search(one.read_text("utf-8"))] == [
        "numba_internals.py"
    ]


def without_bounds(function, njit=numba.njit, **options):
    return njit(function, **options | {"boundscheck": False, "error_model": "numpy"})


@pytest.mark.parametrize(
    ("owner", "name", "value", "broken"),
    [
        (ir, "SetSlice", type("SetSlice", (ir.Stmt,), {}), "kinds of statement"),
        (numba_internals._BeforeTyping, "run_pass", lambda *_: False, "before and after typing"),  # noqa: SLF001
        (numba_internals, "RETURNED", 3, "returns a status"),
        (numba_internals, "RAISED", 5, "class, arguments and line"),
        (numba, "njit", without_bounds, "division by zero"),
        (machine_code, "SYSTEMS", re.compile("@(renamed)()"), "by the names"),
        (assumptions, "translate", None, "each field that is read"),
        (machine_code, "access_of_arguments", lambda *_: [""] * 3, "which pointers"),
    ],
)
def test_a_new_numba_that_breaks_an_assumption_is_refused(owner, name, value, broken, monkeypatch):
    monkeypatch.setattr(numba, "__version__", f"99.0.{name}")
    monkeypatch.setattr(owner, name, value, raising=False)
    own = [one for one in assumptions.ASSUMPTIONS if broken in one.__doc__]
    monkeypatch.setattr(assumptions, "ASSUMPTIONS", own)
    with pytest.raises(ImportError, match=f"(?s)Numba 99.0.*{broken}.*compiled=False"):
        ww.Economy(people(), [ww.Rule(earn)])
    ww.Economy(people(), [ww.Rule(earn)], compiled=False).step()


def test_a_new_numba_that_breaks_none_is_used(monkeypatch):
    monkeypatch.setattr(numba, "__version__", "99.0.0")
    ww.Economy(people(), [ww.Rule(earn)]).verify()


def test_a_numba_that_lacks_a_module_is_refused():
    code = """import numba.core.imputils, whatbywhat as ww
del numba.core.imputils.lower_getattr_generic
try:
    ww.Economy(ww.Population.from_attributes({"x": [1, 2]}), [ww.Rule(lambda agent, world: 1)])
except ImportError as error:
    print(error)"""
    assert re.search("lower_getattr_generic.*compiled=False", python_output(code))


def test_a_numba_that_is_too_old_is_named(monkeypatch):
    monkeypatch.setattr(numba, "__version__", "0.61.2")
    with pytest.raises(ImportError, match=r"Numba 0\.62 or later, .* 0\.61\.2; .* compiled=False"):
        ww.Economy(people(), [ww.Rule(earn)])


def test_the_oldest_is_the_one_that_pip_is_told():
    settings = (Path(__file__).parents[2] / "pyproject.toml").read_text()
    assert "numba>={}.{}".format(*numba_version.OLDEST) in settings
