"""An index of satisfaction that the user gives by its derivatives."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _checks as checks
from ._checks import Floats
from ._core import engine
from ._machine import require_memory
from ._records import Records
from ._spec import function_name
from .utility import Utility

Agents = NDArray[np.intp]
Derivatives = Callable[[Floats, Floats, Agents], tuple[ArrayLike, ArrayLike]]

_BLOCK_NUMBERS = 1 << 16  # in a block's Hessians: large enough to amortise a call, yet cached
_NUDGE = 1e-5


class CustomUtility(Utility):
    """Any index of satisfaction.

    `derivatives(inventories, prices, agents)` gets a block of agents: two (agents, products)
    arrays in the user's units, and the agents' numbers. It returns the gradients, (agents,
    products), and the Hessians, (agents, products, products). If it fails, the step is undone.

    >>> def log_sum(inventories, prices, agents):
    ...     return 1 / inventories, -np.eye(2) / inventories[:, None] ** 2
    >>> CustomUtility(log_sum).check([[1.0, 2.0]], [[1.0, 0.5]])
    """

    def __init__(self, derivatives: Derivatives) -> None:
        if not callable(derivatives):
            raise TypeError(f"derivatives must be a function, not {checks.brief(derivatives)}")
        self.derivatives = derivatives

    def check(
        self,
        inventories: ArrayLike,
        prices: ArrayLike,
        *,
        index: Callable[[Floats, Floats, Agents], ArrayLike] | None = None,
        tolerance: float = 1e-6,
    ) -> None:
        """Raise ValueError unless the derivatives are sound at these agents' holdings and prices.

        The Hessian must be symmetric and be the gradient's derivative, and neither may depend on
        the products' units. Given the `index` itself, the gradient must be its derivative too.
        """
        n, p = np.broadcast_arrays(
            *(
                np.atleast_2d(checks.floats(name, values, checks.POSITIVE, ("agent", "product")))
                for name, values in (("inventories", inventories), ("prices", prices))
            )
        )
        tolerance = checks.number("tolerance", tolerance, checks.POSITIVE)
        p, agents = p / p[:, :1], np.arange(len(n))
        w, bend = self._free_of_units(n, p, agents)

        def require(given: Floats, expected: Floats, fault: str) -> None:
            errors = np.abs(given - expected).reshape(len(n), -1).max(axis=1) / w.sum(axis=1)
            if not errors.max() <= tolerance:
                raise ValueError(f"{fault}: off by {errors.max():.1e} for agent {errors.argmax()}")

        require(bend, bend.transpose(0, 2, 1), "the Hessian is not symmetric")
        for k, nudge in enumerate(np.eye(n.shape[1]) * _NUDGE):
            more, less = 1 + nudge, 1 - nudge
            rise = (
                self._free_of_units(n * more, p, agents)[0] / more
                - self._free_of_units(n * less, p, agents)[0] / less
            )
            fault = f"the Hessian is not the gradient's derivative by product {k}"
            require(bend[:, k], -rise / (2 * _NUDGE), fault)
            if index is not None:
                rise = np.subtract(index(n * more, p, agents), index(n * less, p, agents))
                fault = f"the gradient is not the index's derivative by product {k}"
                require(w[:, k], rise / (2 * _NUDGE), fault)
            units = np.where(nudge, 3.0, 1.0)
            scaled_w, scaled_bend = self._free_of_units(n * units, p / units * units[0], agents)
            fault = f"the index is not scale invariant: product {k}'s unit matters"
            require(scaled_w, w, fault)
            require(scaled_bend, bend, fault)

    def _free_of_units(self, n: Floats, p: Floats, agents: Agents) -> tuple[Floats, Floats]:
        """n_i g_i and -n_i n_j H_ij"""
        name = f"the custom utility {function_name(self.derivatives)}"
        try:
            result = self.derivatives(n, p, agents)
        except Exception as error:
            error.add_note(f"Raised by {name}, for agents {agents[0]} to {agents[-1]}.")
            raise
        if not isinstance(result, tuple | list) or len(result) != 2:
            raise TypeError(f"{name} must return (gradients, Hessians), not {checks.brief(result)}")
        gradient = _returned(name, "gradient", result[0], n.shape, checks.POSITIVE, agents)
        shape = (*n.shape, n.shape[1])
        hessian = _returned(name, "Hessian", result[1], shape, checks.FINITE, agents)
        return gradient * n, -(hessian * n[:, :, None]) * n[:, None, :]

    def _kernel(self, records: Records) -> engine.Utility:
        agents, products = records.holdings.shape
        require_memory(
            8 * agents * products * (products + 1),
            f"a custom utility's derivatives for {agents:,} agents",
            "use fewer agents, or a built-in utility",
        )
        weights, bends = np.empty((agents, products)), np.empty((agents, products, products))
        size = max(64, _BLOCK_NUMBERS // products**2)

        def tabulate() -> None:
            for start in range(0, agents, size):
                block = slice(start, min(start + size, agents))
                weights[block], bends[block] = self._free_of_units(
                    records.read("inventories", block),
                    records.read("prices", block),
                    np.arange(block.start, block.stop),
                )

        return engine.Tabulated(weights, bends.reshape(agents, -1), tabulate)


def _returned(
    name: str, what: str, values: Any, shape: tuple[int, ...], allowed: checks.Range, agents: Agents
) -> NDArray[Any]:
    array = checks.real_array(f"the {what}s of {name}", values)
    if array.shape != shape:
        raise ValueError(f"{name} must return {what}s of shape {shape}, not {array.shape}")
    where = checks.first_outside(array, allowed)
    if where is not None:
        raise ValueError(
            f"{name} must return a {what} that is {allowed.wording}, but gave "
            f"{array[where]} for agent {agents[where[0]]} and product {where[1]}"
        )
    return array
