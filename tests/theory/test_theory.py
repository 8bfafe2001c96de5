"""Each prediction against a simulation."""

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from support import random_matching

import whatbywhat as ww
from whatbywhat import theory


@pytest.mark.parametrize("nu", [0.1, 0.5, 0.9])
def test_price_path_and_relaxation_time(nu):
    narrow = {"inventories": [(1, 1.01), (4, 4.01)], "prices": [(1, 1), (1, 1.001)]}
    history = ww.paper.relaxation(nu=nu, **narrow, seed=1).run(20).sel(product="j")
    means, fair = np.exp(history.mean_log_price), np.exp(history.log_fundamental_price[0])
    assert_allclose(means, theory.mean_field_price(means[0], fair, nu, history.step), rtol=1e-4)
    gaps = np.log(means / fair).values
    assert 2 / np.log(gaps[0] / gaps[2]) == pytest.approx(theory.relaxation_time(nu), rel=1e-3)


@pytest.mark.parametrize("nu", [0.2, 0.7])
def test_flow(nu):
    narrow = {"inventories": [(1, 1.001), (4, 4.004)], "prices": [(1, 1), (0.7, 0.7007)]}
    economy = ww.paper.relaxation(nu=nu, **narrow, seed=1)
    first, second = random_matching(100, 1, step=1)[0].T
    predicted = theory.mean_field_flow(economy.population, first, second)
    before = economy.population.inventories
    economy.step()
    moved = (economy.population.inventories - before)[first, 0]
    assert_allclose(moved, predicted, atol=0.005 * np.abs(moved).max())


def test_expected_gains():
    ranges = [(1, 1.002), (2, 2.001), (5, 5.03)]
    population = ww.Population.random(6000, ranges, [(1, 1)] * 3, utility=ww.CES(0.3), seed=1)
    agents = [reference.Agent(n, [1, 1, 1], 0.3) for n in population.inventories]
    derivatives = [[np.array(part) for part in agent.derivatives()] for agent in agents]
    g, hessian = (
        np.array(part).reshape(2, 3000, *part[0].shape) for part in zip(*derivatives, strict=True)
    )
    total, gap, curvature = g.sum(axis=0).T, (g[0] - g[1]).T, hessian.sum(axis=0).T
    for i, j in ((0, 1), (0, 2), (1, 2)):
        x = gap[i] * total[j] - total[i] * gap[j]
        mean_gain = np.mean(x**2 / (4 * reference.bracket(total, curvature, i, j)))
        assert theory.expected_gains(population)[i, j] == pytest.approx(mean_gain, rel=0.08)


@pytest.mark.parametrize("shaken", range(4))
def test_the_predicted_currency_is_the_most_traded(shaken):
    start = ww.Population(np.ones((1000, 4)), [1] * 4, utility=ww.CES(0.1))
    economy = ww.Economy(start, [ww.Barter(), ww.Shock(shaken, 0.1)], seed=1)
    economy.run(20)
    assert theory.predicted_currency(economy.population) == shaken
    assert economy.run(1).trade_share[-1].argmax("product") == shaken


def test_no_money_where_there_is_none():
    two = ww.paper.relaxation(seed=1)
    assert theory.monetary_phase(two.run(30)) is None
    assert theory.predicted_currency(two.population) is None
    assert (
        theory.monetary_phase(
            ww.paper.money_from_shocks(agents=2000, seed=1).run(50).isel(step=slice(5, None))
        )
        is None
    )


def test_a_phase_has_its_start_and_end():
    history = ww.paper.money_from_shocks(seed=1).run(60)
    history["trade_share"][:] = 0.66
    history["trade_share"][5:12, 0] = history["trade_share"][20:41, 1] = 1
    assert theory.monetary_phase(history) == ("j", 20, 40, False)
    history["roundoff_share"][18:] = 1
    assert theory.monetary_phase(history) == ("i", 5, 11, False)


def test_a_short_reign_is_chance_and_a_sweep_gets_a_phase_for_each_run():
    grid = {"nu": [0.1, 0.7], "rate": [0.5, 0.95]}
    runs = ww.sweep(ww.paper.money, grid, steps=60, replicates=10, seed=1)
    phases = ww.theory.monetary_phase(runs)
    assert phases.has_phase.mean("replicate").values.tolist() == [[0, 1], [0, 1]]
    assert set(phases.currency.values.flat) == {"", "k"}
    one = {"nu": 0.1, "rate": 0.95, "replicate": 3}
    assert ww.theory.monetary_phase(runs.sel(one)).end == phases.end.sel(one)
    brief = ww.theory.monetary_phase(runs, significance=1).sel(nu=0.7, rate=0.5)
    assert brief.has_phase.any()
    assert (brief.end - brief.start).max() < 8
