"""Turns and sums over networks, as programs of their own."""

import numpy as np
from numba import njit, prange, uint32

from .numba_models import stepping
from .numba_pairing import below, draw, feistel

AHEAD = 512  # turns whose agents and draws are worked out at once, which vectorises


@njit(inline="always")
def give(coins, giver, taker):
    gift = min(coins[giver], 1)
    coins[giver] -= gift
    coins[taker] += gift


@njit
def give_after_a_shuffle(coins, order, first, steps):
    count, picks = len(coins), np.empty(len(coins), np.uint32)
    for step in range(first, first + steps):
        for k in range(count):
            picks[k] = below(2 * step, k, k + 1)
        for k in range(count):
            order[k] = order[picks[k]]
            order[picks[k]] = k
        for k in range(count):
            picks[k] = below(2 * step + 1, k, count)
        for k in range(count):
            give(coins, order[k], picks[k])


@njit
def give_in_a_keyed_order(coins, order, first, steps):
    count, takers = len(coins), np.empty(AHEAD, np.uint32)
    shift = uint32(np.ceil(np.log2(count) / 2))
    height = uint32(((count - 1) >> shift) + 1)
    for step in range(first, first + steps):
        key = draw(2 * step, 0)
        for start in range(0, count, AHEAD):
            size = min(AHEAD, count - start)
            for k in range(size):
                order[k] = feistel(uint32(start + k), shift, height, key)
            for k in range(size):
                takers[k] = below(2 * step + 1, start + k, count)
            for k in range(size):
                while order[k] >= count:
                    order[k] = feistel(order[k], shift, height, key)
                give(coins, order[k], takers[k])


@njit
def give_with_numpys_draws(coins, order, first, steps):
    for _ in range(steps):
        np.random.shuffle(order)
        for giver in order:
            give(coins, giver, np.random.randint(len(coins)))


def gifts(agents, loop):
    return stepping(loop, np.ones(agents, np.int64), np.arange(agents, dtype=np.uint32))


@njit(parallel=True, fastmath=True)
def multiply(starts, neighbours, weights, values, sums, first, steps):
    for _ in range(steps):
        for agent in prange(len(sums)):
            total = 0.0
            for edge in range(starts[agent], starts[agent + 1]):
                total += weights[edge] * values[neighbours[edge]]
            sums[agent] = total


def neighbours_sums(matrix, values):
    edges = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data
    return stepping(multiply, *edges, values, np.empty_like(values))
