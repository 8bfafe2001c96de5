"""Rules as plain Python, with `compiled=False`, and `Economy.verify`."""

import collections
import math
import pickle
import signal
import traceback

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from support import python_output

import whatbywhat as ww


def people(agents=300):
    rng = np.random.default_rng(1)
    attributes = {
        "money": rng.uniform(1, 2, agents),
        "coins": rng.integers(5, size=agents),
        "works": rng.random(agents) < 0.5,
        "counts": rng.integers(5, size=(agents, 2)),
        "plans": pd.DataFrame(rng.random((agents, 2)), columns=["now", "later"]),
        "town": ["hill"] * agents,
    }
    held, prices = rng.uniform(1, 2, (2, agents, 2)) * [1e-9, 1e6]
    return ww.Population(
        held, prices, utility=ww.CES(0.5), products=["wheat", "iron"], attributes=attributes
    )


def economy_of(*operations, **options):
    world = {"price": 2, "stock": [1, 2], "all": 0.0}
    return ww.Economy(people(), operations, seed=1, world=world, **options)


def live(agent, world):
    agent.money += world.uniform(-1, 1) * world.rates[agent.index % 3] / world.price
    agent.coins += world.integer(3)
    agent.works = agent.plans["now"] < world.uniform()
    agent.plans["later"] += agent.counts.sum()
    agent.inventory["wheat"] += 0.1 * (world.mean["wheat"] - agent.inventory[0])
    agent.prices[0] *= 1.5


def halve(agent, world):
    if world.step == 3 and agent.index == 200:
        agent.coins /= 2
        agent.works += 2
        agent.counts[1] = 0.5


def swap(one, other, world):
    one.plans, other.plans = other.plans, one.plans
    one.counts += other.counts % 2
    for share in (0.1, 0.2):
        amount, payment = share * other.inventory[1], world.uniform() / 9 * one.inventory[0]
        world.trade(one, other, "iron", amount, 0, payment)


def imitate(agent, peer, world):
    agent.money = (agent.money + peer.money) / 2
    agent.inventory[1] += peer.inventory["iron"] * peer.prices[1] / agent.prices[1]


def adjust(world):
    world.price = world.price * 0.9 + world.uniform()
    world.stock = (world.stock[1], world.all)


def worth(agent, world):
    return agent.money + agent.inventory[1] / world.mean[1]


def speculate(agent, world):
    agent.money *= 1 + world.closing_price / (1 + world.closing_price)


MODELS = {
    "rule": [ww.Rule(live, parameters={"rates": [1, 2, 3]}), ww.Barter()],
    "types that widen late": [ww.Barter(), ww.Rule(halve)],
    "pairs": [ww.PairRule(swap, within="works")],
    "peers": [ww.Scheduled(ww.PeerRule(imitate), agents="coins", every=2)],
    "world": [ww.Total("all", worth), ww.WorldRule(adjust)],
    "market": [ww.MarketMaker(1, 0, price=1e-15, beliefs=ww.LastPrice()), ww.Rule(speculate)],
}
RECORD = ["trade_log", ww.Mean("worth", worth), ww.Panel("own", worth, agents=[7, 2])]


def assert_same(one, other):
    assert one.population.to_dataset().equals(other.population.to_dataset())
    assert one.trade_log.equals(other.trade_log)
    xr.testing.assert_allclose(one.history, other.history, rtol=1e-12, atol=1e-13)


@pytest.mark.parametrize("name", MODELS)
def test_both_ways_give_the_same_agents_and_go_on_from_each_others_checkpoints(name, tmp_path):
    compiled, plain = (economy_of(*MODELS[name], compiled=way) for way in (True, False))
    for economy in (compiled, plain):
        economy.run(4, record=RECORD)
    assert_same(compiled, plain)
    assert not any(plain.vectorised.values())
    plain.verify(3)
    cores = [getattr(one, "operation", one) for one in MODELS[name]]
    functions = [getattr(one, "function", getattr(one, "of", None)) for one in cores]
    functions = [*filter(None, functions), worth, worth]
    plain.save(tmp_path / "plain.npz")
    compiled.save(tmp_path / "compiled.npz")
    later = [
        ww.Economy.load(tmp_path / "plain.npz", functions=functions),
        ww.Economy.load(tmp_path / "compiled.npz", functions=functions, compiled=False),
        compiled.branch(compiled=False),
        pickle.loads(pickle.dumps(plain)),
    ]
    compiled.run(2)
    for economy, is_plain in zip(later, (False, True, True, True), strict=True):
        economy.run(2)
        assert ("plain Python" in economy.plan) == is_plain
        assert_same(compiled, economy)


def wander(agent, world):
    agent.money = world.normal(0, 2)


def test_normal_draws_agree_to_their_last_digits():
    ends = [economy_of(ww.Rule(wander), compiled=way) for way in (True, False)]
    for economy in ends:
        economy.step()
    np.testing.assert_allclose(*(end.population.attributes["money"] for end in ends), rtol=1e-14)


def test_any_python_works_and_a_refusal_says_so():
    seen = collections.Counter()

    def count(agent, world):
        seen[f"{agent.coins} coins"] += 1

    with pytest.raises(TypeError, match="compiled=False"):
        economy_of(ww.Rule(count))
    economy_of(ww.Rule(count), compiled=False).run(2)
    assert seen["3 coins"] == 2 * (people().attributes["coins"] == 3).sum()


