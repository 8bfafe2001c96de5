"""Sweeps on every kind of executor."""

import functools
import itertools
import multiprocessing
import os
import pickle
import signal
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from support import distributed

import whatbywhat as ww
from whatbywhat._cli import main

GRID = {"nu": [0.1, 0.3, 0.5], "rate": [0.9, 0.95]}


def sweep(factory=ww.paper.money, grid=GRID, **options):
    return ww.sweep(factory, grid, **{"steps": 5, "replicates": 3, "seed": 1} | options)


@pytest.fixture(scope="module")
def expected():
    return sweep()


def test_a_run_is_the_factorys_own(expected):
    assert expected.log_total.dims == ("nu", "rate", "replicate", "step", "product")
    assert len(np.unique(expected.run_seed)) == 18
    one = expected.sel(nu=0.3, rate=0.9, replicate=2, drop=True)
    alone = ww.paper.money(nu=0.3, rate=0.9, seed=int(one.run_seed)).run(5)
    xr.testing.assert_equal(one[list(alone)], alone)


@pytest.mark.parametrize(
    "make",
    [
        functools.partial(ThreadPoolExecutor, 3),
        functools.partial(ProcessPoolExecutor, 2, multiprocessing.get_context("spawn")),
    ],
)
def test_executors_agree(expected, make):
    with make() as executor:
        xr.testing.assert_identical(sweep(executor=executor), expected)


def test_seeds_come_from_a_runs_identity(expected):
    larger = sweep(grid={"rate": np.array([0.95, 0.5, 0.9]), "nu": GRID["nu"][::-1]}, replicates=4)
    part = larger.sel(GRID | {"replicate": range(3)}).transpose("nu", "rate", ...)
    xr.testing.assert_equal(part, expected)
    assert not np.isin(sweep(seed=2).run_seed, expected.run_seed).any()


