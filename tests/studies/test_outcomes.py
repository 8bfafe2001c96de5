"""Outcomes, tables of points, sensitivity analysis and calibration."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from support import distributed

import whatbywhat as ww
from whatbywhat._cli import main
from whatbywhat._files.point_table import read_points
from whatbywhat.studies.outcomes import BUILT_IN

GRID = {"nu": [0.1, 0.7], "rate": [0.5, 0.95]}


def sweep(points=GRID, **options):
    return ww.sweep(ww.paper.money, points, **{"steps": 20, "replicates": 2, "seed": 1} | options)


def last_shares(history):
    return history.trade_share[-1]


def test_outcomes_are_those_of_the_histories(tmp_path):
    histories, runs = sweep(), sweep(outcomes={"last": last_shares, "g": "gini"}, out=tmp_path)
    assert runs["last"].dims == ("nu", "rate", "replicate", "product")
    assert_array_equal(runs["last"], histories.trade_share.isel(step=-1))
    ax = ww.plot.phase_diagram(runs, "g", ax=Figure().add_subplot())
    assert_allclose(ax.collections[0].get_array(), runs.g.mean("replicate").T)
    with pytest.warns(RuntimeWarning, match="had other outcomes"):
        changed = sweep(outcomes={"last": lambda history: 7, "g": "gini"}, out=tmp_path)
    assert_array_equal(changed["last"], 7)


def test_points_have_the_grids_seeds_and_a_repeat_has_its_own():
    points = pd.DataFrame({"nu": [0.7, 0.1, 0.1], "rate": [0.5, 0.95, 0.95]})
    runs = sweep(points)
    assert_array_equal(runs.log_total[0], sweep().log_total.sel(nu=0.7, rate=0.5))
    assert len(set(runs.run_seed.values.flat)) == 6
    assert len(set(sweep(points, common_seeds=True).run_seed.values.flat)) == 2


def test_the_step_at_which_a_run_settles_is_kept(tmp_path):
    options = {"steps": 60, "seed": 1, "until_gain": 1e-9, "out": tmp_path}
    runs, again = (ww.sweep(ww.paper.relaxation, {"nu": [0.5]}, **options) for _ in range(2))
    alone = ww.paper.relaxation(seed=runs.run_seed.item()).run(60, until_gain=1e-9)
    assert runs.settled_step.item() == alone.step[-1] < 60
    xr.testing.assert_identical(runs, again)


def test_a_failing_outcome_fails_its_run_and_a_wrong_kind_is_refused():
    with pytest.warns(RuntimeWarning, match="the outcome 'x' raised ZeroDivisionError"):
        runs = sweep(outcomes={"x": lambda history: 1 / (history.seed % 2)})
    assert_array_equal(runs.failed, runs.run_seed % 2 == 0)
    with pytest.raises(TypeError, match="'x' must return a number or a vector, not str"):
        sweep(outcomes={"x": lambda history: "rich"}, replicates=10**5)


def holding(*logs, seed):
    """An economy that only carries numbers."""
    people = ww.Population(np.exp([logs, logs]) / 2, [1] * len(logs), utility=ww.CES(0.5))
    return ww.Economy(people, [ww.Barter()], seed=seed)


def carried(history):
    return history["log_total"].values[0]


def ishigami(a, b, c, seed):
    return holding(math.sin(a) * (1 + 0.1 * c**4) + 7 * math.sin(b) ** 2, 0, seed=seed)


def indices(factory, bounds, **options):
    outcomes = {"y": lambda history: carried(history)[0]}
    return ww.studies.sensitivity(factory, bounds, outcomes=outcomes, steps=0, seed=1, **options)


def test_ishigami():
    found = indices(ishigami, dict.fromkeys("abc", (-math.pi, math.pi)), samples=512)
    for name, known in (("first", [0.3139, 0.4424, 0]), ("total", [0.5576, 0.4424, 0.2437])):
        assert (found[f"{name}_order_low"] < known).all()
        assert (found[f"{name}_order_high"] > known).all()
        assert_allclose(found[f"{name}_order"][0], known, atol=0.06)
    assert len(ww.plot.indices(found, ax=Figure().add_subplot()).patches) == 6


def plane(a, count: int, seed):
    assert isinstance(count, int)
    return holding(5 * a + count, 0, seed=seed)


def test_morris_with_whole_numbers():
    found = indices(plane, {"a": (0, 2), "count": (1, 4)}, samples=8, method="morris")
    assert_allclose(found.mu_star[0], [10, 3])


def test_failed_runs_are_reported():
    def fragile(a, seed):
        return holding(math.sqrt(a), 0, seed=seed)

    with pytest.warns(RuntimeWarning, match="runs failed|indices rest on"):
        found = indices(fragile, {"a": (-0.1, 1)}, samples=32)
    assert found.failed_runs > 0
    assert found.samples_used < 32


def noisy(a, b, seed):
    noise = np.random.default_rng(seed).normal(0, 0.02, 3)
    return holding(*(np.array([a, a + b, b**2]) + noise + noise[0]), seed=seed)


def calibrate(bounds, target, factory=noisy, **options):
    options = {"moments": carried, "steps": 0, "seed": 1, "replicates": 2} | options
    return ww.studies.calibrate(factory, bounds, target=target, **options)


@pytest.mark.slow
def test_calibration_recovers_the_parameters_and_resumes(tmp_path):
    bounds, target = {"a": (0, 1), "b": (0, 2)}, carried(noisy(0.3, 1.2, 99).run(0))
    found = calibrate(bounds, target, out=tmp_path)
    slopes, noise = np.array([[1, 0], [1, 1], [0, 2.4]]), np.eye(3) + np.outer([1] * 3, [1, 0, 0])
    known = np.linalg.inv(slopes.T @ np.linalg.inv(1.5 * 0.02**2 * noise @ noise.T) @ slopes)
    errors = np.sqrt(known.diagonal())
    assert_allclose(list(found.standard_errors.values()), errors, rtol=0.25)
    assert (np.abs(np.array(list(found.parameters.values())) - [0.3, 1.2]) < 3 * errors).all()
    assert len(ww.plot.fit(found, ax=Figure().add_subplot()).get_yticklabels()) == 3
    with ThreadPoolExecutor(1) as pool:
        assert calibrate(bounds, target, out=tmp_path, executor=pool).intervals == found.intervals


@pytest.mark.slow
def test_calibration_warns_of_bounds_and_of_idle_parameters():
    def idle(a, c, seed):
        return noisy(a, 1, seed)

    with pytest.warns(RuntimeWarning) as caught:
        calibrate({"a": (0.5, 1), "c": (0, 1)}, [0.2, 1.2, 1], idle, replicates=1)
    messages = " ".join(str(warning.message) for warning in caught)
    assert "a lies on a bound" in messages
    assert "c is not identified" in messages


@pytest.mark.parametrize(
    ("bounds", "target", "message"),
    [
        ({"a": (1, 0), "b": (0, 1)}, [1, 2, 3], "low end below"),
        ({"a": (0, 1), "b": (0, np.nan)}, [1, 2, 3], "finite"),
        ({"a": (0, 1), "b": (0, 1)}, [1, 2], "target has 2 values, but moments gives 3"),
    ],
)
def test_mistakes(bounds, target, message):
    with pytest.raises(ValueError, match=message):
        calibrate(bounds, target)


def spend(agent, world):
    agent.inventory[0] *= 1 - world.share * world.uniform()


def held(agent, world):
    return agent.inventory[0]


def spenders(share, seed):
    options = {"utility": ww.CES(0.5), "attributes": {"side": [0, 1, 0, 1]}}
    people = ww.Population(np.ones((4, 2)), [1, 1], **options)
    return ww.Economy(people, [ww.Rule(spend, parameters={"share": share})], seed=seed)


@pytest.mark.slow
def test_dask_gives_the_same_with_compiled_rules_and_measures():
    options = {"steps": 5, "samples": 4, "seed": 1, "replicates": 2, "by": "side"}
    options["record"] = [ww.Mean("held", held)]
    options["outcomes"] = {"left": lambda history: history.group_held[-1]}
    study = spenders, {"share": (0.1, 0.9)}
    with (
        distributed.LocalCluster(n_workers=1, dashboard_address=None, host="127.0.0.1") as cluster,
        distributed.Client(cluster) as client,
    ):
        remote = ww.studies.sensitivity(*study, **options, executor=client)
    assert remote.outcome.values.tolist() == ["left[0]", "left[1]"]
    xr.testing.assert_identical(remote, ww.studies.sensitivity(*study, **options))


def test_the_terminal(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.csv").write_text("nu;agents\n0,1;10\n0,7;20\n")
    common = ["money", "--steps", "10", "--outcome", "money_share"]
    for _ in range(2):
        assert main(["sweep", *common, "--points", "p.csv", "--out", "s"]) == 0
    table = pd.read_csv("s/outcomes.csv")
    assert table[["nu", "agents"]].values.tolist() == [[0.1, 10], [0.7, 20]]
    assert table.money_share.between(2 / 3, 1).all()
    bounds = ["--bound", "nu=0.1:0.9", "--bound", "agents=10..20", "--samples", "4"]
    assert main(["sensitivity", *common, *bounds, "--out", "i"]) == 0
    assert pd.read_csv("i/indices.csv").parameter.tolist() == ["nu", "agents"]


@pytest.mark.parametrize("text", ["a,b\n1,\n", "a,b\n1,2\nx,3\n", "a;b\n1,500;2\n", "1,2\n3,4\n"])
def test_a_doubtful_table_of_points(text, tmp_path):
    (tmp_path / "p.csv").write_text(text)
    with pytest.raises(ValueError, match="row"):
        read_points(tmp_path / "p.csv")


def test_the_built_in_outcomes():
    barter = ww.paper.money(seed=1).run(40, record=["inequality"])
    market = ww.paper.bubble(seed=1).run(20)
    gaps = (barter.mean_log_price - barter.log_fundamental_price).isel(step=-1)
    expected = {
        "money_share": barter.trade_share.sel(product="k", step=slice(20, None)).mean(),
        "has_money": True,
        "gini": barter.gini.sel(step=40),
        "price_variance": barter.var_log_price.sel(step=40).max(),
        "price_gap": abs(gaps).max(),
        "volatility": np.log(market.closing_price).diff("step").std(),
    }
    for name, outcome in BUILT_IN.items():
        found = outcome(market if name == "volatility" else barter)
        assert float(found) == pytest.approx(float(expected[name]), rel=1e-12, abs=0), name
