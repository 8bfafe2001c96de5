"""What takes part in a race: any function that runs a given number of steps."""

import os
import pickle
import sys
from time import perf_counter
from unittest import mock

import numpy as np

import whatbywhat as ww
from whatbywhat._bridge.streams import stream_of
from whatbywhat._core import KERNEL, engine
from whatbywhat.economy.economy import runner_of
from whatbywhat.economy.plan import RunPlan
from whatbywhat.operations import Operation

NU = 0.1
NEVER = 10**12
SLOW_SECONDS = 2.5

_avx2_modules = {}


class Contender:
    """Takes as many steps in a lap as fill `seconds`. A very slow one runs only its trial lap."""

    def __init__(self, advance, seconds):
        self.advance, self.steps, self.times = advance, 1, []
        if getattr(getattr(advance, "__self__", None), "compiles", True):
            advance(1)
        while (taken := self.lap() * self.steps) < seconds / 2:
            self.steps = max(2 * self.steps, int(self.steps * seconds / taken))
            advance(self.steps)  # JAX compiles for each number of steps
        self.is_slow = taken > SLOW_SECONDS
        self.times = self.times[-1:] if self.is_slow else []

    def lap(self):
        started = perf_counter()
        self.advance(self.steps)
        self.times.append((perf_counter() - started) / self.steps)
        return self.times[-1]


def population(agents, products, width=1.0, utility=None):
    """Holdings and prices from 1 to 1 + width."""
    ranges = [(1, 1 + width)] * products
    prices = [(1, 1), *ranges[1:]]
    return ww.Population.random(agents, ranges, prices, utility=utility or ww.CES(NU), seed=1)


def far_population(agents, products):
    """Holdings over six orders of magnitude."""
    holdings = 10 ** np.random.default_rng(1).uniform(-3, 3, (agents, products))
    return ww.Population(holdings, np.ones(products), utility=ww.CES(NU))


def running(start, *operations, **options):
    """Through the public interface, with the history built at the end of each lap."""
    economy = ww.Economy(start, operations or [ww.Barter()], seed=1, **options)
    return lambda steps: economy.run(steps, every=NEVER)


def running_on_avx2(start, *operations, **options):
    """The kernel is chosen at import, so this imports the package a second time."""
    pickled = pickle.dumps(ww.Economy(start, operations or [ww.Barter()], seed=1, **options))
    ours = {name: sys.modules.pop(name) for name in list(sys.modules) if "whatbywhat" in name}
    try:
        with mock.patch.dict(os.environ, WHATBYWHAT_KERNEL="avx2"):
            sys.modules.update(_avx2_modules)
            economy = pickle.loads(pickled)
            assert economy.run(0).kernel == "avx2"
    finally:
        _avx2_modules.update(
            {n: sys.modules.pop(n) for n in list(sys.modules) if "whatbywhat" in n}
        )
        sys.modules.update(ours)
    return lambda steps: economy.run(steps, every=NEVER)


def on_each_kernel(start, *operations, **options):
    entries = {"engine": running(start, *operations, **options)}
    if KERNEL == "avx512":
        entries["engine, AVX2"] = running_on_avx2(start, *operations, **options)
    return entries


def stepping(start, *operations, threads=None, recorded=False):
    return loop_of(
        ww.Economy(start, operations or [ww.Barter()], seed=1, threads=threads), recorded
    )


def loop_of(economy, recorded):
    """The step loop alone, for differences that a last recorded step would blur."""
    runner, every = runner_of(economy), 1 if recorded else NEVER

    def advance(steps):
        runner.store.entries.kept = 0
        runner.prepare(RunPlan(steps, every), economy.threads)
        runner.advance(steps, every, final=False, tolerance=None)

    return advance


def repeating(function):
    return lambda steps: [function() is None for _ in range(steps)]


def peer(kind, start, *arguments):
    return kind(start.inventories, start.prices, NU, *arguments).advance


def pairing_of(agents, seed=1):
    return engine.RandomPairing(agents, stream_of(seed, "pair", 0))


class Touch(Operation):
    """Only reads and writes each agent, in the order of a random matching."""

    def __init__(self):
        pass

    def _build(self, context):
        return engine.Touch(pairing_of(context.agents))
