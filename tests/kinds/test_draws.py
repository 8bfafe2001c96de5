"""The world's draws follow their laws, and have the same bits everywhere."""

import hashlib

import numpy as np
import pytest
from kinds.shops import agents, both_ways
from scipy import stats
from support import python_output

import whatbywhat as ww
from whatbywhat._core import KERNEL, KERNELS


def poisson(agent, world):
    agent.x = world.poisson(world.a)


def binomial(agent, world):
    agent.x = world.binomial(world.a, world.b)


def exponential(agent, world):
    agent.x = world.exponential(world.a)


def choice(agent, world):
    agent.x = world.choice(world.a)


def shuffle(agent, world):
    cards = [0, 1, 2, 3]
    world.shuffle(cards)
    agent.x = 64 * cards[0] + 16 * cards[1] + 4 * cards[2] + cards[3]


def sample(function, a=0.0, b=0.0, count=200_000, **options):
    rule = ww.Rule(function, parameters={"a": np.array(a, float), "b": b})
    economy = ww.Economy(agents(x=np.zeros(count, int)), [rule], seed=1, **options)
    economy.step()
    return economy.population.attributes["x"]


def assert_follows(drawn, law):
    """The classes end at the law's quantiles, which reach far into its tails."""
    ends = np.unique(law.ppf([1e-4, 1e-3, *np.linspace(0.01, 0.99, 50), 0.999, 0.9999]))
    chances = np.diff([0, *law.cdf(ends), 1])
    counts = np.bincount(np.searchsorted(ends, drawn), minlength=len(chances))
    is_possible = chances > 0
    assert not counts[~is_possible].any()
    assert stats.chisquare(counts[is_possible], len(drawn) * chances[is_possible]).pvalue > 1e-4


@pytest.mark.parametrize("mean", [0.01, 1, 9.99, 10, 37.5, 1e4, 1e9])
def test_poisson(mean):
    assert_follows(sample(poisson, mean), stats.poisson(mean))


@pytest.mark.parametrize(
    ("count", "chance"),
    [(1, 0.3), (19, 0.5), (20, 0.5), (100, 0.97), (500, 0.3), (10**9, 2e-9), (10**9, 0.6)],
)
def test_binomial(count, chance):
    assert_follows(sample(binomial, count, chance), stats.binom(count, chance))


def test_exponential():
    assert_follows(sample(exponential, 2.5), stats.expon(scale=2.5))


def test_choice():
    weights = np.array([0, 1, 0, 2.5, 0.01, 0])
    counts = np.bincount(sample(choice, weights), minlength=6)
    assert not counts[weights == 0].any()
    expected = counts.sum() * weights / weights.sum()
    assert stats.chisquare(counts[weights > 0], expected[weights > 0]).pvalue > 1e-4


def test_shuffle():
    orders, counts = np.unique(sample(shuffle), return_counts=True)
    assert len(orders) == 24
    assert stats.chisquare(counts).pvalue > 1e-4


def test_the_ends_of_the_laws():
    assert set(sample(poisson, 0, count=99)) == set(sample(binomial, 7, 0.0, 99)) == {0}
    assert set(sample(binomial, 0, 0.5, 99)) == set(sample(exponential, 0, count=99)) == {0}
    assert set(sample(binomial, 7, 1.0, 99)) == {7}


CASES = [(poisson, 3), (poisson, 300), (binomial, 9, 0.2), (binomial, 900, 0.7)]
CASES += [(exponential, 2), (choice, [1, 2, 3]), (shuffle,)]


@pytest.mark.parametrize("case", CASES)
def test_plain_python_gets_the_same_draws(case):
    found = [sample(*case, count=500, compiled=compiled) for compiled in (True, False)]
    np.testing.assert_allclose(*found, rtol=1e-14)


def digest():
    return hashlib.sha256(np.array([sample(*case, count=9999) for case in CASES])).hexdigest()


@pytest.mark.slow
@pytest.mark.parametrize("kernel", [kernel for kernel in KERNELS if kernel != KERNEL])
def test_kernels_give_the_same_bits(kernel):
    code = "from kinds.test_draws import digest; print(digest())"
    assert python_output(code, WHATBYWHAT_KERNEL=kernel) == digest()


def draw_alone(agent, world):
    agent.x = world.uniform() + world.uniform()


def draw_in_pairs(one, other, world):
    one.x, other.x = one.x + world.uniform(), other.x - world.uniform()


@pytest.mark.parametrize(("lanes", "in_halves"), [(1, False), (8, True), (8, False)])
def test_every_kernels_way_of_hashing_gives_pythons_draws(monkeypatch, lanes, in_halves):
    def drawn(compiled):
        steps = [ww.Rule(draw_alone), ww.PairRule(draw_in_pairs)]
        economy = ww.Economy(agents(x=np.zeros(1101)), steps, seed=1, compiled=compiled)
        economy.step()
        return economy.population.attributes["x"].tolist()

    monkeypatch.setattr("whatbywhat._compiler.compiling._functions", {})
    monkeypatch.setattr("whatbywhat._compiler.hashing.LANES", lanes)
    monkeypatch.setattr("whatbywhat._compiler.hashing._IN_HALVES", in_halves)
    assert drawn(compiled=True) == drawn(compiled=False)


@both_ways
@pytest.mark.parametrize(
    ("case", "cause"),
    [
        ((choice, [1, -1]), "negative"),
        ((choice, [0, 0]), "all zero"),
        ((poisson, -1), "mean of world.poisson"),
        ((exponential, -1), "mean of world.exponential"),
        ((binomial, 2.5, 0.5), "must be whole"),
        ((binomial, 2, 1.5), "from 0 to 1"),
    ],
)
def test_a_bad_argument_names_the_rule_the_line_and_the_agent(case, cause, compiled):
    with pytest.raises((ValueError, RuntimeError), match=cause) as raised:
        sample(*case, count=3, compiled=compiled)
    told = "\n".join([str(raised.value), *getattr(raised.value, "__notes__", ())])
    assert f"the rule {case[0].__name__}" in told
    assert "agent 0" in told
    assert not compiled or f"agent.x = world.{case[0].__name__}(" in told
