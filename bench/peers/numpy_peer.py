"""NumPy: the closed form on batches of pairs that stay in the cache, one row for each product."""

import numpy as np

from . import CAP

BATCH_NUMBERS = 24_000


def best_pairs(u, h):
    products, count = u.shape
    if products <= 8:
        i, j = np.triu_indices(products, 1)
        best = ((u[i] - u[j]) ** 2 / (h[i] + h[j])).argmax(axis=0)
        return i[best], j[best]
    tops = np.empty((products - 1, count))
    for i in range(products - 1):
        scores = u[i + 1 :] - u[i]
        scores *= scores
        scores /= h[i + 1 :] + h[i]
        scores.max(axis=0, out=tops[i])
    i, lanes = tops.argmax(axis=0), np.arange(count)
    return i, ((u - u[i, lanes]) ** 2 / (h + h[i, lanes])).argmax(axis=0)


class NumpyBarter:
    compiles = False

    def __init__(self, inventories, prices, nu):
        self.products = inventories.shape[1]
        self.state, self.nu = np.hstack([inventories, prices]), nu
        self.rng = np.random.default_rng(1)

    @property
    def inventories(self):
        return self.state[:, : self.products]

    def meet(self, pairs):
        size = max(64, BATCH_NUMBERS // self.products)
        for start in range(0, len(pairs), size):
            self.barter(pairs[start : start + size].T)

    def barter(self, sides):
        both = np.ascontiguousarray(self.state.take(sides, axis=0).transpose(0, 2, 1))
        n, p, lanes = both[:, : self.products], both[:, self.products :], np.arange(sides.shape[1])
        terms = (p * n) ** self.nu
        g = terms * (self.nu / terms.sum(axis=1, keepdims=True)) / n
        total = g[0] + g[1]
        u, h = (g[0] - g[1]) / total, (1 - self.nu) * (g / n).sum(axis=0) / total**2
        i, j = best_pairs(u, h)
        x = u[i, lanes] - u[j, lanes]
        bought, paid = np.where(x > 0, i, j), np.where(x > 0, j, i)
        g_bought, g_paid = total[bought, lanes], total[paid, lanes]
        room = np.minimum(n[1, bought, lanes] * g_bought, n[0, paid, lanes] * g_paid)
        q = np.minimum(np.abs(x) / (h[i, lanes] + h[j, lanes] + x * x / 2), CAP * room)
        sign = np.array([[1.0], [-1.0]])
        n[:, bought, lanes] += sign * (q / g_bought)
        n[:, paid, lanes] -= sign * (q / g_paid)
        p[:] = total / total[0]
        self.state[sides] = both.transpose(0, 2, 1)

    def advance(self, steps):
        agents = len(self.state)
        for _ in range(steps):
            self.meet(self.rng.permutation(agents)[: agents // 2 * 2].reshape(-1, 2))
