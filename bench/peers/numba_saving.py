"""The saving model as a program of its own: one array of money, and nothing else."""

import numpy as np
from numba import njit, prange, uint64

from .numba_pairing import draw, permute


@njit(parallel=True, fastmath=True)
def exchange(money, order, saving, step):
    for pair in prange(len(order) // 2):
        one, other = order[2 * pair], order[2 * pair + 1]
        pot = (1 - saving) * (money[one] + money[other])
        share = (draw(step, pair + 1) >> uint64(11)) * 2.0**-53
        money[one] = saving * money[one] + share * pot
        money[other] = saving * money[other] + (1 - share) * pot


def saving_model(agents, saving):
    money, order = np.ones(agents), np.empty(agents, np.uint32)

    def advance(steps):
        for step in range(steps):
            permute(order, step)
            exchange(money, order, saving, step)

    return advance
