"""The choice of prices for wealth and satisfaction, and the warning where the default misleads."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import whatbywhat as ww
from whatbywhat._cli import main
from whatbywhat.beyond.experiments import RUN_OPTIONS
from whatbywhat.paper.experiments import STEPS

RNG = np.random.default_rng(1)
HELD, TASTES = RNG.lognormal(0, 1, (2, 300, 2)) * [[[1e9, 1]], [[1, 1e9]]]
GOODS = ["wheat", "iron"]


def lopsided(*, weight=0.99, seed=1):
    utility = ww.CobbDouglas([weight, 1 - weight])
    agents = ww.Population(HELD, TASTES, utility=utility, products=GOODS)
    return ww.Economy(agents, [ww.Barter(exact=True)], seed=seed)


def with_tastes():
    kinds = {"kind": np.arange(300) % 2}
    agents = ww.Population(HELD, TASTES, utility=ww.CES(0.5), products=GOODS, attributes=kinds)
    return ww.Economy(agents, [ww.Barter(exact=True, learning="none")], seed=1)


@pytest.mark.parametrize(
    "prices", ["agents", [2, 3e9], {"iron": 3e9, "wheat": 2}, pd.Series({"iron": 3e9, "wheat": 2})]
)
def test_all_that_values_holdings_takes_the_same_prices(prices, tmp_path):
    economy = with_tastes()
    economy.run(1, record=[ww.Inequality(prices=prices), ww.Satisfaction(prices)], by="kind")
    economy.save(tmp_path / "saved")
    economy = ww.Economy.load(tmp_path / "saved")
    last, agents = economy.run(2).isel(step=-1), economy.population
    row = np.exp(agents.log_prices.mean(axis=0)) if isinstance(prices, str) else [1, 1.5e9]
    wealth, index = agents.inventories @ row, np.log(np.sqrt(agents.inventories * row).sum(axis=1))
    assert_allclose(agents.wealth(prices), wealth)
    assert_allclose(agents.satisfaction(prices), index)
    assert_allclose(ww.stats.wealth_shares(economy, prices), wealth / wealth.sum())
    assert_allclose(last.gini, ww.stats.gini(wealth))
    assert_allclose(last.wealth_quantile, np.quantile(wealth, last["quantile"]))
    assert_allclose(last.group_gini[1], ww.stats.gini(wealth[1::2]))
    assert_allclose(last.group_mean_satisfaction, [index[::2].mean(), index[1::2].mean()])
    legend = ww.plot.lorenz(economy, prices=prices).get_legend()
    assert f"{ww.stats.gini(wealth):.2f}" in legend.get_texts()[0].get_text()


def test_a_series_with_other_labels_goes_by_position():
    agents = ww.Population([[1, 4], [2, 2]], [1, 1], utility=ww.CES(0.5))
    assert_allclose(
        ww.stats.wealth_shares(agents, pd.Series({"y": 1, "x": 10})), [41 / 63, 22 / 63]
    )


def test_own_satisfaction_rises_as_all_gain():
    economy = with_tastes()
    means = economy.run(30, record=[ww.Satisfaction("own")]).mean_satisfaction.values
    assert (np.diff(means) > 0).all()
    assert_allclose(means[-1], economy.population.satisfaction().mean())


@pytest.mark.parametrize("every", [1, 40, None])
@pytest.mark.parametrize(
    ("make", "measure", "remedy"),
    [(lopsided, "inequality", 'prices="agents"'), (with_tastes, "satisfaction", 'prices="own"')],
)
def test_it_warns_once_with_the_remedy(make, measure, remedy, every):
    economy = make()
    economy.run(0, record=[measure])
    with pytest.warns(ww.ValuationWarning, match=remedy) as caught:
        [economy.run(40, every=every) if every else economy.step() for _ in range(20)]
    assert [one.category for one in caught].count(ww.ValuationWarning) == 1


def test_statistics_and_sweeps_warn_too():
    economy = lopsided()
    economy.run(40, record=["satisfaction"])  # whose index has no prices in it
    with pytest.warns(ww.ValuationWarning, match='pass prices="agents"'):
        ww.stats.wealth_shares(economy)
    options = {"steps": 40, "seed": 1, "outcomes": ["gini"]}
    with pytest.warns(ww.ValuationWarning):
        ww.sweep(lopsided, {"weight": [0.99]}, **options)
    right = ww.sweep(
        lopsided, {"weight": [0.99]}, record=[ww.Inequality(prices="agents")], **options
    )
    traded = [1, HELD[:, 0].sum() / HELD[:, 1].sum() / 99]
    assert abs(right.gini.item() - ww.stats.gini(HELD @ traded)) < 0.01


@pytest.mark.parametrize("name", [*STEPS, *RUN_OPTIONS])
def test_the_experiments_give_no_false_alarm(name):
    economy = getattr(ww.paper if name in STEPS else ww.beyond, name)(seed=1)
    steps = min(STEPS.get(name) or RUN_OPTIONS[name]["steps"], 500)
    with warnings.catch_warnings(record=True, action="always") as caught:
        economy.run(steps, record=["inequality", "satisfaction"])
    assert ww.ValuationWarning not in [one.category for one in caught]


def test_in_a_scenario(tmp_path):
    (tmp_path / "s.toml").write_text("""
        run.steps = 2
        run.record = [{ type = "Inequality", prices = { b = 1, a = 4 } },
                      { type = "Satisfaction", prices = [1, 2] }]
        population = { inventories = [[1, 4], [3, 1]], prices = [1, 1], products = ["a", "b"] }
        utility = { type = "CES", nu = 0.5 }
        operations = [{ type = "Barter" }]
    """)
    assert main(["run", str(tmp_path / "s.toml"), f"--out={tmp_path}/run"]) == 0
    assert main(["resume", f"{tmp_path}/run", "--steps=4"]) == 0
    first = xr.load_dataset(tmp_path / "run/history.nc").isel(step=0)
    assert_allclose(first.gini, ww.stats.gini([8, 13]))
    assert_allclose(first.mean_satisfaction, np.log([1 + 8**0.5, 3**0.5 + 2**0.5]).mean())


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        ("agent", "did you mean 'agents'"),
        ("own", "cannot be 'own'"),
        ([1, 2, 3], "each of 2 products"),
        ({"wheat": 1}, "none for product 'iron'"),
        ([1, 0], "must be positive"),
    ],
)
def test_bad_prices(prices, message):
    with pytest.raises(ValueError, match=message):
        lopsided().run(1, record=[ww.Inequality(prices=prices)])
    with pytest.raises(ValueError, match=message):
        lopsided().population.wealth(prices)


def test_the_rate_of_relaxation_under_unequal_weights():
    held = np.column_stack([np.ones(2000), np.random.default_rng(1).lognormal(0, 1.5, 2000)])
    agents = ww.Population(held, [1, 1], utility=ww.CobbDouglas({0: 99}))
    variance = ww.Economy(agents, [ww.Barter(exact=True)], seed=1).run(30).var_log_price[:, 1]
    measured = np.log(variance[15] / variance[30]) / 15
    assert_allclose(ww.theory.relaxation_rate(agents, exact=True), measured, rtol=0.1)
