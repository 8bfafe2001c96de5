"""Files that each released format wrote. They are never written again: add a folder instead."""

import shutil

import pytest
import xarray as xr
from kinds import shops
from numpy.testing import assert_allclose
from support import DATA

import whatbywhat as ww
from whatbywhat._cli import main


@pytest.fixture(params=sorted(folder.name for folder in DATA.glob("format-*")))
def stored(request, tmp_path):
    return shutil.copytree(DATA / request.param, tmp_path / "stored")


def test_a_checkpoint_opens_whole(stored):
    economy = ww.Economy.load(stored / "run/checkpoint.npz")
    xr.testing.assert_equal(economy.history, xr.load_dataset(stored / "run/history.nc"))
    agents = xr.load_dataset(stored / "run/snapshots/step-000000006.nc").isel(step=0, drop=True)
    xr.testing.assert_allclose(economy.population.to_dataset(), agents, rtol=1e-14)


def test_a_run_resumes_as_its_scenario_runs(stored):
    assert main(["resume", str(stored / "run"), "--steps", "10"]) == 0
    assert main(["run", str(stored / "scenario.toml"), "--steps=10", f"--out={stored}/new"]) == 0
    resumed, fresh = (xr.load_dataset(stored / name / "history.nc") for name in ("run", "new"))
    for name in resumed:
        assert_allclose(resumed[name], fresh[name], rtol=1e-9, atol=1e-12)


def test_a_sweeps_runs_are_taken_up(stored):
    expected, files = xr.load_dataset(stored / "sweep/sweep.nc"), set(stored.glob("sweep/*"))
    line = ["sweep", str(stored / "scenario.toml"), "--vary=amplitude=0.1,0.2"]
    assert main([*line, f"--out={stored}/sweep"]) == 0
    assert set(stored.glob("sweep/*")) == files
    xr.testing.assert_equal(xr.load_dataset(stored / "sweep/sweep.nc")[list(expected)], expected)


def test_a_result_is_drawn(stored):
    assert main(["plot", str(stored / "run")]) == 0


def test_open_loans_and_a_herd_go_on():
    stored = ww.Economy.load(DATA / "format-2/loans.npz")
    start = ww.Population.random(9, [(1, 2)] * 2, [(1, 1)] * 2, utility=ww.CES(0.5), seed=1)
    fresh = ww.Economy(start, stored.operations, seed=1)
    fresh.run(4)
    assert len(stored.loans) == 4
    assert_allclose(stored.loans, fresh.loans, rtol=1e-9)
    xr.testing.assert_allclose(stored.run(4), fresh.run(4), rtol=1e-9, atol=1e-12)


def gossip(household, world):
    for neighbour, weight in world.neighbours(household):
        household.shop = neighbour.shop if world.uniform() < weight else household.shop


def town_with_a_network():
    """format-4/kinds.npz is this economy, and kinds.nc its history five steps later."""
    town = shops.town(households=12)
    ring = ww.Network([(k, (k + 1) % 12) for k in range(12)], weight=[0.3] * 12, directed=True)
    economy = town.branch(operations=[*town.operations, ww.Rule(gossip, network=ring)])
    economy.run(3, record=[ww.Mean("mean_stock", "stock", kind="firms")])
    return economy


def test_kinds_turns_rounds_and_networks_go_on():
    stored = ww.Economy.load(DATA / "format-4/kinds.npz", functions=[*shops.FUNCTIONS, gossip])
    expected = xr.load_dataset(DATA / "format-4/kinds.nc")
    for economy in (stored, town_with_a_network()):
        xr.testing.assert_allclose(economy.run(5), expected, rtol=1e-9)
    assert list(stored.populations) == ["households", "firms"]
