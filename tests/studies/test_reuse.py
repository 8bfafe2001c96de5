"""A sweep's worker keeps its last model, and its runs must still equal fresh ones to the bit."""

import gc
import types
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

import whatbywhat as ww
from whatbywhat.economy import reuse
from whatbywhat.economy.economy import runner_of

AGENTS, STEPS = 12, 6
RATE, TABLE = 0.0, np.zeros(2)
settings = types.ModuleType("settings")


def earn(agent, world):
    agent.money += world.rate * world.uniform()


def earn_globally(agent, world):
    agent.money += RATE + TABLE[1] + settings.rate


def earn_by_default(agent, world, rate=0.0):
    agent.money += rate


def earn_one(agent, world):
    agent.money += 1


def earn_two(agent, world):
    agent.money += 2


def earn_either(agent, world):
    pass


def share(one, other, world):
    one.money, other.money = one.money + 0.1 * other.money, 0.9 * other.money


def copy_peer(agent, peer, world):
    agent.money += peer.money


def economy(seed, *operations, world=None, copy=True, **attributes):
    money = np.random.default_rng(seed).random(AGENTS)
    people = ww.Population.from_attributes({"money": money} | attributes)
    steps = [*operations, ww.Total("most", lambda agent, world: agent.money**2)]
    return ww.Economy(people, steps, world={"most": 0.0} | (world or {}), seed=seed, copy=copy)


def paying(rate):
    return ww.Rule(earn, parameters={"rate": rate})


