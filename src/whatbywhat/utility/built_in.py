"""The built-in indices of satisfaction (section 3 of the paper)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._bridge.context import BuildContext
from .._bridge.records import Records
from .._core import engine
from .._support import checks
from .._support.checks import Floats
from .._support.products import ByProduct, Product, Products, by_product, reference
from .base import Utility, rows_of
from .demand import Demand, MixedDemand

_WEIGHT = checks.Range(1e-30, 1e30, "positive (from 1e-30 to 1e30)")


class CES(Utility):
    """The paper's index of satisfaction, with a constant elasticity of substitution.

    It is ``log(sum((p * n) ** nu))``, for an agent with the prices p and the holdings n.

    Parameters
    ----------
    nu : float, array_like or str
        Between 0 and 1, per agent. Near 0 agents heed their holdings, and near 1 their prices.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> ww.CES(nu=0.1)
    CES(nu=0.1)
    """

    def __init__(self, nu: ArrayLike) -> None:
        self.nu = checks.per_agent("nu", nu, _NU)

    @property
    def _spends_evenly(self) -> bool:
        return True

    def _exponents(self, agents: int, products: Products) -> Floats:
        return checks.for_agents("nu", self.nu, agents)

    def _build(self, context: BuildContext) -> engine.Utility:
        context.keep_in_step("nu", self.nu, context.records.nu)
        return engine.Ces()

    def _satisfaction(self, records: Records) -> Floats:
        return _log_ces_sum(records, self._opinions(records.products))

    def _of_rows(self, rows: NDArray[np.intp]) -> Self:
        return self._with({"nu": rows_of(self.nu, rows, 1)})

    def _demand(self, records: Records) -> Demand:
        return MixedDemand(records, np.zeros((1, len(records.products))))


class CobbDouglas(Utility):
    """The index ``sum(weights * log(n))`` of the holdings n, which ignores prices.

    Parameters
    ----------
    weights : array_like or mapping, optional
        Positive numbers by product, by agent and product, or in a mapping from products. By default
        all are 1.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> ww.CobbDouglas({"wheat": 0.8, "iron": 0.2})
    CobbDouglas(weights={'wheat': 0.8, 'iron': 0.2})
    """

    def __init__(self, weights: ArrayLike | Mapping[Any, float] | None = None) -> None:
        self.weights = _checked_weights(weights)

    def _exponents(self, agents: int, products: Products) -> Floats:
        _weight_table(self.weights, agents, products)
        return np.zeros(1)

    def _build(self, context: BuildContext) -> engine.Utility:
        weights = _weight_table(self.weights, context.agents, context.products)
        context.argument("weights", weights)
        return engine.CobbDouglas(weights)

    def _satisfaction(self, records: Records) -> Floats:
        return _weighted_logs(records, _weight_table(self.weights, len(records), records.products))

    @property
    def _uses_prices(self) -> bool:
        return False

    @property
    def _spends_evenly(self) -> bool:
        if isinstance(self.weights, dict):
            return set(self.weights.values()) <= {1}
        return self.weights is None or not np.ptp(np.atleast_1d(self.weights), axis=-1).any()

    def _of_rows(self, rows: NDArray[np.intp]) -> Self:
        return self._with({"weights": rows_of(self.weights, rows, 2)})

    def _demand(self, records: Records) -> Demand:
        return MixedDemand(records, _weight_table(self.weights, len(records), records.products))


class Mixed(Utility):
    """CES over an agent's substitutes, plus Cobb-Douglas over its other products.

    An agent's what-by-what matrix covers its substitutes alone.

    Parameters
    ----------
    nu : float, array_like or str
        Between 0 and 1, per agent. Near 1, the substitutes replace each other almost fully.
    substitutes : list or array_like of bool
        A list of products, or a mask by product, or by agent and product.
    weights : array_like or mapping, optional
        The positive weights of the other products: by product, by agent and product, or in a
        mapping from products. By default all are 1.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> ww.Mixed(0.5, ["wheat", "rye"], weights={"iron": 2})
    Mixed(nu=0.5, substitutes=['wheat', 'rye'], weights={'iron': 2.0})
    """

    def __init__(
        self,
        nu: ArrayLike,
        substitutes: ArrayLike | Sequence[Product],
        weights: ArrayLike | Mapping[Any, float] | None = None,
    ) -> None:
        self.nu = checks.per_agent("nu", nu, _NU)
        self.substitutes = _checked_substitutes(substitutes)
        self.weights = _checked_weights(weights)

    def _exponents(self, agents: int, products: Products) -> Floats:
        _weight_table(self.weights, agents, products)
        if isinstance(self.substitutes, np.ndarray):
            _require_lines("substitutes", self.substitutes, agents)
        self._opinions(products)
        return checks.for_agents("nu", self.nu, agents)

    def _opinions(self, products: Products) -> NDArray[np.bool_]:
        chosen = self.substitutes
        if isinstance(chosen, tuple):
            if len(chosen) == len(products) and set(chosen) <= {0, 1}:
                raise ValueError(
                    f"substitutes={list(chosen)} could be positions or a mask; "
                    "write a mask with True and False"
                )
            mask = np.zeros((1, len(products)), dtype=bool)
            mask[0, products.distinct_positions("substitutes", chosen)] = True
            return mask
        if chosen.ndim not in (1, 2) or chosen.shape[-1] != len(products):
            raise ValueError(
                f"substitutes has shape {chosen.shape}, but there are {len(products)} products"
            )
        return np.atleast_2d(np.asarray(chosen))

    def _build(self, context: BuildContext) -> engine.Utility:
        context.keep_in_step("nu", self.nu, context.records.nu)
        weights = _weight_table(self.weights, context.agents, context.products)
        weights = np.where(self._opinions(context.products), 0.0, weights)
        context.argument("weights", weights)
        return engine.Mixed(weights)

    def _satisfaction(self, records: Records) -> Floats:
        inside = self._opinions(records.products)
        weights = _weight_table(self.weights, len(records), records.products)
        return _log_ces_sum(records, inside) + _weighted_logs(records, np.where(inside, 0, weights))

    def _of_rows(self, rows: NDArray[np.intp]) -> Self:
        tables = {n: rows_of(getattr(self, n), rows, 2) for n in ("substitutes", "weights")}
        return self._with({"nu": rows_of(self.nu, rows, 1), **tables})

    def _demand(self, records: Records) -> Demand:
        weights = _weight_table(self.weights, len(records), records.products)
        return MixedDemand(records, np.where(self._opinions(records.products), 0.0, weights))


def _log_ces_sum(records: Records, inside: NDArray[np.bool_]) -> Floats:
    """Return the logarithm of the CES sum, which is 0 for an agent without substitutes."""
    logs = records.nu[:, None] * (records.read_log("inventories") + records.read_log("prices"))
    total = np.logaddexp.reduce(np.where(inside, logs, -np.inf), axis=1)
    return np.where(inside.any(axis=1), total, 0)


def _weighted_logs(records: Records, weights: Floats) -> Floats:
    return np.asarray((weights * records.read_log("inventories")).sum(axis=1))


_NU = checks.FRACTION._replace(above=1e-30)


def _checked_weights(weights: Any) -> ByProduct | None:
    return None if weights is None else by_product("weights", weights, _WEIGHT, "agent")


def _checked_substitutes(values: Any) -> tuple[Product, ...] | NDArray[np.bool_]:
    if getattr(values, "ndim", 1) == 1:
        items = checks.listed(
            "substitutes",
            values.values if hasattr(values, "dims") else values,
            "products or booleans",
        )
        if not any(isinstance(item, bool | np.bool_) or np.ndim(item) for item in items):
            return tuple(reference("substitutes", item) for item in items)
        values = values if hasattr(values, "ndim") else items
    return checks.booleans("substitutes", values, ("agent", "product"))


def _require_lines(name: str, table: NDArray[Any], agents: int) -> None:
    if table.ndim == 2 and len(table) != agents:
        raise ValueError(f"{name} has {len(table)} rows for {agents} agents; give one each")


def _weight_table(weights: ByProduct | None, agents: int, products: Products) -> Floats:
    table = products.expand("weights", {} if weights is None else weights, 1)
    _require_lines("weights", table, agents)
    return np.atleast_2d(table)
