"""A sound call of everything public that takes numbers. Its numbers fit NumPy's narrow types."""

import inspect
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from support import DATA, log_sum

import whatbywhat as ww
from whatbywhat.explorer.model import Model

HELD = [[1, 120], [100, 3], [2, 2], [110, 7]]
SHARES, COUNTS = [0.25, 0.5, 0.125, 0.75], [100, 2, 120, 7]
RING = [[0, 1], [1, 2], [2, 3], [3, 0]]
WEIGHTED = [[*ends, weight] for ends, weight in zip(RING, COUNTS, strict=True)]
RANGES = [[1, 100], [2, 120]]
CES = ww.CES(0.5)
CALLS = {}  # by a title that begins with the public name: a function, and its numeric arguments


def call(title, function, **numbers):
    CALLS[title] = function, numbers


def people(utility=CES, **attributes):
    return ww.Population(HELD, [1, 2], utility=utility, attributes={"x": 0.0, **attributes})


def ran(economy):
    return economy.run(2), economy.population


def acting(kind, *arguments, **fixed):
    return lambda **given: ran(ww.Economy(people(), [kind(*arguments, **fixed, **given)], seed=1))


def preferring(kind, *arguments, **fixed):
    def run(**given):
        return ran(ww.Economy(people(kind(*arguments, **fixed, **given)), [ww.Barter()], seed=1))

    return run


def believing(kind, *arguments):
    def run(**given):
        return acting(ww.MarketMaker, 1, 0, price=1)(beliefs=kind(*arguments, **given))

    return run


def measuring(kind, *arguments):
    return lambda **given: economy().run(1, record=[kind(*arguments, **given)])


def economy(**given):
    return ww.Economy(people(), [ww.Barter()], **{"seed": 1} | given)


def under(name, function):
    """For an argument that is a mapping, of which one value is varied."""
    return lambda **given: function(**given | {name: {name: given[name]}})


def give_number(agent, world):
    return 1.0 * world.parameters


def give_position(agent, world):
    return agent.index


def copy_number(agent, world):
    agent.x = 1.0 * world.parameters


def copy_column(agent, world):
    agent.x = 1.0 * world.parameters[agent.index]


def copy_in_pairs(one, other, world):
    one.x = 1.0 * world.parameters


def add_weights(agent, world):
    for neighbour, weight in world.neighbours(agent):
        agent.x += weight * neighbour.index


def weighing(edges):
    return lambda **given: acting(ww.Rule, add_weights)(network=ww.Network(edges, **given))


def read_number(world):
    assert world.parameters > 0


def relaxing(seed, nu=0.5):
    return ww.Economy(people(ww.CES(nu)), [ww.Barter()], seed=seed)


def on_a_thread(study, *arguments, **given):
    with ThreadPoolExecutor(1) as executor:
        return study(relaxing, *arguments, executor=executor, **given)


def last_price(history):
    return history.mean_log_price[-1, 1:]


# Populations
made = partial(ww.Population, utility=CES)
call("Population", made, inventories=HELD, prices=[1, 2], floor=2)
call("Population, by agent", partial(made, HELD), prices=HELD, floor=[2, 3])
call("Population, names", partial(made, HELD, [1, 2]), names=COUNTS)
call("Population, attributes", under("attributes", partial(made, HELD, [1, 2])), attributes=COUNTS)
drawn = partial(ww.Population.random, utility=CES)
call(
    "Population.random",
    under("attributes", drawn),
    agents=100,
    inventories=RANGES,
    prices=RANGES,
    seed=3,
    attributes=2,
)
for shape, values in {"reals": SHARES, "vectors": HELD}.items():
    call(
        f"Population.from_attributes, {shape}",
        under("attributes", ww.Population.from_attributes),
        attributes=values,
    )
call(
    "Population.from_matrices",
    under("attributes", partial(ww.Population.from_matrices, utility=CES)),
    inventories=HELD,
    matrices=[[1, 2], [0.5, 1]],
    floor=2,
    tolerance=0.5,
    attributes=COUNTS,
)
call(
    "Population.from_csv",
    partial(ww.Population.from_csv, DATA / "two_products.csv", utility=CES),
    header_row=1,
    floor=2,
)
call(
    "Population.from_dataframe",
    partial(ww.Population.from_dataframe, pd.DataFrame(HELD), utility=CES),
    floor=2,
)
call("Population.matrices", people().matrices, agents=[1, 3])
call("Population.matrices, one", people().matrices, agents=3)
call("Population.wealth", people().wealth, prices=[100, 120])
call("Population.satisfaction", people().satisfaction, prices=[100, 120])
call("Population.resample", people().resample, agents=100, weights=COUNTS, seed=3)
call(
    "Population.with_product",
    people().with_product,
    name=2,
    inventories=COUNTS,
    prices=COUNTS,
    floor=3,
)
call("Population.without_product", people().with_product(2, 1).without_product, name=2)
call("Relative", lambda share: made(HELD, [1, 2], floor=ww.Relative(share)), share=0.5)

