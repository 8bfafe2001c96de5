"""Users' models as programs of their own, each with the arrays that it needs and nothing else."""

import math

import numpy as np
from numba import njit, prange, uint64

from .numba_pairing import draw, permute, shuffle_pairs

DRIFT, VOLATILITY, SAVING = 1e-5, 0.063, 0.5
RETURN, TREND, INTENSITY = 1.1, 1.2, 3.0
FLIP, COPY = 0.002, 0.5


@njit(inline="always")
def uniform(step, counter):
    return (np.int64(draw(step, counter) >> uint64(11)) + 0.5) * 2.0**-53


@njit(fastmath=True, error_model="numpy", forceinline=True)
def two_normals(step, counter):
    """They share a logarithm and a root: Marsaglia's polar method, which needs no sine."""
    while True:
        bits = draw(step, counter)
        x = np.int32(bits >> uint64(32)) * 2.0**-31 + 2.0**-32
        y = np.int32(bits) * 2.0**-31 + 2.0**-32
        square = x * x + y * y
        if square < 1:
            size = math.sqrt(-2 * math.log(square) / square)
            return size * x, size * y
        counter += 1


@njit(parallel=True, fastmath=True)
def grow(wealth, first, steps):
    for step in range(first, first + steps):
        for pair in prange(len(wealth) // 2):
            one, other = two_normals(step, np.int64(pair) << 20)
            wealth[2 * pair] *= math.exp(DRIFT + VOLATILITY * one)
            wealth[2 * pair + 1] *= math.exp(DRIFT + VOLATILITY * other)


@njit(inline="always")
def split(money, order, pair, step):
    one, other = order[2 * pair], order[2 * pair + 1]
    pot, share = (1 - SAVING) * (money[one] + money[other]), uniform(step, len(order) + pair)
    money[one] = SAVING * money[one] + share * pot
    money[other] = SAVING * money[other] + (1 - share) * pot


@njit(parallel=True, fastmath=True)
def exchange(money, order, first, steps):
    for step in range(first, first + steps):
        permute(order, step)
        for pair in prange(len(order) // 2):
            split(money, order, pair, step)


@njit(fastmath=True)
def exchange_serially(money, order, first, steps):
    for step in range(first, first + steps):
        shuffle_pairs(order, step)
        for pair in range(len(order) // 2):
            split(money, order, pair, step)


@njit(parallel=True, fastmath=True)
def switch(forecasts, x, first, steps):
    for step in range(first, first + steps):
        lead, trend, total = (x[0] - RETURN * x[1]) * TREND * x[2] + 1, TREND * x[0], 0.0
        chance = 1 / (1 + math.exp(-INTENSITY * lead))
        for agent in prange(len(forecasts)):
            forecast = trend if uniform(step, agent) < chance else 0.0
            forecasts[agent] = forecast
            total += forecast
        x[0], x[1], x[2] = total / len(forecasts) / RETURN, x[0], x[1]


@njit(parallel=True, fastmath=True)
def recruit(before, after, step):
    """One hash gives both the peer and the chance, and nothing branches."""
    total = 0
    for ant in prange(len(before)):
        bits = draw(step, ant)
        peer = ((bits >> uint64(32)) * uint64(len(before) - 1)) >> uint64(32)
        chance, own = np.uint32(bits) * 2.0**-32, before[ant]
        theirs = before[peer + uint64(peer >= ant)]
        state = (not own) if chance < FLIP else theirs if chance < FLIP + COPY else own
        after[ant] = state
        total += state
    return total


@njit
def forage(states, totals, first, steps):
    for step in range(first, first + steps):
        totals[0] = recruit(states[step % 2], states[1 - step % 2], step)


def brock_hommes(agents):
    return stepping(switch, np.zeros(agents), np.full(3, 0.1))


def ants(agents):
    return stepping(forage, np.tile(np.arange(agents) % 2 == 0, (2, 1)), np.zeros(1))


def stepping(loop, *arrays):
    time = 0

    def advance(steps):
        nonlocal time
        time += steps
        return loop(*arrays, time - steps, steps)

    return advance


def growth_model(agents):
    return stepping(grow, np.ones(agents))


def saving_model(agents, loop=exchange):
    return stepping(loop, np.ones(agents), np.arange(agents, dtype=np.uint32))
