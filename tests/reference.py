"""The paper's propositions as printed, one agent at a time, for any type of number.

Nothing here is tuned, and nothing is shared with the engine. With mpmath's numbers it runs at
any precision.
"""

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
