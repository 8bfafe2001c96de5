"""The gallery's macro and financial models give their numbers over several seeds.

Unless a range is given, a mean over the seeds may be four standard errors from its target.
"""

import runpy
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from manual.bam_statistics import measures_of
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.stats import skew

import whatbywhat as ww

pytestmark = pytest.mark.slow


@cache
def script(name):
    return SimpleNamespace(
        **runpy.run_path(str(Path(__file__).parents[2] / f"examples/gallery/{name}.py"))
    )


def assert_near(found, target, allowance=0.0):
    """`allowance` is for the target's own rounding, or its known bias."""
    error = np.std(found, ddof=1) / np.sqrt(len(found))
    assert abs(np.mean(found) - target) <= 4 * error + allowance, (np.mean(found), error)


# The mean and the standard deviation over 100 seeds of bamengine 0.10.2.
BAMENGINE = {
    "mean unemployment": (6.00, 0.33),
    "its standard deviation": (2.91, 0.31),
    "inflation": (1.100, 0.059),
    "real wage": (0.3380, 0.0018),
    "vacancies": (12.98, 0.13),
    "Phillips curve": (-0.398, 0.027),
    "Beveridge curve": (-0.325, 0.059),
    "skewness of output": (3.45, 0.20),
    "exits": (0.834, 0.061),
    "bank failures": (0.454, 0.040),
}


def test_bam():
    found = pd.DataFrame([measures_of(script("bam").bam(seed)) for seed in range(40)])
    for name, (mean, spread) in BAMENGINE.items():
        assert abs(found[name].mean() - mean) < 4 * spread * np.sqrt(1 / 40 + 1 / 100), name


def test_bam_with_ten_times_the_agents():
    runs = [script("bam").bam(seed, firms=1000).run(1000) for seed in range(4)]
    assert_near([100 * run.unemployment[501:].mean() for run in runs], 7.9, 0.05)


@pytest.mark.parametrize("seed", range(3))
def test_lengnick(seed):
    names = "price", "is_hiring", "staff", "stock"
    economy = script("lengnick").lengnick(seed)
    record = [
        *(ww.Panel(name, name, kind="firms") for name in names),
        ww.Mean("plan", "daily_plan"),
    ]
    history = economy.run(7000, record=record)
    assert_allclose(history.money, 100_000, rtol=1e-12)
    late = history.sel(step=slice(1001, None))
    jobless, price = late.jobless.values / 10, late.price.values
    assert 0.7 < jobless.mean() < 1.3
    assert 3 < jobless.max() < 6
    assert -0.45 < np.corrcoef(jobless[1:], np.diff(np.log(price.mean(axis=1))))[0, 1] < -0.15
    assert np.corrcoef(jobless, late.is_hiring.sum("firms"))[0, 1] < -0.7
    assert 0.06 < np.median((np.diff(price, axis=0) != 0).mean(axis=0)) < 0.09
    assert skew(late.staff.values, axis=None) > 0.7
    bought = 63 * (1000 - late.jobless) - late.stock.sum("firms").diff("step")
    assert 0.001 < np.percentile(1 - bought / (21_000 * late.plan), 95) < 0.002

    for population in economy.populations.values():
        population.attributes["money"] = 2 * population.attributes["money"]
    later = economy.run(5000).price.sel(step=slice(9000, None))
    assert later.mean() / price.mean() == pytest.approx(2, rel=0.03)


def mark0_unemployment(**parameters):
    economies = (script("mark0").mark0(seed, 5000, **parameters) for seed in range(3))
    return np.array([economy.run(4000).unemployment[2000:] for economy in economies])


def test_mark0_has_its_four_phases():
    assert_allclose(mark0_unemployment(debt_limit=0.5).mean(axis=1), 0.50, atol=0.01)
    assert_allclose(mark0_unemployment(debt_limit=1.0).mean(axis=1), 0.42, atol=0.01)
    crises, full = mark0_unemployment(debt_limit=5.0), mark0_unemployment(debt_limit=10.0)
    assert (np.median(crises, axis=1) < 0.01).all()
    assert (crises.max(axis=1) > 0.1).all()
    assert full.max() < 0.01
    assert mark0_unemployment(hiring=0.5, choosiness=2.0).min() > 0.9


@pytest.mark.parametrize("seed", range(3))
def test_wright(seed):
    means = script("wright").wright(seed).run(100).sel(step=slice(10, None)).mean()
    shares = [means.workers, means.employers, 1000 - means.workers - means.employers]
    found = [*np.array(shares) / 10, 100 * means.wages / means.revenue]
    assert_allclose(found, [71.2, 12.3, 16.6, 55], atol=1.5)


def test_double_auction():
    auction, seeds = script("double_auction"), range(8)
    for turns, won in ((500, 99.0), (2000, 99.6)):
        assert_near([auction.efficiency(seed=seed, turns=turns) for seed in seeds], won, 0.05)
    sums = [auction.double_auction(seed).run(300).sum() for seed in seeds]
    assert_near([float(one.turnover / one.deals) for one in sums], 104.4, 0.05)
    assert auction.efficiency(avoid_losses=False) == pytest.approx(25)


@pytest.mark.parametrize("players", [255, 129, 65, 33])
def test_minority_game(players):
    game = script("minority_game")
    z = brentq(lambda z: game.theory(z)[0] - 128 / players, 0.4, 3)
    found = np.array([game.measured(players, seed) for seed in range(6)])
    volatility, predictability = game.theory(z)[1:]
    assert_near(found[:, 0], volatility, 0.03 * volatility)
    assert_near(found[:, 1], predictability, 0.03 * volatility)


@pytest.mark.parametrize(("debtors", "chance"), [(2, 0.698), (3, 0.780), (4, 0.706)])
def test_contagion(debtors, chance):
    model = script("contagion")
    assert model.law(debtors) == pytest.approx(chance, abs=1e-3)
    assert_near([model.chance_of_crisis(debtors, [seed]) for seed in range(20)], chance)


def test_clearing():
    model = script("clearing")
    debts = [[0, 10, 0, 10], [0, 0, 10, 5], [10, 0, 0, 0], [0, 0, 0, 0]]
    economy = model.clearing_of(debts, [2, 3, 1, 0])
    economy.step()
    assert_allclose(economy.population.attributes["paid"], [7.5, 6.75, 5.5, 0])
    for seed in range(4):
        economy = model.clearing(seed)
        economy.step()
        exact = model.largest_payments(*model.random_debts(seed, 200, 0.5))
        assert_allclose(economy.population.attributes["paid"], exact, atol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_godley_lavoie(seed):
    history = script("godley_lavoie").godley_lavoie(seed).run(60, record=[ww.Mean("cash", "cash")])
    t = np.arange(1, 61)
    assert_allclose(history.output[1:], 100 - 800 / 13 * (11 / 13) ** (t - 1), rtol=1e-10)
    assert_allclose(1000 * history.cash[1:], 80 * (1 - (11 / 13) ** t), rtol=1e-10)
