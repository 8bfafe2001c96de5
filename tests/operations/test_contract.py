"""What every operation and measure must do, each by itself.

A new one needs a case in `OPERATIONS`, or nothing at all if it is a measure without arguments.
"""

import copy
import json
import pickle

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from support import fingerprint

import whatbywhat as ww
from whatbywhat._support import spec
from whatbywhat.beliefs import Belief
from whatbywhat.measures import ON_REQUEST
from whatbywhat.operations import Operation

AGENTS = 9001  # enough for several threads
PRODUCTS = ["a", "b", "c"]
KINDS = {
    "kind": (np.arange(AGENTS) % 3).tolist(),
    "patience": np.linspace(0.4, 0.95, AGENTS).tolist(),
}
OTHER_UNITS = np.array([2.0**-30, 2.0**40, 4.0])
SAME_UNITS = np.ones(3)


def produce(u):
    return ww.Produce([ww.Recipe({"a": 0.9 * u[0] / u[1]}, "b"), ww.Recipe({1: u[1] / u[2]}, 2)])


def market(beliefs, **options):
    return lambda u: ww.MarketMaker("b", "a", price=1.5 * u[0] / u[1], beliefs=beliefs, **options)


def halve_b(economy):
    economy.population.inventories = economy.population.inventories * [1, 0.5, 1]


def gamble(agent, world):
    agent.inventory[1] += world.stake * world.uniform() * world.mean[1]


def envy(agent, peer, world):
    agent.inventory[1] = max(agent.inventory[1], peer.inventory[1])


def drift(world):
    world.level += world.normal()


def swap_b(one, other, world):
    one.inventory[1], other.inventory[1] = other.inventory[1], one.inventory[1]


# Each makes the operation for holdings that are counted in `u` times as many units.
OPERATIONS = {
    "Barter": lambda u: ww.Barter(cap=0.5),
    "Barter, exact": lambda u: ww.Barter(exact=True),
    "Produce": produce,
    "TradeAtRate": lambda u: ww.TradeAtRate("c", "b", 1.1 * u[1] / u[2]),
    "BestOf": lambda u: ww.BestOf(produce(u), ww.Barter()),
    "Shock": lambda u: ww.Shock("b", 0.2),
    "Growth": lambda u: ww.Growth({"a": 0.1}),
    "Decay": lambda u: ww.Decay([0.1, 0, 0.2]),
    "Custom": lambda u: ww.Custom(halve_b),
    "Barter, from the deal": lambda u: ww.Barter(learning="deal"),
    "Income": lambda u: ww.Income({"c": 0.5 * u[2]}),
    "Tax": lambda u: ww.Tax(0.1, ["a", "c"]),
    "Scheduled": lambda u: ww.Scheduled(ww.Barter(), start=2, every=2, agents=[5, 1, 3]),
    "Rule": lambda u: ww.Rule(gamble, parameters={"stake": 0.25}),
    "PairRule": lambda u: ww.PairRule(swap_b),
    "PeerRule": lambda u: ww.PeerRule(envy, within="kind"),
    "TurnRule": lambda u: ww.TurnRule(gamble, parameters={"stake": 0.25}, by="kind"),
    "Repeat": lambda u: ww.Repeat([ww.Barter(), ww.Shock("b", 0.2)], 3),
    "Conserved": lambda u: ww.Conserved("all", ["patience", "-world.level"]),
    "WorldRule": lambda u: ww.WorldRule(drift),
    "Total": lambda u: ww.Total("level", "patience"),
    "Barter, within": lambda u: ww.Barter(within="kind"),
    "Credit": lambda u: ww.Credit("b", "patience"),
    "Herding": market(ww.Herding(speed=0.02)),
    "MarketMaker": lambda u: market(ww.LastPrice(), inventory=[9 * u[1], 9 * u[0]])(u),
    "LastPrice": market(ww.LastPrice()),
    "RandomWalk": market(ww.RandomWalk(0.05, shared=False)),
    "Speculation": market(ww.Speculation(0.1, 0.3)),
    "OwnPrices": market(ww.OwnPrices(0.1)),
    "TrendFollowing": market(ww.TrendFollowing(0.5, memory=3)),
    "BeliefMix": market(ww.BeliefMix([ww.TrendFollowing(1), ww.RandomWalk(0.1)], kinds=1)),
}
MEASURES = {name: {"record": [name], "by": "kind"} for name in ON_REQUEST}
MEASURES["follow"] = {"follow": [5, 2]}
CASES = {name: (lambda u, make=make: [make(u)], {}) for name, make in OPERATIONS.items()} | {
    name: (lambda u: [produce(u), ww.Barter()], options) for name, options in MEASURES.items()
}
every_case = pytest.mark.parametrize("case", CASES)


def people(units=SAME_UNITS):
    ranges = [(0.5, 2)] * 3
    start = ww.Population.random(AGENTS, ranges, ranges, utility=ww.CES(0.3), seed=1)
    held, prices = start.inventories * units, start.prices / units
    return ww.Population(held, prices, utility=start.utility, products=PRODUCTS, attributes=KINDS)


