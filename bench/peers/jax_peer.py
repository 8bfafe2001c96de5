"""JAX: one jitted loop in float64, for an even number of agents.

Agents stay in the order of their last meeting, so a step gathers once and never scatters.
The shuffle comes from NumPy, as JAX's own sorts, which is far slower on a CPU.
"""

import jax
import jax.numpy as jnp
import numpy as np

from . import CAP

jax.config.update("jax_enable_x64", True)


def best_pairs(u, h):
    tops = ((u[:, :, None] - u[:, None]) ** 2 / (h[:, :, None] + h[:, None])).max(axis=2)
    i = tops.argmax(axis=1, keepdims=True)
    scores = (u - jnp.take_along_axis(u, i, 1)) ** 2 / (h + jnp.take_along_axis(h, i, 1))
    columns = jnp.arange(u.shape[1])
    return columns == i, columns == scores.argmax(axis=1, keepdims=True)


def barter(state, order, nu):
    products = state.shape[1] // 2
    both = state[order].reshape(2, -1, 2 * products)
    n, p = both[..., :products], both[..., products:]
    terms = jnp.exp(nu * jnp.log(p * n))
    g = nu * terms / (n * terms.sum(axis=2, keepdims=True))
    total = g[0] + g[1]
    u, h = (g[0] - g[1]) / total, (1 - nu) * (g / n).sum(axis=0) / total**2
    is_i, is_j = best_pairs(u, h)
    sign = is_i * 1.0 - is_j
    x = (sign * u).sum(axis=1, keepdims=True)
    flow = sign * x / (((is_i | is_j) * h).sum(axis=1, keepdims=True) + x * x / 2) / total
    given = jnp.maximum(-flow / n[0], flow / n[1]).max(axis=1, keepdims=True)
    flow *= CAP / jnp.maximum(given, CAP)
    p = total / total[:, :1]
    return jnp.vstack([jnp.hstack([n[0] + flow, p]), jnp.hstack([n[1] - flow, p])])


@jax.jit
def run(state, orders, nu):
    return jax.lax.scan(lambda state, order: (barter(state, order, nu), None), state, orders)[0]


class JaxBarter:
    def __init__(self, inventories, prices, nu):
        self.state, self.nu = jnp.asarray(np.hstack([inventories, prices])), nu
        self.rng = np.random.default_rng(1)

    @property
    def inventories(self):
        return np.asarray(self.state)[:, : self.state.shape[1] // 2]

    def meet(self, pairs):
        order = pairs.T.ravel()
        self.state = run(self.state, order[None], self.nu)[np.argsort(order)]

    def advance(self, steps):
        orders = self.rng.permuted(np.tile(np.arange(len(self.state)), (steps, 1)), axis=1)
        self.state = run(self.state, orders, self.nu).block_until_ready()
