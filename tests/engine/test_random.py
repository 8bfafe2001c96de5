"""Matchings and random streams. Each chi-square test allows one failure in 10,000 by chance."""

from collections import Counter

import numpy as np
import pytest
from scipy import stats
from support import matching, random_matching

import whatbywhat as ww
from whatbywhat._bridge.streams import stream_of
from whatbywhat._core import engine

CHANCE = 1e-4


def assert_uniform(counts):
    # Two-sided: counts that are too even are a pattern too.
    assert CHANCE / 2 < stats.chisquare(np.ravel(counts)).pvalue < 1 - CHANCE / 2


def partners(agents, seed, step, use=0):
    pairs, _ = random_matching(agents, seed, step, use)
    partner = np.arange(agents)
    partner[pairs] = pairs[:, ::-1]
    return partner


@pytest.mark.parametrize(("agents", "possible"), [(3, 3), (5, 15), (6, 15), (8, 105)])
@pytest.mark.parametrize("varied", ["seed", "step"])
def test_all_matchings_are_equally_likely(agents, possible, varied):
    draws = ({"seed": 1, "step": 1, varied: k} for k in range(10_000))
    counts = Counter(tuple(partners(agents, **draw)) for draw in draws)
    assert len(counts) == possible
    assert_uniform(list(counts.values()))


@pytest.mark.parametrize("agents", [2, 7, 2047, 2048, 2049, 4096, 4097, 65537, 1_000_003])
def test_a_matching_holds_each_agent_once(agents):
    for step in range(3):
        pairs, singles = random_matching(agents, 1, step)
        assert len(singles) == agents % 2
        assert np.array_equal(np.sort(np.append(pairs, singles)), np.arange(agents))


@pytest.mark.parametrize("agents", [2049, 2050, 4096, 100_001, 1_000_000, 1_048_577])
def test_large_matchings_show_no_pattern(agents):
    steps = max(2, 400_000 // agents)
    partner = np.array([partners(agents, 7, step) for step in range(steps)])
    own = np.broadcast_to(np.arange(agents), partner.shape)
    lower = own < partner
    a, b = own[lower], partner[lower]
    sizes = np.bincount(np.arange(agents) * 8 // agents), np.bincount(np.arange(agents) % 8)
    for size, (x, y) in zip(
        sizes, [(a * 8 // agents, b * 8 // agents), (a % 8, b % 8)], strict=True
    ):
        # Between different classes: the counts within a class follow from these.
        observed = np.bincount(np.minimum(x, y) * 8 + np.maximum(x, y), minlength=64).reshape(8, 8)
        expected = len(a) * np.outer(size, size) / (agents * (agents - 1) / 2)
        upper = np.triu_indices(8, 1)
        statistic = ((observed - expected) ** 2 / expected)[upper].sum()
        assert stats.chi2.sf(statistic, 28) > CHANCE
    for lag in (1, 2, 64, 1024):  # the partners of neighbours are unrelated
        apart = (partner[:, lag:] - partner[:, :-lag]) % agents
        near = np.count_nonzero(np.minimum(apart, agents - apart) <= 16)
        assert stats.binomtest(near, apart.size, 32 / (agents - 1)).pvalue > CHANCE


def test_over_time_everybody_is_as_likely_to_be_met_or_left_out():
    agents = 2049
    pairing = engine.RandomPairing(agents, stream_of(1, "pair", 0))
    met, left_out = np.zeros((2, agents), dtype=int)
    for step in range(30_000):
        pairs, singles = matching(pairing, agents, step)
        met[pairs[:, ::-1][pairs == 0]] += 1
        left_out[singles] += 1
    assert_uniform(met[1:])
    assert_uniform(left_out)


@pytest.mark.parametrize("agents", [1000, 5000])
@pytest.mark.parametrize("varied", ["seed", "step", "use"])
def test_matchings_are_independent(agents, varied):
    draws = np.array([partners(agents, **{"seed": 1, "step": 1, varied: k}) for k in range(400)])
    repeats = np.count_nonzero(draws[1:] == draws[:-1]) // 2
    assert stats.binomtest(repeats, 399 * agents // 2, 1 / (agents - 1)).pvalue > CHANCE


def shocks(seed, steps=2, agents=100_000):
    """The draws of two shocks at each step, in (0, 1)."""
    population = ww.Population(np.ones((agents, 2)), [1, 1], utility=ww.CES(0.5))
    economy = ww.Economy(population, [ww.Shock(0, 0.5), ww.Shock(1, 0.5)], seed=seed)
    for _ in range(steps):
        before = economy.population.inventories
        economy.step()
        yield from (economy.population.inventories / before - 0.5).T


def test_streams_are_uniform_and_independent():
    start = ww.Population.random(
        100_000, [(0, 1)] * 2, [(1, 1), (0, 1)], utility=ww.CES(0.5), seed=1
    )
    streams = [*shocks(1), *shocks(2), *start.inventories.T, start.prices[:, 1]]
    streams.append(np.roll(streams[0], 1))
    for k, stream in enumerate(streams):
        assert stats.kstest(stream, "uniform").pvalue > CHANCE
        for other in streams[:k]:
            joint = np.histogram2d(stream, other, bins=12, range=[(0, 1), (0, 1)])[0]
            assert stats.chi2_contingency(joint).pvalue > CHANCE / len(streams)


def test_speculation_is_normal_and_drawn_afresh():
    economy = ww.paper.bubble(agents=400_000, mu=0.5, sigma=2, seed=1)
    draws = []
    for step in range(2):
        last = economy.run(1).log_closing_price.values[step]
        draws.append((economy.population.log_prices[:, 1] - last - 0.5) / 2)
        assert stats.kstest(draws[-1], "norm").pvalue > CHANCE
        assert stats.normaltest(draws[-1]).pvalue > CHANCE
    assert stats.pearsonr(*draws).pvalue > CHANCE
