"""Sweeps on every kind of executor."""

import functools
import multiprocessing
import os
import signal
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster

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


def test_finished_runs_are_kept_and_skipped(expected, tmp_path):
    seeds = []

    def money(seed, **point):
        seeds.append(seed)
        return ww.paper.money(seed=seed, **point)

    with ThreadPoolExecutor(1) as executor:
        again = functools.partial(sweep, money, executor=executor, out=tmp_path)
        again(replicates=2)
        xr.testing.assert_identical(again(), expected)
        assert len(seeds) == len(set(seeds)) == 18
        next(tmp_path.glob("*.npz")).write_bytes(b"damaged")
        with pytest.warns(RuntimeWarning, match="done again"):
            xr.testing.assert_identical(again(), expected)
        with pytest.raises(ValueError, match="holds a sweep with steps=5, not 6"):
            again(steps=6)


def test_dask_with_a_worker_killed(expected, tmp_path):
    fatal, marker = int(expected.run_seed[1, 1, 0]), tmp_path / "killed"

    def money(seed, **point):
        if seed == fatal and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return ww.paper.money(seed=seed, **point)

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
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
        ({"executor": 4}, "executor must be"),
        ({"record": ["spread"]}, "did you mean"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sweep(**options)
