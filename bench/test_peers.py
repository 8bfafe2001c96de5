"""The engine against its peers."""

import numpy as np
import pytest
from contenders import NU, Touch, on_each_kernel, peer, population, running
from peers.jax_peer import JaxBarter
from peers.mesa_peer import MesaBarter
from peers.numba_peer import NumbaBarter, NumbaMarket, NumbaMoney, NumbaNetwork, NumbaPrunedBarter
from peers.numpy_peer import NumpyBarter

import whatbywhat as ww


@pytest.mark.parametrize(
    ("agents", "products"), [(100, 3), (10**6, 3), (10**7, 3), (10**5, 16), (4096, 256)]
)
def test_barter(race, keep, scaled, agents, products):
    start = population(scaled(agents), products)
    kinds = {"Numba": NumbaBarter, "JAX": JaxBarter, "NumPy": NumpyBarter}
    if products > 3:
        kinds["Numba, pruned"] = NumbaPrunedBarter
    if agents <= 10**6:
        kinds["Mesa"] = MesaBarter
    entries = on_each_kernel(start) | {"limit": running(start, Touch())}
    outcome = race(entries | {name: peer(kind, start) for name, kind in kinds.items()})
    keep("peers", f"barter, {agents:,} x {products}", {"agents": len(start), "race": outcome})


@pytest.mark.parametrize(
    ("case", "experiment", "kind"),
    [
        ("production and barter", ww.paper.money, NumbaMoney),
        ("market with speculation", ww.paper.bubble, NumbaMarket),
    ],
    ids=["money", "market"],
)
def test_experiment(race, keep, scaled, case, experiment, kind):
    economy = experiment(agents=scaled(10**6), nu=NU, seed=1)
    start = economy.population
    outcome = race(on_each_kernel(start, *economy.operations) | {"Numba": peer(kind, start)})
    keep("peers", f"{case}, 1,000,000", {"agents": len(start), "race": outcome})


def test_network(race, keep, scaled):
    start = population(scaled(10**6), 3)
    edges = np.random.default_rng(1).integers(len(start), size=(10 * len(start), 2))
    barter = ww.Barter(network=edges)
    numba = peer(NumbaNetwork, start, barter.network.edges)
    outcome = race(on_each_kernel(start, barter) | {"Numba": numba})
    keep("peers", "10,000,000 edges, 1,000,000 x 3", {"agents": len(start), "race": outcome})
