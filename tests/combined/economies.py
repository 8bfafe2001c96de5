"""Random economies that combine all features. A seed fixes one.

Every public utility, operation, belief and measure needs a maker here, under its own name.
"""

import hashlib
from typing import NamedTuple

import numpy as np
import pandas as pd
from support import fingerprint, log_sum

import whatbywhat as ww
from whatbywhat.measures import ON_REQUEST

# Around a tile, a block, a shuffled pairing, and the size at which threads share the work.
AGENTS = (2, 3, 7, 10, 17, 64, 127, 129, 130, 1025, 2048, 2049, 9001)
# Each has a barter of its own. Rules come with few sizes, since each is compiled anew.
PRODUCTS, PRODUCTS_OF_RULES = (2, 3, 4, 5, 9, 31, 33, 70), (2, 5)
BANKS, ROUNDS = 3, 2


def gift(agent, world):
    agent.inventory[1] += world.size * world.uniform() * world.mean[1]
    agent.luck += world.normal(0.5, world.mood)


def split(one, other, world):
    pot, share = one.inventory[0] + other.inventory[0], 0.1 + 0.8 * world.uniform()
    one.inventory[0], other.inventory[0] = share * pot, (1 - share) * pot


def haggle(one, other, world):
    world.trade(
        one, other, 0, 0.1 * other.inventory[0], 1, 0.1 * world.uniform() * one.inventory[1]
    )


def imitate(agent, peer, world):
    agent.share = (agent.share + peer.share) / 2
    agent.camp = peer.camp if world.uniform() < world.mood else world.integer(3)
    agent.inventory[0] += 0.01 * peer.inventory[0]


def deposit(agent, world):
    bank, amount = world.banks[agent.bank], world.exponential(0.1)
    agent.savings -= amount
    bank.reserves += amount
    agent.bank = world.choice(world.banks.size)


def seek(agent, world):
    if agent.index + 1 < world.agents and world.poisson(1.0):
        haggle(agent, world.people[agent.index + 1], world)


def gossip(agent, world):
    for neighbour, weight in world.neighbours(agent):
        agent.luck += 0.01 * weight * (neighbour.luck - agent.luck)


def merge(bank, world):
    bank.size = 1 + world.binomial(bank.clients, 0.5) + world.banks[0].size % 2


def is_calm(world):
    return world.mood < 0.3


def brood(world):
    world.mood = world.uniform() / (1 + abs(world.sums[0]) / world.agents)


def worth(agent, world):
    return agent.luck, agent.inventory[0] / world.mean[0]


def is_poor(agent, world):
    return agent.inventory[0] < world.mean[0]


def is_below(agent, world):
    return agent.inventory[0] < world.line * world.mean[0]


def rotate(economy):
    economy.population.inventories = np.roll(economy.population.inventories, 1, axis=0)


def relabel(economy):
    economy.population.attributes["luck"] = economy.population.attributes["luck"][::-1]
    economy.world["mood"] = economy.world["mood"] / 2 + 0.1


def most(population):
    return pd.Series(population.inventories.max(axis=0), population.products)


