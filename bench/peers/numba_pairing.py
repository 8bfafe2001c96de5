"""Random matchings in Numba. A shuffle is serial, so a keyed permutation runs on the threads."""

import numpy as np
from numba import njit, prange, uint32, uint64


@njit(inline="always")
def mix(z):
    z = (z ^ (z >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> uint64(27))) * uint64(0x94D049BB133111EB)
    return z ^ (z >> uint64(31))


@njit(inline="always")
def draw(step, counter):
    return mix(mix(uint64(step)) + uint64(counter) * uint64(0x9E3779B97F4A7C15))


@njit(inline="always")
def below(step, counter, bound):
    return np.int64(((draw(step, counter) >> uint64(32)) * uint64(bound)) >> uint64(32))


@njit(inline="always")
def scramble(value, key):
    value = uint32(uint32(value ^ key) * uint32(0x7FEB352D))
    return uint32(uint32(uint32(value ^ uint32(value >> uint32(15))) * uint32(0x846CA68B)) >> 16)


@njit(inline="always")
def feistel(cell, shift, height, key):
    mask = uint32((1 << shift) - 1)
    x, y = uint32(cell & mask), uint32(cell >> shift)
    for turn in range(3):
        x = uint32(x ^ (scramble(y, uint32(key >> uint64(5 * turn))) & mask))
        y = uint32(y + (uint32(scramble(x, uint32(key >> uint64(20 + 5 * turn))) * height) >> 16))
        y = min(y, uint32(y - height))
    return uint32(uint32(y << shift) | x)


@njit(parallel=True)
def permute(order, step):
    size, key = len(order), draw(step, 0)
    shift = uint32(np.ceil(np.log2(size) / 2))
    height = uint32(((size - 1) >> shift) + 1)
    for chunk in prange((size + 4095) // 4096):
        part = order[chunk * 4096 : (chunk + 1) * 4096]
        for k in range(len(part)):  # free of branches, so that it vectorises
            part[k] = feistel(uint32(chunk * 4096 + k), shift, height, key)
        for k in range(len(part)):
            while part[k] >= size:
                part[k] = feistel(part[k], shift, height, key)


@njit
def shuffle_pairs(order, step):
    for k in range(1, len(order) - 1, 2):
        other = k + below(step, k, len(order) - k)
        order[k], order[other] = order[other], order[k]


@njit
def match_on_network(order, turns, starts, neighbours, step):
    """The engine's rule: in random order, each free agent picks a free neighbour."""
    permute(turns, step)
    taken = np.zeros(len(turns), np.bool_)
    free = np.empty(np.diff(starts).max(), np.uint32)
    matched = 0
    for agent in turns:
        if taken[agent]:
            continue
        taken[agent] = True
        count = 0
        for k in range(starts[agent], starts[agent + 1]):
            free[count] = neighbours[k]
            count += not taken[neighbours[k]]
        if count:
            partner = free[below(step, agent, count)]
            taken[partner] = True
            order[matched], order[matched + 1] = agent, partner
            matched += 2
    return order[:matched]