def test_it_needs_no_numba():
    code = """import sys, whatbywhat as ww
sys.modules["numba"] = None
def earn(agent, world):
    agent.money += 0.5
economy = ww.Economy(ww.Population.from_attributes({"money": [1, 2]}), [ww.Rule(earn)], compiled=False)
economy.step()
print(economy.population.attributes["money"])"""  # noqa: E501
    assert python_output(code).strip() == "[1.5 2.5]"


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_an_error_keeps_its_traceback_and_the_step_is_undone(error):
    failures = [error]

    def stumble(agent, world):
        agent.money += 1
        if world.step == 3 and agent.index == 250 and failures:
            return (
                1 / 0 if failures.pop() is ZeroDivisionError else signal.raise_signal(signal.SIGINT)
            )
        return None

    economy = economy_of(ww.Barter(), ww.Rule(stumble), compiled=False)
    with pytest.raises(error) as raised:
        economy.run(5, record=RECORD)
    assert traceback.extract_tb(raised.tb)[-1].name == "stumble"
    if error is ZeroDivisionError:
        assert raised.value.__notes__ == ["Raised by the rule stumble at step 3, for agent 250."]
    assert economy.time == 2
    economy.run(3)
    whole = economy_of(ww.Barter(), ww.Rule(stumble), compiled=False)
    whole.run(5, record=RECORD)
    assert_same(economy, whole)


def setting(name, value):
    return lambda agent, world: setattr(agent, name, value)


@pytest.mark.parametrize(
    ("operation", "error", "message"),
    [
        (ww.Rule(setting("money", math.inf)), ValueError, "agent 0, set money to inf"),
        (ww.Rule(setting("inventory", [1e-9, 0])), ValueError, "holding of 'iron' to 0.0"),
        (ww.Rule(setting("prices", [-1, -1])), ValueError, "price of 'wheat' to -1.0"),
        (ww.Rule(setting("coins", 2**63)), OverflowError, "too large for coins"),
        (ww.Rule(setting("money", "much")), TypeError, "cannot hold 'much'"),
        (ww.Rule(setting("money", [1, 2])), TypeError, "one number"),
        (ww.Rule(setting("plans", [1, 2, 3])), ValueError, "must have 2 numbers"),
        (ww.Rule(setting("mony", 1)), AttributeError, "mony"),
        (ww.Rule(setting("index", 1)), AttributeError, "it is fixed"),
        (ww.Rule(lambda agent, _: agent.town), AttributeError, "holds no numbers"),
        (ww.Rule(lambda agent, _: agent.inventory["irn"]), KeyError, "no product 'irn'"),
        (ww.Rule(lambda _, world: setattr(world, "price", 1)), AttributeError, "only a WorldRule"),
        (ww.Rule(lambda _, world: world.stock.fill(0)), ValueError, "read-only"),
        (ww.Rule(lambda _, world: world.closing_price), ValueError, "exactly one MarketMaker"),
        (ww.PeerRule(lambda _, peer, __: setattr(peer, "money", 1)), AttributeError, "read-only"),
        (
            ww.PairRule(lambda a, b, world: world.trade(a, b, 0, 1, 1, 0)),
            ValueError,
            "seller holds",
        ),
        (ww.WorldRule(lambda world: setattr(world, "all", math.nan)), ValueError, "set all to nan"),
        (ww.Total("all", lambda agent, _: None), TypeError, "must return a number"),
        (ww.Total("all", setting("money", 1)), AttributeError, "it only measures"),
    ],
)
def test_the_checks_are_those_of_a_compiled_rule(operation, error, message):
    economy = economy_of(operation, compiled=False)
    with pytest.raises(error, match=message):
        economy.step()
    assert economy.population.to_dataset().equals(people().to_dataset())


def test_the_attribute_that_a_run_is_recorded_by_cannot_change():
    with pytest.raises(ValueError, match="cannot change 'coins', as the run's by is made from it"):
        economy_of(ww.Rule(setting("coins", 1)), compiled=False).run(1, by="coins")


def test_a_measure_that_fails_loses_only_its_own_number():
    economy = economy_of(ww.Barter(), compiled=False)
    with pytest.raises(ZeroDivisionError):
        economy.run(3, record=[ww.Mean("inverse", lambda _, world: 1 / (world.step - 2))])
    assert_array_equal(economy.run(1).inverse, [-0.5, -1, np.nan, 1])


def chaos(agent, world):
    agent.money = 3.99 * math.sin(math.exp(agent.money)) ** 2 + world.normal(0, 1e-3)


def test_last_digits_raise_no_alarm_in_a_chaotic_model():
    economy = economy_of(ww.Rule(chaos))
    economy.verify(100)
    assert economy.time == 0
    plain = economy.branch(compiled=False)
    for one in (economy, plain):
        one.run(100)
    assert (
        abs(economy.population.attributes["money"] - plain.population.attributes["money"]).max() > 1
    )


def duty(position):
    return 0.0


def pay_duty(agent, world):
    agent.inventory["iron"] *= 1 - duty(agent.index) * (world.step > 1)


def markup(agent, world):
    return 1 / (1 - duty(agent.index))


@pytest.mark.parametrize(
    ("operation", "rate", "message"),
    [
        (ww.Rule(pay_duty), 1e-8, r"pay_duty at step 2, for agent 140, makes inventory\['iron'\]"),
        (ww.Total("all", markup), 0.5, "agent 140, makes the result 2.0 as plain Python, but 1.0"),
        (ww.Total("all", markup), 1, "agent 140, raises ZeroDivisionError as plain Python"),
    ],
)
def test_verify_names_the_first_difference(operation, rate, message, monkeypatch):
    """A helper that is replaced once the copy has been compiled stands in for a faulty compiler."""

    def replace_the_helper(_):
        monkeypatch.setitem(globals(), "duty", lambda position: rate * (position >= 140))

    economy = economy_of(ww.Custom(replace_the_helper), ww.Barter(), operation)
    with pytest.raises(RuntimeError, match=message):
        economy.verify(3)
