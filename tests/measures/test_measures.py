"""Inequality, satisfaction, volumes, the trade log and the user's own measures."""

import networkx as nx
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from support import UTILITIES, random_economy, satisfaction

import whatbywhat as ww

RNG = np.random.default_rng(1)
WEALTH = {
    "lognormal": lambda count: RNG.lognormal(0, 1.5, count),
    "nearly equal": lambda count: 1 + 2.4e-4 * (np.arange(count) % 2),
    "one holds all": lambda count: np.append(RNG.uniform(1e-40, 2e-40, count - 1), 1),
    "one holds half": lambda count: np.append(RNG.uniform(1, 1.001, count - 1), count),
    "heavy tail": lambda count: RNG.pareto(0.8, count) + 1e-3,
}


def grouped(held, **options):
    kinds = np.where(np.arange(len(held)) % 50 == 7, "few", "many")
    utility = options.pop("utility", ww.CES(0.5))
    people = ww.Population(
        held, np.ones(held.shape[1]), utility=utility, attributes={"kind": kinds}
    )
    return ww.Economy(people, options.pop("operations", []), seed=1), kinds


@pytest.mark.parametrize("shape", WEALTH)
@pytest.mark.parametrize("count", [1000, 100_000])
def test_inequality(shape, count):
    held = WEALTH[shape](count)[:, None] * [1e30, 1]
    economy, kinds = grouped(held)
    found = economy.run(0, record=["inequality"], by="kind").isel(step=0)
    wealth = held @ economy.population.fundamental_prices
    assert_allclose(found.gini, ww.stats.gini(wealth), atol=1e-4)
    tops = [np.sort(wealth)[-round(top * count) :].sum() for top in found.top.values]
    assert_allclose(found.top_share, tops / wealth.sum(), atol=1e-4)
    rough = shape == "one holds all"
    assert_allclose(
        found.wealth_quantile, np.quantile(wealth, found["quantile"]), 0.07 if rough else 2e-3
    )
    for kind in ("few", "many"):
        own, group = wealth[kinds == kind], found.sel(group=kind)
        assert_allclose(group.group_gini, ww.stats.gini(own), atol=1e-4)
        assert_allclose(group.group_wealth_share, own.sum() / wealth.sum(), rtol=1e-10)


@pytest.mark.parametrize("kind", UTILITIES)
def test_satisfaction(kind):
    people, twins = random_economy(kind, 301, 4, seed=1, spread=30)
    assert_allclose(people.satisfaction(), [satisfaction(t, t.n) for t in twins], atol=1e-12)
    economy, kinds = grouped(people.inventories, utility=people.utility)
    found = economy.run(0, record=["satisfaction"], by="kind").isel(step=0)
    each = people.satisfaction(people.fundamental_prices)
    assert_allclose(found.mean_satisfaction, each.mean(), atol=1e-12)
    assert_allclose(found.group_mean_satisfaction[0], each[kinds == "few"].mean(), atol=1e-12)


BARTERS = {
    "linear": (3, [ww.Barter(), ww.Barter(cap=0.1)]),
    "exact": (5, [ww.Barter(exact=True)]),
    "wide": (40, [ww.Barter()]),
    "network": (3, [ww.Barter(network=nx.cycle_graph(9001))]),
}


@pytest.mark.parametrize("case", BARTERS)
def test_replaying_the_trade_log(case, tmp_path):
    products, operations = BARTERS[case]
    held = RNG.lognormal(0, 1, (9001, products)) * 1e6 ** (np.arange(products) % 3)
    first, _ = grouped(held, operations=operations, utility=ww.CobbDouglas())
    first.run(1, record=["trade_log", "volumes"], checkpoint=tmp_path / "c.npz")
    economy = ww.Economy.load(tmp_path / "c.npz")
    history, log = economy.run(1), economy.trade_log
    for _, buyer, seller, product, amount, payment_product, payment in log.itertuples(index=False):
        held[[buyer, seller], product] += [amount, -amount]
        held[[buyer, seller], payment_product] += [-payment, payment]
    assert_array_equal(held, economy.population.inventories)
    last = log[log.step == 2]
    moved = np.bincount(last["product"], last.amount, products)
    moved += np.bincount(last.payment_product, last.payment, products)
    assert_allclose(history.barter_volume[2], moved / held.sum(axis=0), rtol=1e-12)
    rates = np.log(last.payment / last.amount)
    bought, sold = (
        last[a].eq(1) & last[b].eq(0)
        for a, b in (("product", "payment_product"), ("payment_product", "product"))
    )
    assert_allclose(
        history.log_deal_price[2, 1], np.concatenate([rates[bought], -rates[sold]]).mean()
    )


