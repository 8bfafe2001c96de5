"""Sweeps of code that changes between calls, or that does not survive a fork."""

import importlib
import math
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import python_output

import whatbywhat as ww
from whatbywhat._compiler import compiling
from whatbywhat._support.fingerprint import fingerprint

pytestmark = pytest.mark.slow

STUDY = """
import numpy as np, whatbywhat as ww
{preparation}
def model(*, nu, seed):
    held = holdings() + np.random.random()
    return ww.Economy(ww.Population(held, [1, 1], utility=ww.CES(nu)), [ww.Barter()], seed=seed)
def study():
    return ww.sweep(model, dict(nu=[0.2, 0.4, 0.6]), steps=2, seed=1)
model(nu=0.5, seed=1)
np.random.seed(0)
after = study()
print(after.failed.sum().item(), np.random.random(), after.log_total.values.sum())
"""
LIBRARIES = {
    "polars": """
        import polars as pl
        def holdings():
            table = pl.DataFrame(dict(a=range(1, 101), b=1)).sort("a")
            return table.filter(pl.col("a") > 0).to_numpy()""",
    "numba": """
        import numba
        @numba.njit(parallel=True)
        def holdings():
            held = np.ones((100, 2))
            for k in numba.prange(100):
                held[k, 0] += k
            return held""",
    "threads": """
        from concurrent.futures import ThreadPoolExecutor
        pool = ThreadPoolExecutor(1)
        def holdings():
            return pool.submit(np.column_stack, [np.arange(1, 101), np.ones(100)]).result()""",
}


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_library_with_threads_gives_the_same_runs(library):
    plain = "holdings = lambda: np.column_stack([np.arange(1, 101), np.ones(100)])"
    found, expected = (
        python_output(STUDY.format(preparation=textwrap.dedent(text)))
        for text in (LIBRARIES[library], plain)
    )
    assert found == expected
    assert found.startswith("0 ")


def importing(economy):
    from settings_of_test import RATE

    return RATE


def passing(module):
    return lambda economy: (module, rate_of)


def rate_of(settings):
    return settings.RATE


def test_a_fingerprint_follows_imports_and_modules_as_arguments(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    found = set()
    for rate in ("0.1", "0.25"):
        (tmp_path / "settings_of_test.py").write_text(f"RATE = {rate}")
        monkeypatch.delitem(sys.modules, "settings_of_test", raising=False)
        found.add(fingerprint(importing))
        found.add(fingerprint(passing(importlib.import_module("settings_of_test"))))
    assert len(found) == 4


def test_a_change_that_no_fingerprint_sees_is_found_by_repeating_runs(tmp_path):
    def grow(economy):
        economy.population.inventories = economy.population.inventories * np.loadtxt(tmp_path / "f")

    def model(*, size, grows, seed):
        agents = ww.Population([[size / 2] * 2] * 2, [1, 1], utility=ww.CES(0.5))
        return ww.Economy(agents, [ww.Custom(grow if grows == "yes" else print)], seed=seed)

    def totals():
        grid = {"grows": ["no", "yes", "never"], "size": [1, 2]}
        runs = ww.sweep(model, grid, steps=1, replicates=5, seed=1, out=tmp_path / "runs")
        return np.exp(runs.log_total.sel(grows="yes", size=1, step=1).values)

    (tmp_path / "f").write_text("1.1")
    assert totals() == pytest.approx(1.1)
    files = len(list(tmp_path.glob("runs/runs-*")))
    (tmp_path / "f").write_text("1.5")
    with pytest.warns(RuntimeWarning, match="30 runs .* were done again"):
        assert totals() == pytest.approx(1.5)
    assert totals() == pytest.approx(1.5)
    assert len(list(tmp_path.glob("runs/superseded/runs-*"))) == files


def earn(agent, world):
    agent.x += world.rate * agent.y + world.uniform()


def treacherous(seed):
    """Each seed changes one thing that the last run's compiled model depended on."""
    way, factor = seed % 9, seed % 5
    attributes = {"x": [1.0, 2.0, 3.0], "y": [1, 2, 3 + (way == 1) / 2], "sum": 0.0}
    attributes = dict(reversed(attributes.items())) if way == 2 else attributes
    kinds = {"a": ww.Population.from_attributes(attributes)}
    kinds |= {"b": ww.Population.from_attributes({"x": [7.0] * (2 + factor), "y": 1})}
    kinds = dict(reversed(kinds.items())) if way == 3 else kinds
    rate = {"rate": [0.5, 2, True][seed % 3]}
    as_variable = way in (4, 5)
    constant = [0.0, -0.0, 0, False, 3][factor]

    def shift(agent, world):
        agent.x += math.copysign(factor, constant) + len(world.b)

    def double(world):
        world.rate *= 2

    steps = [ww.Rule(earn, parameters=None if as_variable else rate), ww.Rule(shift, kind="a")]
    steps += [ww.WorldRule(double)] * (way == 5) + [ww.Total("sum", "x")]
    world = {"sum": 0.0} | (rate if as_variable else {})
    options = {"unrecorded": ["rate"] * as_variable, "seed": seed}
    return ww.Economy(kinds, steps, world=world, **options)


@pytest.mark.slow
def test_a_sweep_s_runs_equal_those_that_reuse_nothing():
    swept = ww.sweep(treacherous, {}, steps=4, replicates=40, seed=1)
    for seed, found in zip(swept.run_seed.values, swept["sum"].values, strict=True):
        plain = treacherous(seed).branch(compiled=False)
        np.testing.assert_array_equal(found, plain.run(4)["sum"])


def test_a_sweep_compiles_a_model_once(monkeypatch):
    def factory(seed, rate):
        steps = [ww.Rule(earn, parameters={"rate": rate}), ww.Total("sum", lambda a, _: a.x)]
        people = ww.Population.from_attributes({"x": [0.0] * (2 + seed % 7), "y": 1.0, "once": 0})
        return ww.Economy(people, steps, world={"sum": 0}, seed=seed)

    titles, translate = [], compiling.translate
    monkeypatch.setattr(compiling, "translate", lambda *a: titles.append(a[2]) or translate(*a))
    with ThreadPoolExecutor(2) as threads:
        ww.sweep(factory, {"rate": [0.1, 0.2]}, steps=2, replicates=9, seed=1, executor=threads)
    assert titles == ["the rule earn", "the total 'sum'"]
