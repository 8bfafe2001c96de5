"""A sweep's folder returns the runs of the model at hand, and of no other."""

import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import networkx as nx
import numpy as np
import pytest
import xarray as xr
from support import DATA

import whatbywhat as ww
from whatbywhat._support.fingerprint import fingerprint

RATE = 0.9


def people(top=2):
    return ww.Population.random(20, [(1, top)] * 2, [(1, 2)] * 2, utility=ww.CES(0.5), seed=1)


def model(operation=None, population=None, *, seed, network=None):
    operations = [ww.Barter(network=network), *([operation] if operation else [])]
    return ww.Economy(population or people(), operations, seed=seed)


def scale(economy, factor):
    economy.population.inventories = factor * economy.population.inventories


def scaling_by(factor):
    return lambda economy: scale(economy, factor[0])


class Scaler:
    def __init__(self, factor):
        self.factor = factor

    def __call__(self, economy):
        scale(economy, self.factor)


def custom(function):
    return partial(model, ww.Custom(function)), {}


CHANGES = {
    "a graph": [(partial(model, network=g(20)), {}) for g in (nx.cycle_graph, nx.path_graph)],
    "a population": [(partial(model, None, people(top)), {}) for top in (2, 9)],
    "a positional argument": [(partial(model, ww.Decay(rate)), {}) for rate in (0.1, 0.2)],
    "a labelled value": [
        (model, {"network": {"g": g(20)}}) for g in (nx.cycle_graph, nx.path_graph)
    ],
    "a lambda's body": [custom(lambda e: scale(e, 0.9)), custom(lambda e: scale(e, 0.8))],
    "a closure": [custom(scaling_by([factor])) for factor in (0.9, 0.8)],
    "a partial": [custom(partial(scale, factor=np.array([1, factor]))) for factor in (0.9, 0.8)],
    "an object": [custom(Scaler(factor)) for factor in (0.9, 0.8)],
}


def sweep(factory, grid, out, **options):
    return ww.sweep(factory, grid, steps=3, seed=1, out=out, **options)


@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_model_is_run_again_and_the_old_runs_stay(change, tmp_path):
    old, new = CHANGES[change]
    first = sweep(*old, tmp_path)
    with pytest.warns(RuntimeWarning, match="1 runs .* another model"):
        second = sweep(*new, tmp_path)
    xr.testing.assert_equal(second, sweep(*new, None))
    assert not second.equals(first)
    files = set(tmp_path.iterdir())
    xr.testing.assert_equal(sweep(*old, tmp_path), first)
    assert set(tmp_path.iterdir()) == files


def test_a_fingerprint_follows_globals_and_helpers(monkeypatch):
    def helper():
        return RATE

    def rule(economy):
        return helper()

    before = fingerprint(rule)
    assert fingerprint(rule) == before
    monkeypatch.setattr(sys.modules[__name__], "RATE", 0.8)
    assert fingerprint(rule) != before


def test_only_a_few_kept_runs_are_stepped_again(tmp_path):
    times = []
    probed = custom(lambda economy: times.append(economy.time))
    with ThreadPoolExecutor(1) as executor:
        for replicates in (5, 6):
            sweep(*probed, tmp_path, replicates=replicates, executor=executor)
    assert times == [0, 1, 2] * (5 + 2 + 1)  # the first and the last are checked


def test_a_file_that_only_a_grid_point_names(tmp_path):
    (tmp_path / "s.toml").write_text("""parameters = { table = "a.csv" }
population = { csv = { parameter = "table" } }
operations = [{ type = "Barter" }]""")
    (tmp_path / "a.csv").write_text("a,b,nu\n1,2,0.5\n2,1,0.5\n")

    def totals(held):
        (tmp_path / "b.csv").write_text(f"a,b,nu\n1,2,0.5\n{held},1,0.5\n")
        runs = sweep(ww.Scenario(tmp_path / "s.toml"), {"table": ["b.csv"]}, tmp_path / "out")
        return np.exp(runs.log_total.values.flat[0])

    assert totals(3) == pytest.approx(4)
    with pytest.warns(RuntimeWarning, match="another model"):
        assert totals(8) == pytest.approx(9)


def test_format_1_runs_are_checked_against_their_first_steps(tmp_path):
    stored = shutil.copytree(DATA / "format-1", tmp_path / "stored")
    scenario = ww.Scenario(stored / "scenario.toml")

    def impostor(seed, amplitude):
        return scenario(seed=seed, amplitude=amplitude if amplitude == 0.1 else 0.3)

    impostor.__name__ = scenario.__name__
    options = {key: scenario.run_options[key] for key in ("steps", "every", "record", "follow")}
    with pytest.warns(RuntimeWarning, match="1 runs .* another model .* amplitude=0.2"):
        ww.sweep(impostor, {"amplitude": [0.1, 0.2]}, seed=7, out=stored / "sweep", **options)