def with_a_global(seed):
    global RATE
    RATE, TABLE[1], settings.rate = float(seed // 2 % 2), seed // 3 % 2, float(seed // 4 % 2)
    return economy(seed, ww.Rule(earn_globally))


def with_a_closure(seed):
    rate = float(seed // 2 % 2)

    def earn_rate(agent, world):
        agent.money += rate

    return economy(seed, ww.Rule(earn_rate))


def with_a_default(seed):
    earn_by_default.__defaults__ = (float(seed // 2 % 2),)
    return economy(seed, ww.Rule(earn_by_default))


def with_other_code(seed):
    earn_either.__code__ = (earn_one, earn_two)[seed // 2 % 2].__code__
    return economy(seed, ww.Rule(earn_either))


def with_one_rule_twice(seed):
    first = paying(1.0)
    return economy(seed, first, first if seed < 3 else paying(2.0 + seed))


def with_a_burn_in(seed):
    made = economy(seed, ww.PairRule(share), camp=np.arange(AGENTS) % 2)
    made.run(seed % 3, record=[ww.Mean("mean", "money")] * (seed % 2), by="camp")
    return made


def with_edits(seed):
    made = economy(seed, paying(1.0), camp=0, world={"mood": 0})
    if seed % 3 == 0:
        made.population.attributes[f"new_{seed}"] = 1.0
    made.population.attributes["camp"] = 0.5 if seed == 4 else seed
    made.world["mood"] = seed
    return made


def with_a_branch(seed):
    trunk = economy(seed, paying(1.0))
    return trunk.branch(seed=seed + 100) if seed % 3 == 2 else trunk


def barter_on_a_ring(seed):
    ring = np.column_stack([np.arange(AGENTS), (np.arange(AGENTS) + 1 + seed // 3) % AGENTS])
    return ww.paper.relaxation(agents=AGENTS, network=ring, seed=seed)


def market_in_other_units(seed):
    ranges = [(10.0**seed, 2 * 10.0**seed), (1, 2)]
    people = ww.Population.random(AGENTS, ranges, [(1, 1), (1, 2)], utility=ww.CES(0.5), seed=seed)
    market = ww.MarketMaker(1, 0, price=1, beliefs=ww.Speculation(0, 0.1), inventory=(5, 5))
    return ww.Economy(people, [market, ww.Credit(0, np.linspace(0.1, 0.6, AGENTS))], seed=seed)


def camps(seed):
    return np.random.default_rng(seed).permutation(AGENTS) % 3


# Each of these must get a model that an earlier run has left, at least once.
REUSING = {
    "other numbers": lambda seed: economy(seed, paying(0.1 * seed), world={"mood": 1.0 * seed}),
    "other types of a parameter": lambda seed: economy(seed, paying([1, 2, 0.5, True][seed // 2])),
    "other types of a column": lambda seed: economy(
        seed, paying(0.5), money=np.arange(seed, seed + AGENTS) / 2 if seed > 3 else camps(seed)
    ),
    "other sizes": lambda seed: ww.paper.money(agents=10 + seed // 3, seed=seed),
    "other arguments": lambda seed: ww.paper.money(rate=0.9 + seed // 3 / 50, seed=seed),
    "other utilities": lambda seed: ww.paper.money(nu=0.1 + seed // 3 / 10, seed=seed),
    "other partners": lambda seed: economy(
        seed, ww.PeerRule(copy_peer, partner="friend"), friend=camps(seed)
    ),
    "a conserved sum": lambda seed: economy(
        seed, ww.PairRule(share), ww.Conserved("all", ["money"]), copy=False
    ),
    "a global": with_a_global,
    "a closure": with_a_closure,
    "a default": with_a_default,
    "other code": with_other_code,
    "one rule twice": with_one_rule_twice,
    "a burn-in": with_a_burn_in,
    "edits": with_edits,
    "a branch": with_a_branch,
    "a network": barter_on_a_ring,
    "other units": market_in_other_units,
}
BUILT_FROM_VALUES = {
    "within": lambda seed: economy(seed, ww.PairRule(share, within="camp"), camp=camps(seed)),
    "a group": lambda seed: economy(
        seed, ww.Scheduled(paying(1.0), agents={"camp": 1}), camp=camps(seed)
    ),
    "text": lambda seed: economy(
        seed, ww.PairRule(share, within="camp"), camp=camps(seed).astype(str)
    ),
    "an array of parameters": lambda seed: economy(
        seed, ww.Rule(earn_one, parameters={"table": camps(seed)})
    ),
    "a named argument": lambda seed: ww.Economy(
        ww.Population(
            np.ones((AGENTS, 2)), [1, 1], utility=ww.CES(0.5), attributes={"d": camps(seed) / 9}
        ),
        [ww.Decay("d")],
        seed=seed,
    ),
}


def runs_in_a_worker(factory, seeds=range(8)):
    """Yield the history of each, and whether it got the model of the run before."""
    models, last = reuse.ModelCache(), None
    for seed in seeds:
        with models.in_use():
            made = factory(seed)
        history, model = made.run(STEPS), runner_of(made).model
        models.take_back(runner_of(made))
        del made
        yield history, model is last
        last = model


@pytest.mark.parametrize("name", [*REUSING, *BUILT_FROM_VALUES])
def test_a_factory_cannot_fool_the_cache(name):
    factory = (REUSING | BUILT_FROM_VALUES)[name]
    histories, were_reused = zip(*runs_in_a_worker(factory), strict=True)
    for seed, history in enumerate(histories):
        xr.testing.assert_identical(history, factory(seed).run(STEPS))
    assert any(were_reused) == (name in REUSING)


@pytest.mark.parametrize("name", ["other numbers", "a closure", "other units", "within"])
def test_a_sweeps_runs_equal_single_ones(name):
    def factory(seed):
        return (REUSING | BUILT_FROM_VALUES)[name](seed % 5)

    with pytest.warns(RuntimeWarning, match="replicates have the same seed"):
        runs = ww.sweep(factory, {}, steps=STEPS, replicates=40, seed=1)
    for k in runs.replicate.values:
        one = runs.sel(replicate=k, drop=True)
        alone = factory(int(one.run_seed)).run(STEPS)
        xr.testing.assert_equal(one[list(alone)], alone)


def test_a_sweep_builds_few_models(monkeypatch):
    built, build = [], reuse.BuiltModel
    monkeypatch.setattr(reuse, "BuiltModel", lambda *given: built.append(1) or build(*given))
    with ThreadPoolExecutor(1) as executor:
        ww.sweep(ww.paper.money, {}, steps=1, replicates=400, seed=1, executor=executor)
    assert 0 < len(built) < 100  # one for each batch


@pytest.mark.parametrize("kept", [lambda made: made, lambda made: made.population])
def test_what_the_factory_keeps_stays_as_its_run_left_it(kept):
    held = []

    def factory(seed):
        made = economy(seed, paying(1.0))
        held.append(kept(made))
        return made

    assert not any(was_reused for _, was_reused in runs_in_a_worker(factory))
    gc.collect()
    for seed, one in enumerate(held):
        alone = economy(seed, paying(1.0))
        alone.run(STEPS)
        assert getattr(one, "population", one).to_dataset().identical(alone.population.to_dataset())


@pytest.mark.parametrize(
    ("operation", "wrong", "message"),
    [
        (ww.Conserved("all", ["given"]), np.nan, "needs numbers"),
        (ww.PeerRule(copy_peer, partner="given"), 99.0, "positions are 0 to 11"),
    ],
)
def test_values_are_checked_for_every_run(operation, wrong, message):
    runs = runs_in_a_worker(lambda seed: economy(seed, operation, given=[0.0, 0.0, wrong][seed]))
    assert [next(runs)[1], next(runs)[1]] == [False, True]
    with pytest.raises(ValueError, match=message):
        next(runs)


def test_lost_digits_are_noticed_in_every_run():
    runs = runs_in_a_worker(
        lambda seed: economy(seed, paying(0.5), money=np.full(AGENTS, 2 ** (30 * seed) + 1))
    )
    assert [next(runs)[1], next(runs)[1]] == [False, True]
    with pytest.warns(RuntimeWarning, match="money loses digits"):
        next(runs)