class Draw:
    """The random choices that make up one economy."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.has_rules = self.chance(0.4)
        self.products = self.pick(PRODUCTS_OF_RULES if self.has_rules else PRODUCTS)
        self.agents = self.pick([n for n in AGENTS if n * self.products < 80_000])
        self.labels = [f"good {k}" for k in range(self.products)]
        self.utility = self.pick([name for name in UTILITIES if self.fits(name)])
        self.is_built_in = self.utility not in ("Formula", "CustomUtility")
        self.members = np.ones(self.agents, bool)  # of the operation that is being made
        self.is_grouped = self.is_in_camp = False
        self.attributes = {
            "kind": np.arange(self.agents) % 2,
            "share": self.rng.uniform(0.1, 0.6, self.agents),
            "luck": np.linspace(-1, 3, self.agents),
            "camp": np.arange(self.agents) // 2 % 3,  # which a rule may change, as it may `share`
            "bank": np.arange(self.agents) % BANKS,
            "savings": 5.0,
        }
        self.used = {self.utility}

    def fits(self, name):
        if name in ("Rule", "PairRule", "PeerRule", "TurnRule", "WorldRule"):
            return self.has_rules
        if name == "Conserved":
            return not self.is_grouped and name not in self.used
        if name == "CustomUtility":
            return self.products <= 9
        if name in ("RandomWalk", "Herding"):
            return self.utility == "CES" or (self.is_built_in and name == "RandomWalk")
        return name != "Custom" or not self.is_grouped

    def chance(self, probability=0.5):
        return bool(self.rng.random() < probability)

    def pick(self, choices):
        return choices[self.rng.integers(len(choices))]

    def make(self, makers, names=None):
        names = [name for name in names or makers if self.fits(name)]
        name = self.pick([name for name in names for _ in range(WEIGHTS.get(name, 1))])
        self.used.add(name)
        return makers[name](self)

    def some_products(self, count):
        chosen = self.rng.permutation(self.products)[:count].tolist()
        return chosen if self.chance() else [self.labels[k] for k in chosen]

    def share(self):
        """Between 0.1 and 0.6, in each form that an argument by agent may have."""
        return self.pick([0.3, "share", self.rng.uniform(0.1, 0.6, self.agents)])

    def where(self):
        return self.pick([None, None, "luck", "camp"])

    def meetings(self):
        if self.chance(0.3) and self.members.sum() > 6:
            return {"within": self.pick(["kind", "camp"])}
        return {"network": self.network()}

    def network(self):
        if self.chance(0.7) or self.is_in_camp:
            return None
        inside = np.flatnonzero(self.members)[:2]
        return np.vstack([inside, self.rng.integers(self.agents, size=(2 * self.agents, 2))])

    def weighted_network(self):
        edges = self.rng.integers(self.agents, size=(2 * self.agents, 2))
        return ww.Network(edges, weight=self.rng.random(len(edges)), directed=self.chance())

    def order_of_turns(self):
        return {"order": self.pick(["shuffled", "fixed"]), "by": self.pick([None, "luck", "camp"])}

    def flow(self):
        is_exact = self.utility != "CustomUtility" and self.chance()
        return {"exact": is_exact, "cap": self.pick([0.9, 0.9, 0.05])}


def scheduled(draw, names=None):
    outer, was_grouped, agents = draw.members, draw.is_grouped, None
    mask = draw.pick([draw.attributes["kind"] == 1, draw.rng.random(draw.agents) < 0.7])
    if draw.chance(0.6) and (outer & mask).sum() >= 2:
        draw.members, draw.is_grouped = outer & mask, True
        is_kind = np.array_equal(mask, draw.attributes["kind"] == 1)
        agents = draw.pick([mask, np.flatnonzero(mask), *[{"kind": 1}] * is_kind])
    was_in_camp, in_camp = draw.is_in_camp, outer & (draw.attributes["camp"] != 0)
    if agents is None and draw.chance(0.3) and in_camp.sum() >= 2:
        agents, draw.members, draw.is_grouped, draw.is_in_camp = "camp", in_camp, True, True
    start = draw.pick([1, 1, 2, 5])
    when = {"start": start, "stop": draw.pick([None, start + 4]), "every": draw.pick([1, 1, 2, 3])}
    operation = ww.Scheduled(draw.make(OPERATIONS, names), agents=agents, **when)
    draw.members, draw.is_grouped, draw.is_in_camp = outer, was_grouped, was_in_camp
    return operation


def rule(draw):
    if draw.chance(0.3):
        return ww.Rule(gossip, network=draw.weighted_network())
    if draw.chance(0.4) and not draw.is_grouped:
        return ww.Rule(merge, kind="banks")
    return ww.Rule(gift, parameters={"size": 0.1})


def turn_rule(draw):
    if draw.chance(0.3):
        return ww.TurnRule(deposit, order="random", turns=draw.pick([None, 5]))
    return ww.TurnRule(draw.pick([deposit, seek]), **draw.order_of_turns())


def peer_rule(draw):
    peers = [draw.meetings(), {"partner": "kind"}]
    if not draw.is_grouped:
        peers.append({"network": draw.weighted_network()})
    return ww.PeerRule(imitate, **draw.pick(peers))


def total(draw):
    if draw.chance(0.4):
        return ww.Total("clients", "kind", by="bank", into="banks")
    return ww.Total(*draw.pick([("fortune", "luck"), *[("sums", worth)] * draw.has_rules]))


def repeat(draw):
    names = [name for name in OPERATIONS if name not in ("Repeat", "Scheduled")]
    block = [draw.make(OPERATIONS, names) for _ in range(draw.pick([1, 2]))]
    return ww.Repeat(block, ROUNDS, until=is_calm if draw.has_rules and draw.chance() else None)


def produce(draw):
    recipes = []
    for _ in range(draw.pick([1, 3])):
        output, *inputs = draw.some_products(draw.pick([2, 3]))
        recipes.append(ww.Recipe(dict.fromkeys(inputs, 0.9 / len(inputs)), output))
    skills = draw.pick([None, draw.rng.random((draw.agents, len(recipes))) < 0.6])
    return ww.Produce(recipes, skills=skills, **draw.flow())


def belief_mix(draw):
    beliefs = [draw.make(BELIEFS, names) for names in (PLAIN_BELIEFS, [*PLAIN_BELIEFS, "Herding"])]
    return ww.BeliefMix(beliefs, draw.pick(["kind", draw.rng.integers(2, size=draw.agents)]))


def mean(draw):
    if draw.has_rules and draw.chance(0.3):
        return ww.Mean("poor", is_below, parameters={"line": 0.6}, where=draw.where())
    return ww.Mean("poor", is_poor if draw.has_rules else "luck", where=draw.where())


UTILITIES = {
    "CES": lambda d: ww.CES(d.share()),
    "CobbDouglas": lambda d: ww.CobbDouglas(d.rng.uniform(0.5, 2, (d.agents, d.products))),
    "Mixed": lambda d: ww.Mixed(d.share(), d.rng.random((d.agents, d.products)) < 0.6),
    "Formula": lambda d: ww.Formula("log(sum((p * n) ** nu))", nu=d.share()),
    "CustomUtility": lambda d: ww.CustomUtility(log_sum),
}
BELIEFS = {
    "LastPrice": lambda d: ww.LastPrice(),
    "RandomWalk": lambda d: ww.RandomWalk(0.05, shared=d.chance()),
    "Speculation": lambda d: ww.Speculation(0.05, d.share()),
    "OwnPrices": lambda d: ww.OwnPrices(0.1 * d.is_built_in),
    "TrendFollowing": lambda d: ww.TrendFollowing(d.share(), memory=3),
    "Herding": lambda d: ww.Herding(),
    "BeliefMix": belief_mix,
}
PLAIN_BELIEFS = [name for name in BELIEFS if name not in ("Herding", "BeliefMix")]
OPERATIONS = {
    "Barter": lambda d: ww.Barter(
        learning=d.pick(["gradient", "gradient", "deal", "none"]), **d.meetings(), **d.flow()
    ),
    "Produce": produce,
    "TradeAtRate": lambda d: ww.TradeAtRate(*d.some_products(2), 1.1, **d.flow()),
    "BestOf": lambda d: ww.BestOf(
        d.make(OPERATIONS, ["Produce", "TradeAtRate"]), d.make(OPERATIONS, ["Barter", "Produce"])
    ),
    "MarketMaker": lambda d: ww.MarketMaker(
        *d.some_products(2),
        price=1.2,
        beliefs=d.make(BELIEFS),
        inventory=d.pick([None, (d.agents / 50, d.agents / 50)]),
    ),
    "Credit": lambda d: ww.Credit(*d.some_products(1), d.share(), **d.meetings()),
    "Shock": lambda d: ww.Shock(d.some_products(d.pick([1, 2])), d.share()),
    "Growth": lambda d: ww.Growth(d.pick([0.02, dict.fromkeys(d.some_products(1), d.share())])),
    "Decay": lambda d: ww.Decay(d.pick([0.1, "share", d.rng.uniform(0, 0.1, d.products)])),
    "Income": lambda d: ww.Income(dict.fromkeys(d.some_products(1), d.share())),
    "Tax": lambda d: ww.Tax(d.share(), d.pick([None, d.some_products(1)])),
    "Rule": rule,
    "PairRule": lambda d: ww.PairRule(d.pick([split, haggle]), **d.meetings()),
    "PeerRule": peer_rule,
    "TurnRule": turn_rule,
    "WorldRule": lambda d: ww.WorldRule(brood),
    "Total": total,
    "Repeat": repeat,
    "Conserved": lambda d: ww.Conserved("money", ["savings", "banks.reserves"]),
    "Custom": lambda d: ww.Custom(d.pick([rotate, relabel])),
    "Scheduled": scheduled,
}
WEIGHTS = {
    "MarketMaker": 3,
    "Herding": 3,
    "Rule": 3,
    "PeerRule": 4,
    "TurnRule": 5,
    "Repeat": 2,
    "WorldRule": 2,
}  # these have many kinds, or seldom fit
CONSERVING = ["Barter", "Credit", "Tax", "PairRule", "TurnRule", "Custom"]
MEASURES = {name: lambda d, name=name: name for name in ON_REQUEST} | {
    "Mean": mean,
    "Panel": lambda d: ww.Panel(
        "own", d.pick(["luck", *[is_poor] * d.has_rules]), agents=d.pick([[d.agents - 1, 0], None])
    ),
    "Inequality": lambda d: d.pick(
        [ww.Inequality("share", where=d.where()), ww.Inequality("size", kind="banks")]
    ),
    "Satisfaction": lambda d: ww.Satisfaction(
        d.pick(["own", "agents", [1.5] * d.products]), where=d.where()
    ),
    "wealth": lambda d: ww.Inequality(
        prices=d.pick(["agents", np.arange(d.products) + 1]), where=d.where()
    ),
    "Probe": lambda d: ww.Probe("most", most),
}


class Case(NamedTuple):
    population: ww.Population
    operations: list
    options: dict  # of `run`
    steps: int
    splits: list  # the steps at which a run may be broken off
    conserves: bool
    used: set  # the features' names

    def economy(self, threads=1, seed=5):
        products = self.population.products
        duty, sums = pd.Series(range(len(products)), products), pd.Series(0, ["luck", "goods"])
        world = {"mood": 0.5, "fortune": 0, "sums": sums, "duty": duty}
        options = {"seed": seed, "threads": threads, "world": world, "unrecorded": ["duty"]}
        banks = ww.Population.from_attributes({"size": [1] * BANKS, "reserves": 0.0, "clients": 0})
        return ww.Economy({"people": self.population, "banks": banks}, self.operations, **options)


def random_case(seed):
    draw = Draw(seed)
    held, prices = draw.rng.lognormal(
        0, draw.pick([0.01, 0.5, 1.5]), (2, draw.agents, draw.products)
    )
    units = draw.pick([1, 1, 10.0 ** draw.rng.integers(-6, 6, draw.products)])
    population = ww.Population(
        held * units,
        prices / units,
        utility=UTILITIES[draw.utility](draw),
        products=draw.labels,
        attributes=draw.attributes,
    )
    conserves = draw.chance(0.3)
    names = CONSERVING if conserves else list(OPERATIONS)
    operations = [
        scheduled(draw, names) if draw.chance(0.3) else draw.make(OPERATIONS, among)
        for among in [names] * draw.pick([1, 2, 4]) + [["Barter"]] * draw.chance(0.7)
    ]
    lacking = {
        "recipe_shares": "Produce" not in draw.used,
        "satisfaction": draw.utility == "CustomUtility",
        "Satisfaction": draw.utility == "CustomUtility",
    }
    wanted = [
        name for name in MEASURES if draw.fits(name) and not lacking.get(name) and draw.chance(0.6)
    ]
    for name, twin in (("Satisfaction", "satisfaction"), ("wealth", "inequality")):
        if name in wanted and twin in wanted:
            wanted.remove(draw.pick([name, twin]))
    options = {
        "record": [draw.make(MEASURES, [name]) for name in wanted],
        "every": draw.pick([1, 1, 3]),
        "follow": draw.pick([None, [draw.agents - 1, 0]]),
        "by": draw.pick([None, "kind"]),
    }
    steps = draw.pick([9, 9, 70]) if draw.agents < 200 else 9  # the units are checked every 64
    splits = sorted(draw.rng.integers(steps + 1, size=3).tolist())
    return Case(population, operations, options, steps, splits, conserves, draw.used)


def every_bit(economy, *left_out):
    digest = hashlib.sha256(fingerprint(economy, *left_out).encode())
    for population in economy.populations.values():
        for values in population.attributes.values():
            digest.update(values.tobytes())
    for table in ("trade_log", "loans"):
        try:
            digest.update(getattr(economy, table).to_csv().encode())
        except ValueError as error:
            digest.update(str(error).encode())  # it has none
    return digest.hexdigest()


def ending(case, threads=1):
    economy = case.economy(threads)
    economy.run(case.steps, **case.options)
    return economy
