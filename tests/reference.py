"""The paper's propositions as printed, one agent at a time, for any type of number.

Nothing here is tuned, and nothing is shared with the engine. With mpmath's numbers it runs at
any precision.
"""

import math
from dataclasses import dataclass
from itertools import combinations

CAP = 0.9


@dataclass
class Agent:
    """CES over the substitutes (by default all products), Cobb-Douglas over the rest."""

    n: list
    p: list
    nu: float
    substitutes: list | None = None
    weights: list | None = None

    def derivatives(self):
        n, nu, products = self.n, self.nu, range(len(self.n))
        inside = [i for i in products if self.substitutes is None or self.substitutes[i]]
        total = sum((self.p[i] * n[i]) ** nu for i in inside)
        g = [
            nu * (self.p[i] * n[i]) ** nu / (n[i] * total)
            if i in inside
            else self.weights[i] / n[i]
            for i in products
        ]
        hessian = [
            [-g[i] * g[j] if {i, j} <= set(inside) else 0 for j in products] for i in products
        ]
        for i in products:
            hessian[i][i] -= (1 - nu if i in inside else 1) * g[i] / n[i]
        return g, hessian

    def receive(self, flow, scale):
        self.n = [held + scale * change for held, change in zip(self.n, flow, strict=True)]

    def adopt(self, g):
        self.p = [slope / g[0] for slope in g]

    def capped_scale(self, flow):
        given = max(-change / held for held, change in zip(self.n, flow, strict=True))
        return CAP / given if given > CAP else 1


def bracket(g, hessian, i, j):
    return 2 * g[i] * g[j] * hessian[i][j] - hessian[i][i] * g[j] ** 2 - hessian[j][j] * g[i] ** 2


def two_way_flow(size, i, amount_i, j, amount_j):
    return [amount_i if k == i else amount_j if k == j else 0 for k in range(size)]


def barter(alpha, beta):
    """Proposition 2: the gain, and a function that carries it out and returns the pair."""
    (g_a, h_a), (g_b, h_b) = alpha.derivatives(), beta.derivatives()
    products = range(len(g_a))
    g = [g_a[i] + g_b[i] for i in products]
    d = [g_a[i] - g_b[i] for i in products]
    hessian = [[h_a[i][j] + h_b[i][j] for j in products] for i in products]
    gain, pair, flow = 0, None, [0] * len(g)
    for i, j in combinations(products, 2):
        x, curvature = d[i] * g[j] - g[i] * d[j], bracket(g, hessian, i, j)
        if curvature > 0 and x**2 / (4 * curvature) > gain:
            gain, pair = x**2 / (4 * curvature), (i, j)
            flow = two_way_flow(len(g), i, g[j] * x / curvature, j, -g[i] * x / curvature)

    def carry_out():
        scale = min(alpha.capped_scale(flow), beta.capped_scale([-change for change in flow]))
        for agent, sign in ((alpha, 1), (beta, -1)):
            agent.receive(flow, sign * scale)
            agent.adopt(g)
        return pair

    return gain, carry_out


def produce(agent, recipes):
    """Proposition 3. A recipe is a vector: 1 for the output, minus the rate for each input."""
    g, hessian = agent.derivatives()
    products = range(len(g))
    gain, flow = 0, [0] * len(g)
    for v in recipes:
        slope = sum(g[i] * v[i] for i in products)
        curvature = -sum(v[i] * hessian[i][j] * v[j] for i in products for j in products)
        if slope > 0 and curvature > 0 and slope**2 / (2 * curvature) > gain:
            gain, flow = slope**2 / (2 * curvature), [slope / curvature * part for part in v]
    return gain, lambda: agent.receive(flow, agent.capped_scale(flow))


def demand_line(agent, asset, cash):
    """J g_asset and J g_cash, and J."""
    g, hessian = agent.derivatives()
    transport = g[cash] ** 2 / bracket(g, hessian, asset, cash)
    return transport * g[asset], transport * g[cash], transport


