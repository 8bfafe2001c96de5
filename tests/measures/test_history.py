"""What is recorded, against the same quantities taken from the agents."""

import json
import warnings
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from support import busy_economy, random_economy

import whatbywhat as ww
from whatbywhat._core import KERNEL


@pytest.mark.parametrize(
    ("agents", "products"), [(2, 3), (101, 3), (20001, 3), (1001, 30), (1001, 45)]
)
def test_statistics(agents, products):
    economy = busy_economy(agents, products)
    last = economy.run(3, record=["spreads"], follow=[1, 0]).isel(step=-1)
    n, logs = economy.population.inventories, economy.population.log_prices
    x = n / n.mean(axis=0) - 1
    assert_allclose(last.log_total, np.log(n.sum(axis=0)), atol=1e-12)
    assert_allclose(last.log_fundamental_price, np.log(n[:, 0].sum() / n.sum(axis=0)), atol=1e-12)
    assert_allclose(last.mean_log_price, logs.mean(axis=0), atol=1e-13)
    assert_allclose(last.var_log_price, logs.var(axis=0), atol=1e-13)
    assert_allclose(last.spread, ((x[:, :, None] - x[:, None]) ** 2).mean(axis=0), atol=1e-12)
    assert_allclose(last.log_inventory, np.log(n[[1, 0]]), atol=1e-14)
    assert_allclose(last.log_price, logs[[1, 0]], atol=1e-14)


@pytest.mark.parametrize("agents", [100, 9000])
def test_variances_are_accurate_at_1e_30(agents):
    n, p = 3.7 * (1 + 1e-15 * np.random.default_rng(1).standard_normal((2, agents, 2)))
    p[:, 0] = 1
    economy = ww.Economy(ww.Population(n, p, utility=ww.CES(0.5)), [])
    start = economy.run(0, record=["spreads"]).isel(step=0)
    with mpmath.workdps(60):
        logs = np.array([mpmath.log(price) for price in p[:, 1]])
        variance = float(np.mean((logs - logs.mean()) ** 2))
    exact = np.vectorize(Fraction)(n)
    x = exact * agents / exact.sum(axis=0)
    assert 1e-31 < variance < 1e-29
    assert_allclose(start.var_log_price[1], variance, rtol=1e-9)
    assert_allclose(start.spread[0, 1], float(((x[:, 0] - x[:, 1]) ** 2).mean()), rtol=1e-9)


@pytest.mark.parametrize("products", [3, 12, 40])
def test_trade_counts(products):
    population, _ = random_economy("ces", 201, products, seed=1)
    economy = ww.Economy(population, [ww.Barter()], seed=1)
    last = economy.run(1, record=["pair_trades"]).isel(step=-1)
    moved = (economy.population.inventories != population.inventories).astype(int)
    together = moved.T @ moved // 2
    assert last.trades == 100
    assert_array_equal(last.trade_share, np.diag(together) / 100)
    assert_array_equal(last.pair_trades, together - np.diag(np.diag(together)))


def test_a_meeting_that_moves_nothing_is_no_trade():
    population = ww.Population(np.ones((4, 3)), [1, 2, 3], utility=ww.CES(0.5))
    history = ww.Economy(population, [ww.Barter()]).run(2)
    assert not history.trades.any()
    assert not history.trade_share.any()


def test_recipe_shares():
    economy = ww.paper.steady_state(seed=1)
    produce = ww.Economy(economy.population, economy.operations[:1])
    shares = produce.run(1, record=["recipe_shares"]).recipe_share[-1]
    grew = (produce.population.inventories > 1).mean(axis=0)
    assert shares.recipe.values.tolist() == ["i -> j", "j -> i"]
    assert_array_equal(shares, grew[::-1])


def test_options_may_change_between_runs():
    economy = ww.paper.money(seed=1)
    economy.run(2)
    history = economy.run(2, record=["spreads"])
    assert history.step.values.tolist() == [0, 1, 2, 3, 4]
    assert history.spread.isnull().all(["product", "other_product"]).values.tolist() == [
        1,
        1,
        1,
        0,
        0,
    ]


def test_provenance_survives_netcdf(tmp_path):
    history = ww.paper.money(seed=2**64 - 1).run(2)
    history.to_netcdf(tmp_path / "history.nc")
    stored = xr.load_dataset(tmp_path / "history.nc")
    xr.testing.assert_identical(stored, history)
    assert (stored.seed, stored.version, stored.kernel) == (2**64 - 1, ww.__version__, KERNEL)
    assert json.loads(stored.parameters)["utility"] == {"type": "CES", "arguments": {"nu": 0.1}}


def test_changing_a_history_leaves_the_economy_alone():
    economy = ww.paper.money(seed=1)
    economy.run(2).log_total.values[:] = 0
    assert economy.history.log_total.all()


def test_one_warning_of_roundoff_in_a_run():
    economy = ww.paper.money(seed=1)
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert economy.run(50).roundoff_share.max() < 0.1
        assert not caught
        assert economy.run(100).roundoff_share[-1] > 0.9
    assert [(warning.category, warning.filename) for warning in caught] == [
        (ww.RoundoffWarning, __file__)
    ]


def test_a_recording_beyond_memory_is_refused_before_the_run():
    economy = ww.paper.money(seed=1)
    with pytest.raises(MemoryError, match="raise every"):
        economy.run(10**13)
    assert economy.run(1).step.values.tolist() == [0, 1]


def test_changing_whom_to_follow():
    economy, unbroken = ww.paper.money(seed=1), ww.paper.money(seed=1).run(5, follow=range(5))
    for agent in (3, 1, 4, 0, 2):
        history = economy.run(1, follow=[agent])
    assert history.agent.values.tolist() == [0, 1, 2, 3, 4]
    seen = history.log_price.notnull().all("product")
    assert seen.values.argmax(axis=1).tolist() == [3, 3, 1, 4, 0, 2]
    xr.testing.assert_equal(history.log_price, unbroken.log_price.where(seen))
    assert history.trades.dtype == np.int64
