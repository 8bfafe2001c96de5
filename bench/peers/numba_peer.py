"""Numba: parallel, fastmath and the closed form, compiled for each number of products.

An agent's numbers are adjacent, scratch lives on the stack, and the step loop is compiled too.
"""

import functools

import numpy as np
from numba import carray, njit, prange, types, uint64
from numba.core import cgutils
from numba.extending import intrinsic

from . import CAP
from .numba_pairing import draw, match_on_network, permute, shuffle_pairs

SERIAL_BELOW = 2000  # agent-products: threads cost more than they gain
CHUNKS = 64

compiled = functools.partial(njit, fastmath=True, error_model="numpy")
inlined = compiled(inline="always")


@intrinsic(prefer_literal=True)
def on_stack(context, size):
    def generate(target, builder, signature, arguments):
        kind = target.get_data_type(types.float64)
        return cgutils.alloca_once(builder, kind, size=size.literal_value)

    return types.CPointer(types.float64)(size), generate


@inlined
def gradient(state, agent, nu, g, products):
    inverse, total = 1 / state[agent, 0], 1.0
    g[0] = inverse
    for k in range(1, products):
        term = np.exp(nu * np.log(state[agent, products + k] * state[agent, k] * inverse))
        g[k] = term / state[agent, k]
        total += term
    for k in range(products):
        g[k] *= nu / total


@inlined
def search_in_order(u, h, products):
    best_i, best_j, above, below = 0, 1, 0.0, 1.0
    for i in range(products - 1):
        for j in range(i + 1, products):
            square, curve = (u[i] - u[j]) ** 2, h[i] + h[j]
            if square * below > above * curve:
                best_i, best_j, above, below = i, j, square, curve
    return best_i, best_j


@inlined
def search_by_rows(u, h, products):
    """Every pair. A vector pass tells whether a row holds a better one; few do."""
    best_i, best_j, best = 0, 1, 0.0
    for i in range(products - 1):
        better, rest_u, rest_h = False, u[i + 1 :], h[i + 1 :]
        for j in range(len(rest_u)):
            better |= (u[i] - rest_u[j]) ** 2 > best * (h[i] + rest_h[j])
        if better:
            for j in range(i + 1, products):
                if (u[i] - u[j]) ** 2 > best * (h[i] + h[j]):
                    best_i, best_j, best = i, j, (u[i] - u[j]) ** 2 / (h[i] + h[j])
    return best_i, best_j


@inlined
def best_partner(u, h, i, products):
    partner, best = i, 0.0
    for j in range(products):
        if (u[i] - u[j]) ** 2 > best * (h[i] + h[j]):
            partner, best = j, (u[i] - u[j]) ** 2 / (h[i] + h[j])
    return partner, best


@inlined
def search_pruned(u, h, products):
    """The engine's bound, ported: only a product with half the best score can beat it."""
    a, _ = best_partner(u, h, np.argmin(h), products)
    b, best = best_partner(u, h, a, products)
    pivot = (u[a] * h[b] + u[b] * h[a]) / (h[a] + h[b])
    for i in range(products):
        if (u[i] - pivot) ** 2 > 0.5 * best * h[i]:
            j, score = best_partner(u, h, i, products)
            if score > best:
                a, b, best = i, j, score
    return a, b