def after(steps, case, units=SAME_UNITS, threads=1):
    operations, options = CASES[case]
    economy = ww.Economy(
        people(units), operations(units), seed=1, threads=threads, world={"level": 0.0}
    )
    economy.run(steps, **options)
    return economy


def functions_of(value):
    found = spec.function_names(spec.encode(value, spec.summarise))
    return [globals()[name] for name in found]


def toml(value):
    if isinstance(value, spec.Spec):
        value = {"type": type(value).__name__} | spec.arguments(value, defaults=False)
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple | np.ndarray):
        return f"[{', '.join(map(toml, value))}]"
    return json.dumps(value)


def test_every_class_has_a_case():
    kinds = {name for name, kind in spec.SPECS.items() if issubclass(kind, Operation | Belief)}
    assert kinds <= OPERATIONS.keys()


@pytest.mark.parametrize("case", OPERATIONS)
def test_the_repr_builds_it_again(case):
    operation = OPERATIONS[case](SAME_UNITS)
    again = eval(repr(operation), vars(ww) | globals())
    assert spec.encode(again, spec.summarise) == spec.encode(operation, spec.summarise)


@pytest.mark.parametrize("case", OPERATIONS)
@pytest.mark.parametrize("copied", [lambda value: value, copy.deepcopy], ids=["made", "copied"])
def test_arguments_cannot_be_edited(case, copied):
    operation = copied(OPERATIONS[case](SAME_UNITS))
    for name, value in spec.arguments(operation).items():
        with pytest.raises(AttributeError, match="is fixed"):
            setattr(operation, name, value)
        with pytest.raises(AttributeError, match="is fixed"):
            delattr(operation, name)
        if isinstance(value, dict | list | np.ndarray):
            with pytest.raises((TypeError, ValueError), match="cannot be edited|read-only"):
                value[0] = 0


@every_case
def test_a_scenario_can_say_it(case, tmp_path):
    operations, options = CASES[case]
    if functions_of(operations(SAME_UNITS)):
        pytest.skip("it needs a Python function")
    ranges = [[0.5, 2]] * 3
    population = {"agents": AGENTS, "inventories": ranges, "prices": ranges, "products": PRODUCTS}
    tables = {
        "population": population | {"attributes": KINDS},
        "utility": ww.CES(0.3),
        "run": options,
        "world": {"level": 0.0},
    }
    tables["operations"] = operations(SAME_UNITS)
    (tmp_path / "s.toml").write_text("".join(f"{k} = {toml(v)}\n" for k, v in tables.items()))
    scenario = ww.Scenario(tmp_path / "s.toml")
    xr.testing.assert_equal(scenario(seed=1).run(4, **scenario.run_options), after(4, case).history)


@every_case
def test_it_goes_on_from_a_checkpoint_or_a_pickle(case, tmp_path):
    economy = after(3, case)
    economy.save(tmp_path / "c.npz")
    loaded = ww.Economy.load(tmp_path / "c.npz", functions=functions_of(economy.operations))
    for resumed in (loaded, pickle.loads(pickle.dumps(economy))):
        resumed.run(3)
        assert fingerprint(resumed) == fingerprint(after(6, case))


@every_case
def test_threads_change_no_bit(case):
    assert fingerprint(after(4, case, threads=1)) == fingerprint(after(4, case, threads=3))


@every_case
def test_units_change_no_bit(case):
    plain, scaled = after(4, case), after(4, case, OTHER_UNITS)
    assert_array_equal(scaled.population.inventories / OTHER_UNITS, plain.population.inventories)
    prices = scaled.population.prices * OTHER_UNITS / OTHER_UNITS[0]
    assert_array_equal(prices, plain.population.prices)
    for name, values in plain.history.items():
        if not any(word in name for word in ("log", "price", "maker", "satisfaction", "quantile")):
            assert_allclose(scaled.history[name], values, rtol=1e-13)


@pytest.mark.parametrize("case", MEASURES)
def test_a_measure_changes_no_result(case):
    measured = after(4, case)
    plain = ww.Economy(people(), measured.operations, seed=1, world=measured.world).run(4)
    assert set(plain) < set(measured.history) or len(measured.trade_log)
    xr.testing.assert_identical(measured.history[list(plain)], plain)


def test_two_classes_cannot_share_a_name():
    with pytest.raises(TypeError, match="two classes are named Barter"):
        type("Barter", (Operation,), {"__module__": "whatbywhat.x", "__init__": lambda _: None})


def test_a_class_may_have_both_star_arguments_and_keywords():
    class Both(spec.Spec):
        def __init__(self, *parts, size=1):
            self.parts, self.size = parts, size

    assert repr(spec.construct(Both, {"parts": [1, 2], "size": 3})) == "Both(1, 2, size=3)"
