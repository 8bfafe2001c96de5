"""The search for the best pair of products, against trying them all."""

import numpy as np
import pytest

from whatbywhat._core import engine

LANES = 32


def near_equilibrium(rng, shape):
    return rng.normal(0, 1e-9, shape), 1 + rng.normal(0, 1e-9, shape)


def far_from_equilibrium(rng, shape):
    return np.tanh(rng.normal(0, 3, shape)), 10 ** rng.uniform(-1, 12, shape)


def one_flat_product(rng, shape):
    h = 10 ** rng.uniform(10, 11, shape)
    h[shape[0] // 2] = 1e-9
    return rng.uniform(-1, 1, shape), h


def ties(rng, shape):
    return rng.integers(-2, 3, shape) / 4, rng.choice([1.0, 2.0, 3.0, 7.0], shape)


def two_kinds(rng, shape):
    return rng.choice([-0.25, 0.5], shape), np.ones(shape)


def identical_agents(rng, shape):
    return np.zeros(shape), rng.uniform(1, 2, shape)


def all_on_the_bound(rng, shape):
    """Every product has the same z, so no pair can be pruned."""
    u = rng.uniform(-1, 1, shape)
    return u, u**2 * (1 + rng.normal(0, 1e-12, shape))


def all_on_the_hull(rng, shape):
    u = rng.uniform(-1, 1, shape)
    return u, np.abs(u) ** rng.uniform(1.5, 2.5, shape[1]) + 1e-6


def winner_on_one_side(rng, shape):
    """Scans from the flattest product stop at a pair that is only locally the best."""
    u, h = rng.uniform(-1, 1, shape), 10 ** rng.uniform(0, 1, shape)
    u[-1], h[-1] = 0, 1e-12
    u[:2], h[:2] = [[1e-4], [-1e-4]], 10 ** rng.uniform(-9, -7, (2, shape[1]))
    return u, h


def last_digits(rng, shape):
    return 0.5 + rng.integers(-3, 4, shape) * 2.0**-53, rng.choice([1.0, 2.0], shape)


@pytest.mark.parametrize(
    "inputs",
    [
        near_equilibrium,
        far_from_equilibrium,
        one_flat_product,
        ties,
        two_kinds,
        identical_agents,
        all_on_the_bound,
        all_on_the_hull,
        winner_on_one_side,
        last_digits,
    ],
)
@pytest.mark.parametrize("products", [2, 3, 11, 12, 16, 31, 32, 33, 64, 257, 1024])
def test_search_finds_the_first_best_pair(inputs, products):
    rng = np.random.default_rng(products)
    i, j = np.triu_indices(products, 1)
    for _ in range(1 if products > 100 else 20):
        u, h = inputs(rng, (products, LANES))
        found = np.empty((4, LANES))
        engine.best_pairs(u, h, found)
        for lane, (x, y) in enumerate(zip(u.T, h.T, strict=True)):
            best = np.argmax((x[i] - x[j]) ** 2 / (y[i] + y[j]))
            a, b = i[best], j[best]
            assert found[:, lane].tolist() == [a, b, x[a] - x[b], y[a] + y[b]]