# Utilities
call("CES", preferring(ww.CES), nu=0.25)
call("CES, by agent", preferring(ww.CES), nu=SHARES)
call("CobbDouglas", preferring(ww.CobbDouglas), weights=[100, 120])
call("CobbDouglas, by agent", preferring(ww.CobbDouglas), weights=HELD)
call("Mixed", preferring(ww.Mixed), nu=SHARES, substitutes=[[1, 0]] * 4, weights=[1, 2])
call(
    "Formula",
    lambda parameters: preferring(ww.Formula, "param * sum(log(n))")(param=parameters),
    parameters=COUNTS,
)
call(
    "CustomUtility.check",
    ww.CustomUtility(log_sum).check,
    inventories=HELD,
    prices=HELD,
    tolerance=0.5,
)

# Operations and beliefs
call("Barter", acting(ww.Barter), network=RING, cap=0.125)
call("Credit", acting(ww.Credit), product=1, patience=SHARES, network=RING, cap=0.125)
call("Shock", acting(ww.Shock), product=[1, 0], amplitude=SHARES)
call("Shock, one", acting(ww.Shock), product=1, amplitude=0.5)
call("Decay", acting(ww.Decay), rates=[0.25, 0.5])
call("Growth", acting(ww.Growth), rates=HELD)
call("Income", acting(ww.Income), amounts=2)
call("Income, by product", lambda amounts: acting(ww.Income)(amounts={1: amounts}), amounts=COUNTS)
call("Tax", acting(ww.Tax), rate=SHARES, products=[1])
call("TradeAtRate", acting(ww.TradeAtRate), asset=1, cash=0, price=COUNTS, cap=0.125)
call(
    "MarketMaker",
    acting(ww.MarketMaker, beliefs=ww.LastPrice()),
    asset=1,
    cash=0,
    price=2,
    inventory=[2, 100],
    cap=0.125,
)
call(
    "Recipe",
    lambda inputs, output: acting(ww.Produce)(recipes=[ww.Recipe({0: inputs}, output)]),
    inputs=0.5,
    output=1,
)
call("Produce", acting(ww.Produce, [ww.Recipe({0: 0.5}, 1)]), skills=[[1], [0]] * 2, cap=0.125)
call("Scheduled", acting(ww.Scheduled, ww.Tax(0.5)), start=2, stop=120, every=100, agents=[1, 3])
call("Rule", under("parameters", acting(ww.Rule, copy_number)), parameters=2)
call("Rule, by agent", under("parameters", acting(ww.Rule, copy_column)), parameters=COUNTS)
for kind in (ww.PairRule, ww.PeerRule):
    pairwise = under("parameters", acting(kind, copy_in_pairs))
    call(kind.__name__, pairwise, parameters=0.5, network=RING)
call("WorldRule", under("parameters", acting(ww.WorldRule, read_number)), parameters=0.5)
call("Rule, on a network", acting(ww.Rule, add_weights), network=WEIGHTED)
call(
    "TurnRule",
    under("parameters", acting(ww.TurnRule, copy_number, order="random")),
    parameters=2,
    network=WEIGHTED,
    turns=3,
)
call(
    "Total",
    lambda parameters, network: ran(
        ww.Economy(
            people(),
            [ww.Total("sum", give_number, parameters={"parameters": parameters}, network=network)],
            world={"sum": 0},
        )
    ),
    parameters=2,
    network=WEIGHTED,
)
call("Network", weighing(RING), weight=COUNTS)
call("Network, of a frame", weighing(pd.DataFrame(WEIGHTED)[[2, 1, 0]]), source=1, target=0)
call("Repeat", acting(ww.Repeat, [ww.Tax(0.5)]), times=3)
call("Conserved", acting(ww.Conserved, "all", ["x"]), tolerance=0.5)
call("RandomWalk", believing(ww.RandomWalk), sigma=SHARES)
call("Speculation", believing(ww.Speculation), mu=[1, 2, 0, -1], sigma=SHARES)
call("OwnPrices", believing(ww.OwnPrices), sigma=SHARES)
call("TrendFollowing", believing(ww.TrendFollowing), strength=SHARES, memory=COUNTS)
call(
    "Herding", believing(ww.Herding), **dict.fromkeys(inspect.signature(ww.Herding).parameters, 0.5)
)
call("BeliefMix", believing(ww.BeliefMix, [ww.LastPrice(), ww.OwnPrices()]), kinds=[0, 1, 1, 0])

