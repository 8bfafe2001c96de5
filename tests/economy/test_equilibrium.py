"""Running until nobody can gain."""

from itertools import combinations

import numpy as np
import pytest
import reference
from support import UTILITIES, matching, random_economy

import whatbywhat as ww
from whatbywhat._bridge.streams import Streams
from whatbywhat.operations.surveys import survey_of_everybody


@pytest.mark.parametrize("kind", UTILITIES)
@pytest.mark.parametrize("agents", [3, 4, 25])
def test_at_equilibrium_no_pair_can_gain(kind, agents):
    population, twins = random_economy(kind, agents, 3, seed=agents, spread=0.3)
    economy = ww.Economy(population, [ww.Barter()], seed=1)
    history = economy.run(10_000, every=1000, until_gain=1e-12)
    assert history.equilibrium == 1
    assert history.step[-1] == economy.time < 10_000
    ended = economy.population
    for twin, n, p in zip(twins, ended.inventories, ended.prices, strict=True):
        twin.n, twin.p = n, p
    assert max(reference.barter(*pair)[0] for pair in combinations(twins, 2)) < 1.001e-12


def test_many_products_settle():
    population, _ = random_economy("ces", 5, 32, seed=1, spread=0.3)
    history = ww.Economy(population, [ww.Barter()], seed=1).run(
        10**5, every=10**5, until_gain=1e-14
    )
    assert history.equilibrium == 1
    assert abs(history.mean_log_price - history.log_fundamental_price)[-1].max() < 1e-5


def test_a_steady_state_is_no_equilibrium():
    economy = ww.paper.steady_state(seed=1)
    assert economy.run(200, until_gain=1e-9).equilibrium == 0
    assert economy.time == 200


def test_a_market_settles():
    last = ww.paper.market(seed=1).run(1000, until_gain=1e-20).isel(step=-1)
    assert 5 < last.step < 100
    assert abs(last.log_closing_price - last.log_fundamental_price[1]) < 1e-9


def test_surveys_take_a_bounded_share_of_a_run_near_the_threshold():
    """All pairs would be a thousand steps' meetings, at every quiet step."""
    gains, meetings = np.zeros((2000, 2000)), 0
    gains[:, 1234] = gains[1234] = 0.5
    gains[77, 1234] = 2

    def gain_in(pairing):
        nonlocal meetings
        pairs, _ = matching(pairing, 4000, 0)
        meetings += len(pairs)
        return gains[tuple(pairs.T)].max()

    survey = survey_of_everybody(2000, Streams(1))
    assert all(survey(gain_in, 1) for _ in range(100))
    assert meetings < 110 * 2000
    gains[:], gains[1998, 1999] = 0, 2
    assert survey(gain_in, 1)
    assert not survey(gain_in, 2)


def equals(agents=20):
    return ww.Population([[1, 1]] * agents, [1, 1], utility=ww.CobbDouglas())


def market(price=3, beliefs=None):
    return ww.MarketMaker(1, 0, price=price, beliefs=beliefs or ww.LastPrice())


HALF = [0.02] * 10 + [0] * 10
LATE_INCOME = ww.Scheduled(ww.Income({0: HALF}), start=30, stop=62, every=15)


@pytest.mark.parametrize(
    "operations",
    [
        [ww.Scheduled(market(), every=10)],
        [ww.Scheduled(market(), every=2), ww.Scheduled(market(2), start=2, every=2)],
        [ww.Barter(), LATE_INCOME],
        [market(1), LATE_INCOME],
        [ww.Scheduled(market(1), every=7), LATE_INCOME],
        [ww.Barter(), ww.Scheduled(ww.Shock(0, 0.1), start=5, stop=41, every=35)],
        [ww.Scheduled(market(), stop=20, every=5), ww.Barter()],
        [LATE_INCOME, ww.Barter(), ww.Decay(0.01), ww.Tax(0), ww.Shock(0, 0)],
    ],
)
def test_an_equilibrium_lasts(operations):
    economy = ww.Economy(equals(), operations, seed=1)
    assert economy.run(5000, until_gain=1e-12).equilibrium == 1
    assert economy.run(200).largest_gain[-200:].max() < 2e-12


def stake(one, other, world):
    one.inventory[0] *= 1.1


@pytest.mark.parametrize(
    ("operation", "name"),
    [
        (ww.Decay({0: HALF}), "Decay"),
        (ww.Scheduled(ww.Growth(0.01), agents=[0]), "Growth"),
        (ww.Scheduled(ww.Income({0: HALF}), every=50), "Income"),
        (ww.Tax(0.1), "Tax"),
        (ww.PairRule(stake), "the rule stake"),
        (ww.Custom(lambda economy: None), "Custom"),
        (market(1, ww.Speculation(0, 1e-3)), "Speculation"),
    ],
)
def test_an_endless_disturbance_is_named(operation, name):
    economy = ww.Economy(equals(), [operation], seed=1)
    with pytest.warns(RuntimeWarning, match=f"cannot tell an equilibrium while {name} may"):
        assert economy.run(40, until_gain=1e-4).equilibrium == 0
    assert economy.time == 40


def test_a_sweep_passes_the_doubt_on():
    def taxed(seed):
        return ww.Economy(equals(), [ww.Tax(0.1)], seed=seed)

    with pytest.warns(RuntimeWarning, match="cannot tell an equilibrium"):
        assert np.isnan(ww.sweep(taxed, {}, steps=3, seed=1, until_gain=1).settled_step).all()
