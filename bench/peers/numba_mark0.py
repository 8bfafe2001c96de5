"""Mark-0 as a serial program with no checks. Its loops have no branches, so that they vectorise."""

import math

import numpy as np
from numba import njit

from .numba_models import uniform


@njit(fastmath=True, error_model="numpy")
def run(price, output, demand, cash, alive, world, hiring, debt_limit, choosiness, first, steps):
    """Return the mean unemployment. `world` holds the savings and the price level."""
    count, (savings, level), appeal, jobless = len(price), world, np.empty(len(price)), 0.0
    made, value, living = output.sum(), (price * output).sum(), alive.sum()
    for step in range(first, first + steps):
        level = value / made if made > 0 else level
        jobless_each = max(count - made, 0) / max(living, 1)
        made = value = 0.0
        for k in range(count):
            gap, change = (demand[k] - output[k]) * alive[k], 0.1 * uniform(step, k)
            output[k] += min(0.1 * hiring * gap, jobless_each) if gap > 0 else 0.1 * gap
            rises, falls = (gap > 0) & (price[k] < level), (gap < 0) & (price[k] > level)
            price[k] *= 1 + (change if rises else -change if falls else 0.0)
            made += output[k]
            value += price[k] * output[k]
        unemployment, level = max(1 - made / count, 0), value / made if made > 0 else level
        jobless += unemployment
        appeals = 0.0
        for k in range(count):
            appeal[k] = alive[k] * math.exp(-choosiness / level * price[k])
            appeals += appeal[k]
        budget = 0.5 * (max(savings, 0) + made) / appeals
        deficit = spare = made = value = living = 0.0
        for k in range(count):
            demand[k] = budget * appeal[k] / price[k]
            profit = price[k] * min(output[k], demand[k]) - output[k]
            profit *= 0.98 if (profit > 0) & (cash[k] + profit > 0) else 1.0
            held, size = cash[k] + profit, unemployment * uniform(step, count + k)
            lives = (alive[k] > 0) & (held >= -debt_limit * output[k])
            revives = (not lives) & (uniform(step, 2 * count + k) < 0.1)
            output[k] = output[k] if lives else size if revives else 0.0
            cash[k] = held if lives else output[k]
            price[k], alive[k] = level if revives else price[k], lives | revives
            savings -= profit
            deficit += cash[k] - held
            spare += max(cash[k], 0.0)
            made += output[k]
            value += price[k] * output[k]
            living += alive[k]
        unpaid = min(max(deficit - savings, 0), max(deficit, 0), spare)
        savings += unpaid - deficit
        for k in range(count if unpaid > 0 else 0):
            cash[k] -= unpaid / spare * max(cash[k], 0.0)
    world[0], world[1] = savings, level
    return jobless / steps


def starting_from(firms, savings):
    """Return the arrays that `run` takes, from the firms' attributes."""
    names = "price", "output", "demand", "cash", "is_alive"
    return *(np.array(firms[name], float) for name in names), np.array([savings, 1.0])
