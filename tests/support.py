"""What several test modules need."""

import ctypes
import hashlib
import importlib
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import reference

import whatbywhat as ww
from whatbywhat._bridge.streams import stream_of
from whatbywhat._core import engine

DATA = Path(__file__).parent / "data"
UTILITIES = ("ces", "cobb_douglas", "mixed")
UNDER_WINE = sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version")


class NotUnderWine:
    """A library that is imported on first use. Under Wine, that use skips the test."""

    def __init__(self, name):
        self.name = name

    def __getattr__(self, member):
        if member.startswith("_"):  # pytest looks for fixtures
            raise AttributeError(member)
        if UNDER_WINE:
            importlib.import_module("pytest").skip(f"{self.name} does not work under Wine")
        return getattr(importlib.import_module(self.name), member)


polars, distributed = NotUnderWine("polars"), NotUnderWine("distributed")


def random_economy(kind, agents, products, seed, spread=1.0):
    """A population with holdings and prices within e^±spread, and its twin in the reference."""
    rng = np.random.default_rng(seed)
    n, p = np.exp(rng.uniform(-spread, spread, (2, agents, products)))
    nu, weights = rng.uniform(0.05, 0.9, agents), rng.uniform(0.3, 3, (agents, products))
    mask = rng.random((agents, products)) < {"cobb_douglas": 0, "mixed": 0.6}.get(kind, 1)
    utility = {
        "ces": ww.CES(nu),
        "cobb_douglas": ww.CobbDouglas(weights),
        "mixed": ww.Mixed(nu, mask, weights),
        "custom": custom_utility(nu, mask, weights),
    }[kind]
    twins = [
        reference.Agent(list(n[a]), list(p[a] / p[a, 0]), nu[a], mask[a], weights[a])
        for a in range(agents)
    ]
    return ww.Population(n, p, utility=utility), twins


def custom_utility(nu, mask, weights):
    def derivatives(inventories, prices, agents):
        each = [
            reference.Agent(n, p, nu[a], mask[a], weights[a]).derivatives()
            for n, p, a in zip(inventories, prices, agents, strict=True)
        ]
        return [g for g, _ in each], [hessian for _, hessian in each]

    return ww.CustomUtility(derivatives)


def satisfaction(agent, holdings):
    """The index of a reference agent, at other holdings."""
    n, inside = np.asarray(holdings), np.asarray(agent.substitutes)
    ces = np.sum((agent.p * n)[inside] ** agent.nu) if inside.any() else 1
    return np.log(ces) + np.sum((agent.weights * np.log(n))[~inside])


def matching(pairing, agents, step):
    """The (pairs, 2) partners of a step, and the singles."""
    out = np.empty(agents + engine.ID_SLACK, dtype=np.uint32)
    pairs = engine.matching(pairing, step, out)
    order = out[:agents].astype(np.int64)
    return order[: 2 * pairs].reshape(2, pairs).T, order[2 * pairs :]


def random_matching(agents, seed, step, use=0):
    return matching(engine.RandomPairing(agents, stream_of(seed, "pair", use)), agents, step)


def busy_economy(agents=9001, products=3, kind="ces", threads=None, exact=False):
    """Every built-in operation and belief at once."""
    ranges = [(0.5, 2)] * products
    parity = np.arange(agents) % 2
    utility = {
        "ces": ww.CES(0.2 + 0.3 * parity),
        "cobb_douglas": ww.CobbDouglas(1 + np.arange(products)),
        "mixed": ww.Mixed(0.4, np.arange(products) < 2),
    }[kind]
    population = ww.Population.random(agents, ranges, ranges, utility=utility, seed=3)
    beliefs = [
        ww.LastPrice(),
        ww.RandomWalk(0.02),
        ww.RandomWalk(0.05, shared=False),
        ww.Speculation(0.1, 0.3),
        ww.OwnPrices(0.1),
        ww.TrendFollowing(0.5, memory=3),
        *[ww.Herding()] * (kind == "ces"),
    ]
    recipes = [ww.Recipe({0: 0.9}, 1), ww.Recipe({1: 0.4, 2: 0.4}, 0)]
    ring = np.column_stack([np.arange(agents), (np.arange(agents) + 1) % agents])
    mix = ww.BeliefMix(beliefs, np.arange(agents) % len(beliefs))
    operations = [
        ww.Shock(2, 0.2),
        ww.Growth({0: 0.05}),
        ww.Decay(0.01),
        ww.Produce(recipes, skills=np.column_stack([parity, 1 - parity]), exact=exact),
        ww.MarketMaker(1, 0, price=1, beliefs=mix, inventory=(agents / 50, agents / 50)),
        ww.BestOf(ww.Barter(network=ring, exact=exact), ww.TradeAtRate(2, 1, 1.1, exact=exact)),
        ww.Credit(1, 0.6 + 0.3 * (np.arange(agents) % 3 == 0)),
        ww.Barter(exact=exact),
    ]
    return ww.Economy(population, operations, seed=11, threads=threads, copy=False)


def fingerprint(economy, *left_out):
    """A hash of every bit of the history and the population."""
    digest = hashlib.sha256()
    for name, variable in sorted(economy.history.drop_vars(left_out, errors="ignore").items()):
        digest.update(name.encode() + np.ascontiguousarray(variable).tobytes())
    digest.update(economy.population.log_inventories.tobytes())
    digest.update(economy.population.log_prices.tobytes())
    return digest.hexdigest()


class Process(subprocess.Popen):
    def __exit__(self, *error):
        """A failed test must not wait for its child."""
        self.kill()
        return super().__exit__(*error)


def python_process(*arguments, cwd=None, **environment):
    """A new interpreter that can import the tests' modules."""
    path = os.pathsep.join(filter(None, [str(DATA.parent), os.environ.get("PYTHONPATH")]))
    return Process(
        [sys.executable, *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": path} | environment,
        cwd=cwd,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def python_output(code, **environment):
    with python_process("-c", code, **environment) as process:
        output, errors = process.communicate()
    assert process.returncode == 0, errors
    return output.strip()


def log_sum(inventories, prices, agents):
    """Cobb-Douglas, as a custom utility's derivatives."""
    return 1 / inventories, -np.eye(inventories.shape[1]) / inventories[:, None] ** 2


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