# Running
call("Inequality", measuring(ww.Inequality), prices=[100, 120])
call("Satisfaction", measuring(ww.Satisfaction), prices=[100, 120])
call("Mean", under("parameters", measuring(ww.Mean, "m", give_number)), parameters=0.5)
call("Panel", measuring(ww.Panel, "p", give_position), agents=[2, 0])
call(
    "Probe",
    lambda probe: economy().run(1, record=[ww.Probe("p", lambda _: probe)]),
    probe=[1, 5, 9],
)
call("Economy", under("world", lambda **given: ran(economy(**given))), seed=3, threads=2, world=2)
call("Economy.verify", lambda steps: economy().verify(steps), steps=2)
call("Economy, vector", under("world", lambda world: ran(economy(world=world))), world=[1, 5, 9])
call(
    "Economy.branch",
    under("world", lambda **given: ran(economy().branch(**given))),
    seed=3,
    world=0.5,
)
call(
    "Economy.load",
    lambda threads: ww.Economy.load(DATA / "format-2/loans.npz", threads=threads).threads,
    threads=2,
)
call(
    "Economy.run",
    lambda **given: economy().run(checkpoint="c.npz", **given),
    steps=3,
    every=2,
    follow=[3, 1],
    until_gain=0.125,
    checkpoint_steps=100,
    checkpoint_seconds=100,
)
call(
    "Economy.run, snapshots",
    lambda snapshot_steps: economy().run(
        0, snapshots=tempfile.mkdtemp(dir="."), snapshot_steps=snapshot_steps
    ),
    snapshot_steps=2,
)
call(
    "sweep",
    lambda parameters, **given: on_a_thread(ww.sweep, {"nu": parameters}, **given).drop_vars("nu"),
    parameters=[0.25, 0.5],
    steps=3,
    replicates=2,
    seed=3,
    every=2,
    follow=[3, 1],
    until_gain=0.125,
)
call(
    "explore",  # the model of its page, without the server
    lambda parameters, steps, seed: {
        float(value)
        for value in Model(relaxing, {"nu": parameters}, seed, steps, {}).controls["nu"].values
        if isinstance(value, float | bool | np.bool_) and value == value
    },
    parameters=[0.25, 0.5, 0.75],
    steps=3,
    seed=3,
)
call(
    "sensitivity",
    lambda bounds, **given: on_a_thread(
        ww.studies.sensitivity, {"nu": bounds}, outcomes=["price_variance"], **given
    ),
    bounds=[0.25, 0.5],
    steps=2,
    samples=4,
    seed=3,
    replicates=2,
    confidence=0.5,
)
call(
    "calibrate",
    lambda bounds, **given: (
        on_a_thread(ww.studies.calibrate, {"nu": bounds}, moments=last_price, **given).intervals
    ),
    bounds=[0.25, 0.5],
    target=[0.5],
    steps=2,
    seed=3,
    replicates=2,
    generations=1,
    confidence=0.5,
)

# Theory, statistics and plots
call("mean_field_flow", partial(ww.theory.mean_field_flow, people()), first=[0, 1], second=[2, 3])
call("mean_field_price", ww.theory.mean_field_price, initial=2, fundamental=3, nu=0.5, steps=COUNTS)
call("relaxation_time", ww.theory.relaxation_time, nu=0.5)
call("relaxation_rate", partial(ww.theory.relaxation_rate, people()), network=RING)
call(
    "monetary_phase",
    partial(ww.theory.monetary_phase, ww.paper.money(seed=1).run(20)),
    threshold=0.875,
    window=5,
    significance=0.125,
)
call("autocorrelation", ww.stats.autocorrelation, values=COUNTS, lags=2)
call("excess_kurtosis", ww.stats.excess_kurtosis, values=COUNTS)
call("gini", ww.stats.gini, values=COUNTS, weights=COUNTS)
call("lorenz_curve", ww.stats.lorenz_curve, values=COUNTS, weights=COUNTS)
call("mobility", ww.stats.mobility, before=COUNTS, after=SHARES, classes=2)
call("tail_index", ww.stats.tail_index, values=COUNTS, fraction=0.5)
call("wealth_shares", partial(ww.stats.wealth_shares, people()), prices=[100, 120])
TRADED = ww.Economy(people(), [ww.MarketMaker(1, 0, price=1, beliefs=ww.LastPrice())], seed=1).run(
    2, record=["spreads"]
)
call("plot.inventories", partial(ww.plot.inventories, people()), x=1, y=0)
call("plot.lorenz", partial(ww.plot.lorenz, people()), prices=[100, 120])
call("plot.wealth_distribution", partial(ww.plot.wealth_distribution, people()), prices=[100, 120])
call("plot.market", partial(ww.plot.market, TRADED), position=0)
call("plot.mobility", ww.plot.mobility, moves=[[0.75, 0.25], [0.25, 0.75]])
call("plot.prices", partial(ww.plot.prices, TRADED), product=1)
call("plot.spreads", partial(ww.plot.spreads, TRADED), products=[1, 0])
call("plot.trade_shares", partial(ww.plot.trade_shares, TRADED), products=[1, 0])


def experiment(factory):
    """Its defaults are rounded to what narrow types hold."""
    numbers = {"agents": 100, "seed": 3}
    for name, parameter in inspect.signature(factory).parameters.items():
        if name == "network":
            numbers[name] = RING
        elif name not in numbers and type(parameter.default) in (int, float, tuple):
            default = np.array(parameter.default)
            numbers[name] = default.astype("f2" if default.dtype.kind == "f" else int).tolist()
    call(factory.__name__, lambda **given: factory(**given).run(1), **numbers)


for module in (ww.paper, ww.beyond):
    for name in module.__all__:
        experiment(getattr(module, name))
