"""Mesa: an object for each agent, with the closed form on plain floats, which beat tiny arrays."""

from itertools import combinations

import mesa
import numpy as np

from . import CAP


class Trader(mesa.Agent):
    def __init__(self, model, holdings, prices):
        super().__init__(model)
        self.n, self.p = holdings, prices

    def gradient(self, nu):
        terms = [(price * held) ** nu for price, held in zip(self.p, self.n, strict=False)]
        scale = nu / sum(terms)
        return [scale * term / held for term, held in zip(terms, self.n, strict=False)]

    def barter(self, other, nu, pairs):
        total, u, h = [], [], []
        for g, g2, n, n2 in zip(
            self.gradient(nu), other.gradient(nu), self.n, other.n, strict=False
        ):
            both = g + g2
            total.append(both)
            u.append((g - g2) / both)
            h.append((1 - nu) * (g / n + g2 / n2) / (both * both))
        best, i, j = 0.0, 0, 1
        for a, b in pairs:
            score = (u[a] - u[b]) ** 2 / (h[a] + h[b])
            if score > best:
                best, i, j = score, a, b
        if u[i] < u[j]:
            i, j = j, i
        x = u[i] - u[j]
        room = min(other.n[i] * total[i], self.n[j] * total[j])
        q = min(x / (h[i] + h[j] + x * x / 2), CAP * room)
        for k, flow in ((i, q / total[i]), (j, -q / total[j])):
            self.n[k] += flow
            other.n[k] -= flow
        self.p = other.p = total


class MesaBarter(mesa.Model):
    compiles = False

    def __init__(self, inventories, prices, nu):
        super().__init__(seed=1)
        self.nu, self.pairs = nu, list(combinations(range(inventories.shape[1]), 2))
        rows = zip(inventories.tolist(), prices.tolist(), strict=True)
        self.traders = [Trader(self, *row) for row in rows]

    @property
    def inventories(self):
        return np.array([trader.n for trader in self.traders])

    def meet(self, pairs):
        for a, b in pairs:
            self.traders[a].barter(self.traders[b], self.nu, self.pairs)

    def step(self):
        queue = iter(self.random.sample(self.traders, len(self.traders)))
        for trader, partner in zip(queue, queue, strict=False):
            trader.barter(partner, self.nu, self.pairs)

    def advance(self, steps):
        for _ in range(steps):
            self.step()