def trade_at_rate(agent, asset, cash, price):
    """Proposition 1."""
    want, wary, transport = demand_line(agent, asset, cash)
    bought = want - price * wary
    flow = two_way_flow(len(agent.n), asset, bought, cash, -price * bought)

    def carry_out():
        agent.adopt(agent.derivatives()[0])
        agent.receive(flow, agent.capped_scale(flow))

    return bought**2 / (2 * transport), carry_out


def market(agents, asset, cash, last_price, expected):
    """Proposition 4. `expected` is each agent's belief, or None for its own prices."""
    for agent, belief in zip(agents, expected, strict=True):
        if belief is not None:
            agent.p[asset] = belief * agent.p[cash]
    lines = [demand_line(agent, asset, cash) for agent in agents]
    excess = sum(want - last_price * wary for want, wary, _ in lines)
    close = last_price + excess / (2 * sum(wary for _, wary, _ in lines))
    for agent, belief in zip(agents, expected, strict=True):
        kept = [price / agent.p[0] for price in agent.p]
        trade_at_rate(agent, asset, cash, close)[1]()
        if belief is not None:
            agent.p = kept
    return close


def lend(one, other, patience, product):
    """A pair's loan market. Returns the borrower, the lender, the amount and the rate."""
    held = one.n[product], other.n[product]
    rate = sum((1 - b) * n for b, n in zip(patience, held, strict=True))
    rate /= sum(b * n for b, n in zip(patience, held, strict=True))
    borrowed = (1 - patience[0]) * (1 + rate) * held[0] / rate - held[0]
    one.n[product] += borrowed
    other.n[product] -= borrowed
    return (one, other, borrowed, rate) if borrowed > 0 else (other, one, -borrowed, rate)


def settle(loans, product):
    """Returns the share of what was due that went unpaid."""
    due = unpaid = 0
    for borrower, lender, amount, rate in loans:
        owed = amount * (1 + rate)
        paid = min(owed, CAP * borrower.n[product])
        borrower.n[product] -= paid
        lender.n[product] += paid
        due, unpaid = due + owed, unpaid + owed - paid
    return unpaid / due if due else 0


@dataclass
class Herd:
    """Franke and Westerhoff's camps, with their estimates."""

    opening: float
    mean_belief: float = 0
    chance: float = 0.5
    share: float = 0.5

    def expect(self, agents, closes, normals, tosses):
        x, r = math.log(closes[-1] / self.opening), math.log(closes[-1] / closes[-2])
        demand = {True: -0.12 * x + 0.758 * normals[0], False: 1.5 * r + 2.087 * normals[1]}
        camps = [toss < self.chance for toss in tosses]
        beliefs = [
            self.mean_belief + 2 * 0.01 / agent.nu * demand[camp]
            for agent, camp in zip(agents, camps, strict=True)
        ]
        self.mean_belief, self.share = sum(beliefs) / len(agents), sum(camps) / len(agents)
        self.chance = 1 / (1 + math.exp(0.327 - 1.79 * (2 * self.share - 1) - 18.43 * x**2))
        return [self.opening * math.exp(belief) for belief in beliefs]


def draw(key, counter):
    """The engine's hash, in Python's integers."""
    z = (key[0] + counter * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64 ^ key[1]
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def key_of(seed, *labels):
    key = draw((0x243F6A8885A308D3, 0x13198A2E03707344), seed), seed
    for label in labels:
        key = draw(key, 2 * label), draw(key, 2 * label + 1)
    return key


def uniform(key, counter):
    return ((draw(key, counter) >> 12) + 0.5) / 2**52


def uniforms(count, *stream):
    return [uniform(key_of(*stream), counter) for counter in range(count)]


def two_normals(*stream):
    first, second = uniforms(2, *stream)
    radius, angle = math.sqrt(-2 * math.log(first)), math.pi * (2 * second - 1)
    return radius * math.cos(angle), radius * math.sin(angle)