def test_runs_of_different_shapes_and_labelled_values(tmp_path):
    def factory(seed, agents, kind):
        return kind(agents=agents, seed=seed)

    kinds = {"money": ww.paper.money, "pairs": ww.paper.relaxation}
    runs = sweep(factory, {"agents": [10, 20], "kind": kinds}, every=2, follow=[1])
    assert runs.trades.isel(step=1, replicate=0).values.tolist() == [[5, 5], [10, 10]]
    assert runs.log_total.sel(kind="pairs", product="k").isnull().all()
    runs.to_netcdf(tmp_path / "runs.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "runs.nc"), runs)


def test_a_failed_run_costs_no_other(expected):
    with pytest.warns(
        RuntimeWarning, match="6 of 24 .*\n  nu=2, rate=0.9, replicate=0: ValueError"
    ):
        runs = sweep(grid=GRID | {"nu": [2, *GRID["nu"]]})
    xr.testing.assert_equal(runs.sel(GRID), expected)
    bad = runs.sel(nu=2)
    assert bad.failed.all()
    assert bad.log_total.isnull().all()
    assert "nu must be between" in bad.error.values[0, 0]
    with pytest.raises(RuntimeError, match="3 of 3 runs failed"):
        sweep(grid={"nu": [2]})


@pytest.mark.skipif(sys.platform != "linux", reason="the default pool has processes only there")
def test_a_run_that_kills_its_worker_costs_no_other(expected):
    fatal = int(expected.run_seed[1, 0, 1])

    def factory(seed, **point):
        if seed == fatal:
            os.kill(os.getpid(), signal.SIGKILL)
        return ww.paper.money(seed=seed, **point)

    with pytest.warns(RuntimeWarning, match="1 of 18 .*\n  nu=0.3, rate=0.9, replicate=1"):
        runs = sweep(factory)
    xr.testing.assert_equal(runs.log_total, expected.log_total.where(~runs.failed))


def test_a_folder_grows_and_survives_damage(expected, tmp_path):
    with ThreadPoolExecutor(1) as executor:
        again = functools.partial(sweep, executor=executor, out=tmp_path)
        again(replicates=2)
        xr.testing.assert_identical(again(), expected)
        next(tmp_path.glob("*.npz")).write_bytes(b"damaged")
        with pytest.warns(RuntimeWarning, match="done again"):
            xr.testing.assert_identical(again(), expected)
        with pytest.raises(ValueError, match="holds a sweep with steps=5, not 6"):
            again(steps=6)


@pytest.mark.slow
def test_dask_with_a_worker_killed(expected, tmp_path):
    fatal, marker = int(expected.run_seed[1, 1, 0]), tmp_path / "killed"

    def money(seed, **point):
        if seed == fatal and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return ww.paper.money(seed=seed, **point)

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        xr.testing.assert_identical(sweep(money, executor=client), expected)
        line = f"sweep money --vary nu=0.3 --vary rate=0.9 --steps 5 --seed 1 --out {tmp_path}"
        assert main([*line.split(), "--scheduler", cluster.scheduler_address]) == 0
    assert marker.exists()
    by_command = xr.load_dataset(tmp_path / "sweep.nc").log_total
    xr.testing.assert_equal(by_command, expected.log_total.sel(nu=[0.3], rate=[0.9], replicate=[0]))


def test_one_warning_of_roundoff():
    with pytest.warns(ww.RoundoffWarning) as caught:
        sweep(grid={}, steps=100)
    assert [w.filename for w in caught if w.category is ww.RoundoffWarning] == [__file__]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"grid": {"rat": [1]}}, "did you mean 'rate'"),
        ({"grid": {"nu": 0.1}}, "must be a list"),
        ({"grid": {"nu": []}}, "is empty"),
        ({"grid": {"nu": [0.1, 0.1]}}, "repeats a value"),
        ({"grid": {"prices": [[1], [2]]}}, "mapping from a label"),
        ({"grid": {"seed": [1]}}, "is taken"),
        ({"factory": lambda nu, rate: None}, "seed"),
        ({"grid": {"nu": range(10**12)}}, "at most 10,000,000"),
        ({"replicates": 10**6, "steps": 10**6}, "GB of memory"),
        ({"executor": 4}, "executor must be"),
        ({"record": ["spread"]}, "did you mean"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sweep(**options)


def test_run_seed_survives_where(expected, tmp_path):
    some = expected.where(expected.nu > 0.2)
    assert some.run_seed[1:].values.tolist() == expected.run_seed[1:].values.tolist()
    expected.to_netcdf(tmp_path / "runs.nc")
    stored = xr.load_dataset(tmp_path / "runs.nc").run_seed
    assert stored.values.tolist() == expected.run_seed.values.tolist()


def varied(seed, goods, assets):
    ranges = [(1 + k, 2 + k) for k in range(len(goods))]
    options = {"utility": ww.CES(0.5), "products": list(goods), "seed": seed}
    makers = [ww.MarketMaker(a, "c", price=1, beliefs=ww.LastPrice()) for a in assets.strip("-")]
    people = ww.Population.random(20, ranges, ranges, **options)
    return ww.Economy(people, [*makers, ww.Barter()], seed=seed)


def test_runs_that_differ_in_products_and_markets_are_labelled_truly():
    grid = {"goods": ["cba", "bdac"], "assets": ["a", "b", "ba", "-"]}
    runs = sweep(varied, grid, replicates=1).isel(replicate=0)
    assert runs["product"].values.tolist() == list("cbad")
    for goods, assets in itertools.product(*grid.values()):
        run = runs.sel(goods=goods, assets=assets)
        alone = varied(int(run.run_seed), goods, assets).run(5)
        assert run.numeraire == goods[0]
        assert (run.mean_log_price.sel(product=list(goods)).values == alone.mean_log_price).all()
        traded = run.market[run.closing_price.notnull().all("step")].values.tolist()
        assert sorted(traded) == sorted(f"{asset}/c" for asset in assets.strip("-"))
        if len(assets.strip("-")) == 1:
            views = [ww.plot.market(h, ax=Figure().add_subplot()) for h in (run, alone)]
            assert views[0].get_ylabel() == views[1].get_ylabel()
            assert_allclose(*(view.lines[1].get_ydata() for view in views))


def test_a_parameter_keeps_its_name_against_a_newer_one():
    def model(seed, numeraire):
        return varied(seed, numeraire + "c", "-")

    runs = sweep(model, {"numeraire": ["a", "b"]})
    assert runs.numeraire.values.tolist() == runs.recorded_numeraire[:, 0].values.tolist()


def drawn_by(uniform, seed):
    people = ww.Population(uniform(1, 2, (10, 2)), [1, 1], utility=ww.CES(0.5))
    return ww.Economy(people, [ww.Barter()], seed=seed)


@pytest.mark.skipif(sys.platform != "linux", reason="threads share one generator")
def test_the_global_generator_follows_the_runs_seed():
    first, second = (
        sweep(lambda seed: drawn_by(np.random.uniform, seed), {}, replicates=20) for _ in "12"
    )
    assert len(np.unique(first.log_total[:, 0, 0])) == 20
    xr.testing.assert_equal(first, second)


SHARED = np.random.default_rng(1)


@pytest.mark.parametrize(
    ("factory", "message"),
    [
        (lambda seed: ww.Economy(ww.paper.money(seed=seed).population, []), "drew their own"),
        (lambda seed: ww.paper.money(seed=1), "have the same seed"),
        (lambda seed: drawn_by(SHARED.uniform, seed), "different economies from one seed"),
    ],
)
def test_replicates_that_may_not_be_independent(factory, message):
    with pytest.warns(RuntimeWarning, match=message):
        sweep(factory, {})


def test_a_task_carries_only_its_own_values():
    class Counting(ThreadPoolExecutor):
        sent = 0

        def submit(self, *task):
            self.sent += len(pickle.dumps(task))
            return super().submit(*task)

    graphs = {k: np.random.default_rng(k).integers(100, size=(5000, 2)) for k in range(50)}
    with Counting(2) as pool:
        sweep(ww.paper.relaxation, {"network": graphs}, replicates=1, executor=pool)
    assert pool.sent < 1.1 * sum(graph.nbytes for graph in graphs.values())
