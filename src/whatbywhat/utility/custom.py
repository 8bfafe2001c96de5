"""An index of satisfaction that the user gives by its derivatives."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._bridge.context import BuildContext
from .._bridge.declarations import Condition, PythonCall
from .._core import engine
from .._support import checks
from .._support.checks import Floats
from .._support.labels import Axes, Axis, labels_of
from .._support.machine import require_memory
from .._support.spec import function_name
from .base import Utility
from .curvature import wrong_curvature

Agents = NDArray[np.intp]
Derivatives = Callable[[Floats, Floats, Agents], tuple[ArrayLike, ArrayLike]]

_BLOCK_NUMBERS = 1 << 16  # in a block's Hessians: large enough to amortise a call, yet cached
_NUDGE = 1e-5


def _of_sources(
    derivatives: Derivatives, rows: Agents, inventories: Floats, prices: Floats, agents: Agents
) -> tuple[ArrayLike, ArrayLike]:
    """The function knows resampled agents by the rows that they came from."""
    return derivatives(inventories, prices, rows[agents])


class CustomUtility(Utility):
    """Any index of satisfaction, whose derivatives your Python function supplies.

    It is slower than a `Formula`, and has no exact flows.

    Parameters
    ----------
    derivatives : callable
        ``derivatives(inventories, prices, agents)`` gets some agents' holdings and prices, with a
        row for each, and their positions. It returns their gradients, by agent and product, and
        their Hessians, by agent and two products. If it fails, the step is undone.

    Examples
    --------
    >>> import numpy as np
    >>> import whatbywhat as ww
    >>> def log_sum(inventories, prices, agents):
    ...     return 1 / inventories, -np.eye(2) / inventories[:, None] ** 2
    >>> ww.CustomUtility(log_sum).check([[1.0, 2.0]], [[1.0, 0.5]])
    """

    _needs_python = True

    def __init__(self, derivatives: Derivatives) -> None:
        if not callable(derivatives):
            raise TypeError(f"derivatives must be a function, not {checks.brief(derivatives)}")
        self.derivatives = derivatives

    def _of_rows(self, rows: Agents) -> Self:
        return self._with({"derivatives": functools.partial(_of_sources, self.derivatives, rows)})

    def check(
        self,
        inventories: ArrayLike,
        prices: ArrayLike,
        *,
        index: Callable[[Floats, Floats, Agents], ArrayLike] | None = None,
        tolerance: float = 1e-6,
    ) -> None:
        """Test the derivatives at some agents' holdings and prices.

        The Hessian must be symmetric and be the gradient's derivative, and neither may depend on
        the products' units. The index must also curve so that there is a best amount of every swap.

        Parameters
        ----------
        inventories, prices : array_like
            By agent and product.
        index : callable, optional
            The index itself. If it is given, the gradient must be its derivative.
        tolerance : float
            The relative error that is allowed.

        Raises
        ------
        ValueError
            If a test fails. The message says which.

        Examples
        --------
        >>> import numpy as np
        >>> import whatbywhat as ww
        >>> def of_logs(holdings, prices, agents):
        ...     return 1 / holdings, -np.eye(2) / holdings[:, None] ** 2
        >>> ww.CustomUtility(of_logs).check([[1, 4], [4, 1]], [[1, 1], [1, 1]])
        """
        n, p = _sample(inventories, prices)
        tolerance = checks.number("tolerance", tolerance, checks.POSITIVE)
        p, agents = p / p[:, :1], np.arange(len(n))
        w, hessian = self._free_of_units(n, p, agents)

        def require(given: Floats, expected: Floats, fault: str) -> None:
            errors = np.abs(given - expected).reshape(len(n), -1).max(axis=1) / w.sum(axis=1)
            if not errors.max() <= tolerance:
                raise ValueError(f"{fault}: off by {errors.max():.1e} for agent {errors.argmax()}")

        require(hessian, hessian.transpose(0, 2, 1), "the Hessian is not symmetric")
        for k, nudge in enumerate(np.eye(n.shape[1]) * _NUDGE):
            more, less = 1 + nudge, 1 - nudge
            rise = (
                self._free_of_units(n * more, p, agents)[0] / more
                - self._free_of_units(n * less, p, agents)[0] / less
            )
            fault = f"the Hessian is not the gradient's derivative by product {k}"
            require(hessian[:, k], -rise / (2 * _NUDGE), fault)
            if index is not None:
                rise = np.subtract(index(n * more, p, agents), index(n * less, p, agents))
                fault = f"the gradient is not the index's derivative by product {k}"
                require(w[:, k], rise / (2 * _NUDGE), fault)
            units = np.where(nudge, 3.0, 1.0)
            scaled_w, scaled_hessian = self._free_of_units(n * units, p / units * units[0], agents)
            fault = f"the index is not scale invariant: product {k}'s unit matters"
            require(scaled_w, w, fault)
            require(scaled_hessian, hessian, fault)
        if fault := wrong_curvature(w, hessian, range(n.shape[1])):
            raise ValueError(f"the Hessian {fault}")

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

    def _build(self, context: BuildContext) -> engine.Utility:
        records, agents, products = context.records, context.agents, len(context.products)
        require_memory(
            8 * agents * products * (products + 1),
            f"a custom utility's derivatives for {agents:,} agents",
            "use fewer agents, or a built-in utility",
        )
        weights, hessians = np.empty((agents, products)), np.empty((agents, products, products))
        size, is_first_call = max(64, _BLOCK_NUMBERS // products**2), True
        blocks = [slice(start, min(start + size, agents)) for start in range(0, agents, size)]
        labels, name, has_warned = context.products.labels, function_name(self.derivatives), False

        def curves_rightly() -> bool:
            """A swap that curves the wrong way is never made, which would look like equilibrium."""
            nonlocal has_warned
            for block in blocks:
                if fault := wrong_curvature(weights[block], hessians[block], labels, block.start):
                    if not has_warned:
                        message = f"the Hessian of the custom utility {name} {fault}"
                        warnings.warn(message, RuntimeWarning, stacklevel=2)
                    has_warned = True
                    return False
            return True

        def tabulate() -> None:
            nonlocal is_first_call
            for block in blocks:
                weights[block], hessians[block] = self._free_of_units(
                    records.read("inventories", block),
                    records.read("prices", block),
                    np.arange(block.start, block.stop),
                )
            if is_first_call:
                curves_rightly()
            is_first_call = False

        context.declare(PythonCall(context.scope))
        context.declare(Condition(lambda time: curves_rightly()))
        return engine.Tabulated(weights, hessians.reshape(agents, -1), tabulate)


def _sample(inventories: Any, prices: Any) -> tuple[Floats, ...]:
    """Two (agents, products) arrays, with the prices in the order of the holdings' labels."""
    by = ("agent", "product")
    n = np.atleast_2d(np.asarray(checks.floats("inventories", inventories, checks.POSITIVE, by)))
    p = np.asarray(checks.floats("prices", prices, checks.POSITIVE, by))
    labels: list[Any] = labels_of(inventories) or []
    *_, rows, columns = [None, None, *labels]
    axes = Axes(Axis("agent", len(n), None, rows), Axis("product", n.shape[1], None, columns))
    return np.broadcast_arrays(n, axes.align("prices", prices, p, *by))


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