@functools.cache
def barter_kernel(products, parallel, pruned=False):
    search = search_pruned if pruned else search_in_order if products < 12 else search_by_rows
    chunks = CHUNKS if parallel else 1

    @compiled
    def meet(state, order, nu):
        g, g2 = carray(on_stack(products), products), carray(on_stack(products), products)
        u, h = carray(on_stack(products), products), carray(on_stack(products), products)
        for pair in range(len(order) // 2):
            a, b = order[2 * pair], order[2 * pair + 1]
            gradient(state, a, nu, g, products)
            gradient(state, b, nu, g2, products)
            for k in range(products):
                inverse = 1 / (g[k] + g2[k])
                u[k] = (g[k] - g2[k]) * inverse
                h[k] = (1 - nu) * (g[k] / state[a, k] + g2[k] / state[b, k]) * inverse * inverse
                g[k], g2[k] = g[k] + g2[k], inverse
            for k in range(1, products):
                state[a, products + k] = state[b, products + k] = g[k] * g2[0]
            i, j = search(u, h, products)
            if u[i] < u[j]:
                i, j = j, i
            x = u[i] - u[j]
            q = x / (h[i] + h[j] + x * x / 2)
            q = min(q, CAP * min(state[b, i] * g[i], state[a, j] * g[j]))
            state[a, i] += q * g2[i]
            state[b, i] -= q * g2[i]
            state[a, j] -= q * g2[j]
            state[b, j] += q * g2[j]

    @compiled(parallel=parallel)
    def barter(state, order, nu):
        size = 2 * -(-(len(order) // 2) // chunks)
        for chunk in prange(chunks):
            meet(state, order[chunk * size : (chunk + 1) * size], nu)

    pair_up = permute if parallel else shuffle_pairs

    @compiled
    def run(state, order, nu, first, steps):
        for step in range(first, first + steps):
            pair_up(order, step)
            barter(state, order, nu)

    return barter, run


@compiled(parallel=True)
def produce(state, nu, rate):
    """Section 5.4's two recipes, written out."""
    for a in prange(len(state)):
        g = carray(on_stack(3), 3)
        gradient(state, a, nu, g, 3)
        made, used, above, below = 0, 1, 0.0, 1.0
        for output in (1, 0):
            source = 1 - output
            slope = g[output] - rate * g[source]
            own = g[output] / state[a, output] + rate * rate * g[source] / state[a, source]
            curve = slope * slope + (1 - nu) * own
            if slope > 0 and slope * slope * below > above * above * curve:
                made, used, above, below = output, source, slope, curve
        amount = min(above / below, CAP * state[a, used] / rate)
        state[a, made] += amount
        state[a, used] -= rate * amount


@compiled(parallel=True)
def draw_beliefs(log_beliefs, mu, sigma, step):
    """Box and Muller's transform, using both of its normals."""
    for pair in prange(len(log_beliefs) // 2):
        first = ((draw(step, 2 * pair) >> uint64(11)) + 0.5) * 2.0**-53
        angle = (draw(step, 2 * pair + 1) >> uint64(11)) * (2 * np.pi * 2.0**-53)
        radius = sigma * np.sqrt(-2 * np.log(first))
        log_beliefs[2 * pair] = mu + radius * np.cos(angle)
        log_beliefs[2 * pair + 1] = mu + radius * np.sin(angle)


@compiled(parallel=True)
def clear_market(state, log_beliefs, nu, last):
    """Beliefs stay logarithms, which saves an exponential; the prices' columns hold demand."""
    wants, waries = 0.0, 0.0
    for a in prange(len(state)):
        ratio = state[a, 1] / state[a, 0]
        odds = np.exp(nu * (np.log(last * ratio) + log_beliefs[a]))
        want = state[a, 1] / ((1 - nu) * (1 + odds))
        state[a, 2], state[a, 3] = want, want * ratio / odds
        wants += want
        waries += state[a, 3]
    close = (last + wants / waries) / 2
    for a in prange(len(state)):
        bought = state[a, 2] - close * state[a, 3]
        bought = min(max(bought, -CAP * state[a, 1]), CAP * state[a, 0] / close)
        state[a, 1] += bought
        state[a, 0] -= close * bought
    return close


class NumbaBarter:
    pruned = False

    def __init__(self, inventories, prices, nu):
        agents, self.products = inventories.shape
        self.state, self.nu, self.time = np.hstack([inventories, prices]), nu, 0
        self.order = np.arange(agents, dtype=np.uint32)
        parallel = inventories.size >= SERIAL_BELOW
        self.barter, self.run = barter_kernel(self.products, parallel, self.pruned)

    @property
    def inventories(self):
        return self.state[:, : self.products]

    def meet(self, pairs):
        self.barter(self.state, pairs.astype(np.uint32).ravel(), self.nu)

    def advance(self, steps):
        self.run(self.state, self.order, self.nu, self.time, steps)
        self.time += steps


class NumbaPrunedBarter(NumbaBarter):
    pruned = True


class NumbaMoney(NumbaBarter):
    rate = 0.95

    def meet(self, pairs):
        produce(self.state, self.nu, self.rate)
        super().meet(pairs)

    def advance(self, steps):
        for _ in range(steps):
            produce(self.state, self.nu, self.rate)
            super().advance(1)


class NumbaNetwork(NumbaBarter):
    def __init__(self, inventories, prices, nu, edges):
        super().__init__(inventories, prices, nu)
        ends = np.concatenate([edges, edges[:, ::-1]])
        self.neighbours = ends[np.argsort(ends[:, 0]), 1].astype(np.uint32)
        self.starts = np.append(0, np.bincount(ends[:, 0], minlength=len(inventories)).cumsum())
        self.turns = self.order.copy()

    def match(self):
        self.time += 1
        return match_on_network(self.order, self.turns, self.starts, self.neighbours, self.time)

    def advance(self, steps):
        for _ in range(steps):
            self.barter(self.state, self.match(), self.nu)


class NumbaMarket:
    """Product 0 is cash, and product 1 the asset."""

    mu, sigma = 4.0, 2.0

    def __init__(self, inventories, prices, nu):
        self.state, self.nu = np.hstack([inventories, prices]), nu
        self.log_beliefs, self.price, self.time = np.empty(len(inventories)), 1.0, 0

    def trade(self, log_beliefs):
        self.price = clear_market(self.state, log_beliefs, self.nu, self.price)

    def advance(self, steps):
        for _ in range(steps):
            self.time += 1
            draw_beliefs(self.log_beliefs, self.mu, self.sigma, self.time)
            self.trade(self.log_beliefs)