def test_the_log_has_the_steps_of_the_history():
    economy = ww.paper.money(seed=1)
    economy.run(7, every=3, record=["trade_log"])
    assert economy.trade_log.step.unique().tolist() == [3, 6, 7]
    economy.run(4, every=3)
    economy.run(2, record=[])
    assert economy.trade_log.step.unique().tolist() == [3, 6, 9]
    with pytest.raises(MemoryError, match="a log of .* raise every"):
        ww.paper.money(agents=100_000).run(10**6, record=["trade_log"])


def test_output():
    economy = ww.paper.money(seed=1)
    producing = ww.Economy(economy.population, economy.operations[:1])
    share = producing.run(1, record=["volumes"]).output_share[1]
    held = producing.population.inventories
    assert_allclose(share, np.maximum(held - 1, 0).sum(axis=0) / held.sum(axis=0), rtol=1e-12)


def is_poor(agent, world):
    return agent.inventory[0] < world.mean[0]


def totals(population):
    return population.inventories.sum(axis=0)


def test_means_and_probes(tmp_path):
    economy, kinds = grouped(RNG.lognormal(0, 1, (9001, 2)), operations=[ww.Barter()])
    own = [ww.Mean("poor", is_poor), ww.Probe("total", totals), ww.Probe("size", len)]
    economy.run(2, record=own, by="kind", checkpoint=tmp_path / "c.npz")
    loaded = ww.Economy.load(tmp_path / "c.npz", functions=[is_poor, totals, len], threads=1)
    xr.testing.assert_identical(loaded.run(2), history := economy.run(2))
    held = economy.population.inventories[:, 0]
    assert history.poor[-1] == np.mean(held < held.mean())
    assert history.group_poor[-1, 0] == np.mean(held[kinds == "few"] < held.mean())
    assert_allclose(np.log(history.total), history.log_total)
    assert history.total.dims == ("step", "product")


def test_a_probe_is_called_on_recorded_steps_only():
    economy, times = ww.paper.relaxation(seed=1), []
    probe = ww.Probe("time", lambda _: times.append(economy.time) or economy.time)
    history = economy.run(7, every=3, record=[probe], until_gain=0)
    assert times == history.time.values.tolist() == [0, 3, 6, 7]


@pytest.mark.parametrize(
    ("record", "message"),
    [
        (lambda: [ww.Probe("trades", len)], "'trades' is taken"),
        (lambda: [ww.Probe("step", len)], "'step' is taken"),
        (lambda: ["inequality", ww.Probe("gini", len)], "'gini' is taken"),
        (lambda: [ww.Probe("x", len), ww.Probe("x", len)], "'x' is taken"),
        (lambda: [ww.Probe("x", repr)], "must hold real numbers"),
        (lambda: [ww.Probe("x", lambda people: people.prices)], "a number or a vector"),
        (
            lambda: [ww.Probe("x", lambda people: setattr(people, "prices", [1, 1]))],
            "cannot change",
        ),
        (lambda: [ww.Mean("x", lambda agent, world: None)], "must return a number"),
    ],
)
def test_a_bad_measure_is_refused_before_the_run(record, message):
    economy = ww.paper.relaxation(seed=1)
    with pytest.raises((ValueError, TypeError, RuntimeError), match=message):
        economy.run(3, record=record())
    assert economy.run(1).sizes["step"] == 2


def test_a_probe_that_raises_loses_only_its_own_number():
    economy = ww.paper.money(seed=1)
    probe = ww.Probe("inverse", lambda _: 1 / (economy.time - 2))
    with pytest.raises(ZeroDivisionError):
        economy.run(4, record=[probe])
    assert economy.time == 2
    history = economy.run(2)
    assert_array_equal(history.inverse, [-0.5, -1, np.nan, 1, 0.5])
    assert_array_equal(history.log_total, ww.paper.money(seed=1).run(4).log_total)
