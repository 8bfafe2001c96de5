"""The engine against itself: in agents, products and threads, and by part."""

import numpy as np
import pytest
from contenders import NU, Touch, far_population, pairing_of, peer, population, running, stepping
from peers.numba_peer import NumbaBarter

from whatbywhat._core import engine
from whatbywhat._support.machine import usable_cores


def test_agents(race, keep, scaled):
    starts = {len(start): start for start in (population(scaled(10**k), 3) for k in range(2, 8))}
    entries = {f"engine {n}": running(start) for n, start in starts.items()}
    entries |= {f"Numba {n}": peer(NumbaBarter, start) for n, start in starts.items()}
    outcome = race(entries, rounds=5)
    for name in ("engine", "Numba"):
        keep("agents", name, {n: outcome[f"{name} {n}"]["seconds"] / n for n in starts})


@pytest.mark.parametrize("regime", ["near", "far"])
def test_products(race, keep, scaled, regime):
    """A lap starts afresh, so that the agents stay as far from equilibrium as they began."""
    agents = scaled(4096)

    def entry(products):
        start = (
            far_population(agents, products)
            if regime == "far"
            else population(agents, products, 1e-6)
        )

        def advance(laps):
            for _ in range(laps):
                running(start)(steps)

        steps = max(16, 2048 // products)
        return advance, steps

    entries = {2**k: entry(2**k) for k in range(1, 11)}
    outcome = race({count: advance for count, (advance, _) in entries.items()}, rounds=7)
    times = {
        count: outcome[count]["seconds"] / steps / agents for count, (_, steps) in entries.items()
    }
    keep("products", regime, times)


def test_threads(race, keep, scaled):
    start, cores = population(scaled(10**6), 3), usable_cores()
    counts = sorted({1, 2, cores, *(2**k for k in range(cores.bit_length()))})
    outcome = race({count: running(start, threads=count) for count in counts})
    keep("threads", "speed-up", {count: 1 / outcome[count]["ratio"] for count in counts})


@pytest.mark.parametrize(("agents", "products"), [(10**6, 3), (10**5, 16)])
def test_parts(race, keep, scaled, agents, products):
    """On one thread. Pairing and selection run alone; the others are differences."""
    start = population(count := scaled(agents), products)
    pairing, order = pairing_of(count), np.empty(count + engine.ID_SLACK, np.uint32)
    u, h = np.random.default_rng(1).uniform(NU, 1, (2, products, 32))
    found = np.empty((4, 32))
    outcome = race(
        {
            "recorded": stepping(start, threads=1, recorded=True),
            "bare": stepping(start, threads=1),
            "touch": stepping(start, Touch(), threads=1),
            "pairing": lambda steps: [engine.matching(pairing, k, order) for k in range(steps)],
            "selection": lambda steps: engine.best_pairs(u, h, found, steps * count // 64),
        }
    )
    share = {name: values["ratio"] for name, values in outcome.items()}
    parts = {
        "pairing": share["pairing"],
        "memory": share["touch"] - share["pairing"],
        "selection": share["selection"],
        "derivatives and flows": share["bare"] - share["touch"] - share["selection"],
        "recording": 1 - share["bare"],
    }
    keep("parts", f"{agents:,} x {products}", parts)
