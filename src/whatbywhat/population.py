"""The agents: what they hold, what they think it is worth, and what they want."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _checks as checks
from . import _matrices
from ._access import Access
from ._checks import Floats
from ._machine import require_memory
from ._products import Product, Products, by_product, distinct_labels
from ._records import Records
from .utility import CES, Utility

if TYPE_CHECKING:
    import xarray as xr

    from ._files.agent_table import Agents

Floor = ArrayLike | Mapping[Any, float] | None


class Population:
    """Agents with inventories and prices.

    `inventories` is (agents, products). `prices` is the same, or one row for all; only their
    ratios matter. `products` and `names` label the columns and the rows. Holdings must be
    positive: `floor`, for all products or by product, raises those from zero up to it.
    The arguments are copied.

    >>> population = Population([[1, 4], [2, 2]], [2, 1], utility=CES(0.5), products=["a", "b"])
    >>> population
    <Population: 2 agents, 2 products (a, b), CES(nu=0.5)>
    >>> population.matrices(0)
    array([[1. , 0.5],
           [2. , 1. ]])
    """

    def __init__(
        self,
        inventories: ArrayLike,
        prices: ArrayLike,
        *,
        utility: Utility,
        products: Sequence[Product] | None = None,
        names: Sequence[str] | None = None,
        floor: Floor = None,
    ) -> None:
        holdings = _table(inventories)
        nu = self._allocate(len(holdings), holdings.shape[1], utility, products, names)
        self._records.write_holdings(_sound_holdings(holdings, self._records.products, floor))
        self._records.write_prices(self._sound_prices(prices))
        self._finish(nu)

    def _allocate(self, agents: int, count: int, utility: Any, products: Any, names: Any) -> Floats:
        checks.instance("utility", utility, Utility, "an index such as CES(nu=0.5)")
        labels = Products(products, checks.integer("the number of products", count, 2))
        self._records = Records(agents, labels)
        self._utility: Utility = utility
        self._names = None if names is None else distinct_labels("names", names, agents)
        self._access = Access()
        return self.utility._exponents(agents, labels)

    def _finish(self, nu: Floats) -> None:
        self._records.nu[:] = nu
        self._records.choose_units()

    @classmethod
    def random(
        cls,
        agents: int,
        inventories: ArrayLike,
        prices: ArrayLike,
        *,
        utility: Utility,
        products: Sequence[Product] | None = None,
        seed: int,
    ) -> Self:
        """Draw holdings and prices uniformly, from one (low, high) per product in each list.

        >>> Population.random(100, [(1, 2), (4, 5)], [(1, 1), (1, 1.1)], utility=CES(0.5), seed=1)
        <Population: 100 agents, 2 products, CES(nu=0.5)>
        """
        holdings, rates = _ranges("inventories", inventories), _ranges("prices", prices)
        if len(rates) != len(holdings):
            raise ValueError(
                f"prices has {len(rates)} ranges and inventories {len(holdings)}; "
                "give one for each product in both"
            )
        agents, seed = checks.integer("agents", agents, 2), checks.valid_seed(seed)
        population = cls.__new__(cls)
        nu = population._allocate(agents, len(holdings), utility, products, None)
        population._records.draw(holdings, rates, seed)
        population._finish(nu)
        return population

    @classmethod
    def from_matrices(
        cls,
        inventories: ArrayLike,
        matrices: ArrayLike,
        *,
        utility: Utility,
        products: Sequence[Product] | None = None,
        names: Sequence[str] | None = None,
        floor: Floor = None,
        tolerance: float = 1e-6,
    ) -> Self:
        """Take prices from what-by-what matrices: one for each agent, or one for all.

        `matrices[agent, i, j]` is the units of i that one unit of j is worth. Each matrix must be
        consistent to the relative `tolerance`. Under `Mixed`, only the entries among an agent's
        substitutes are read.
        """
        tolerance = checks.number("tolerance", tolerance, checks.POSITIVE)
        population = cls._at_fundamental_prices(inventories, utility, products, names, floor)
        agents, count = population._records.holdings.shape
        given = checks.real_array("matrices", matrices)
        if given.shape not in ((count, count), (agents, count, count)):
            raise ValueError(
                f"matrices must have shape {(agents, count, count)}, or {(count, count)} "
                f"for all agents, but has {given.shape}"
            )
        population.prices = _matrices.to_prices(
            np.broadcast_to(given, (agents, count, count)),
            population._opinions(),
            population.fundamental_prices,
            population._records.products,
            tolerance,
        )
        return population

    @classmethod
    def from_csv(
        cls,
        path: str | PathLike[str],
        *,
        utility: Utility | None = None,
        products: Sequence[str] | None = None,
        floor: Floor = None,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> Self:
        """Read a table with one agent in each row.

        It has a column for each product and, optionally, `price_<product>`, `nu` and the agents'
        names. Prices default to the fundamental ones, and `utility` to CES with the table's nu.
        `products` picks and orders the columns. `encoding` and `decimal` ("." or ",") are needed
        only where the file is ambiguous, and then an error says so.
        """
        from ._files.agent_table import read_agents

        table = read_agents(path, products, encoding, decimal, zeros=floor is not None)
        return cls._from_table(path, table, utility, floor)

    @classmethod
    def _from_table(cls, path: object, table: "Agents", utility: Any, floor: Floor) -> Self:
        if utility is None:
            if table.nu is None:
                raise ValueError(f"{path} has no nu column; add one, or give a utility such as CES")
            utility = CES(table.nu)
        elif table.nu is not None and not np.all(getattr(utility, "nu", table.nu) == table.nu):
            raise ValueError(f"both {path} and the utility give nu; leave one of them out")
        population = cls._at_fundamental_prices(
            table.inventories, utility, table.products, table.names, floor
        )
        if table.prices is not None:
            population.prices = table.prices
        return population

    @classmethod
    def _at_fundamental_prices(
        cls, inventories: Any, utility: Utility, products: Any, names: Any, floor: Floor
    ) -> Self:
        holdings = _table(inventories)
        holdings = _sound_holdings(holdings, Products(products, holdings.shape[1]), floor)
        return cls(
            holdings, _fundamental(holdings), utility=utility, products=products, names=names
        )

    def __len__(self) -> int:
        return len(self._records.table)

    def __repr__(self) -> str:
        labels = self.products
        shown = ", ".join(map(str, labels[:5])) + (", ..." if len(labels) > 5 else "")
        named = f" ({shown})" if isinstance(labels[0], str) else ""
        return f"<Population: {len(self):,} agents, {len(labels)} products{named}, {self.utility}>"

    @property
    def products(self) -> tuple[Product, ...]:
        """The products' labels, or their positions if they have none."""
        return self._records.products.labels

    @property
    def names(self) -> tuple[str, ...] | None:
        """The agents' names, if they have any."""
        return self._names

    @property
    def utility(self) -> Utility:
        return self._utility

    @property
    def inventories(self) -> Floats:
        """A read-only (agents, products) snapshot. Assign to change the holdings."""
        with self._access.claim(write=False):
            return self._records.read("inventories")

    @inventories.setter
    def inventories(self, values: ArrayLike) -> None:
        holdings = _table(values)
        if holdings.shape != (shape := self._records.holdings.shape):
            raise ValueError(f"inventories must have shape {shape}, but has {holdings.shape}")
        self._change(
            Records.write_holdings, _sound_holdings(holdings, self._records.products, None)
        )

    @property
    def prices(self) -> Floats:
        """A read-only (agents, products) snapshot, in units of product 0. Assign to change."""
        with self._access.claim(write=False):
            return self._records.read("prices")

    @prices.setter
    def prices(self, values: ArrayLike) -> None:
        self._change(Records.write_prices, self._sound_prices(values))

    @property
    def log_inventories(self) -> Floats:
        """Natural logarithms, which stay finite when the inventories outgrow float64."""
        with self._access.claim(write=False):
            return self._records.read_log("inventories")

    @property
    def log_prices(self) -> Floats:
        with self._access.claim(write=False):
            return self._records.read_log("prices")

    @property
    def fundamental_prices(self) -> Floats:
        """The total of product 0 over the total of each product."""
        return _fundamental(self.inventories)

    def matrices(self, agents: ArrayLike | slice | None = None) -> Floats:
        """What-by-what matrices: [..., i, j] is the units of i that one unit of j is worth.

        `agents` is a number, a list or a slice, and all by default. Under `Mixed`, the entries
        that an agent has no opinion on are NaN.
        """
        if agents is None or isinstance(agents, slice):
            chosen = np.arange(*(agents or slice(None)).indices(len(self)))
        else:
            chosen = checks.positions("agents", agents, len(self))
        size = 8 * chosen.size * len(self.products) ** 2
        require_memory(size, f"{chosen.size:,} matrices", "ask for fewer agents")
        with self._access.claim(write=False):
            prices = self._records.read("prices", chosen)
        return checks.frozen(_matrices.from_prices(prices, self._opinions()[chosen]))

    def to_dataset(self) -> "xr.Dataset":
        """`log_inventory` and `log_price`, by agent and product."""
        import xarray as xr

        dims = ("agent", "product")
        return xr.Dataset(
            {"log_inventory": (dims, self.log_inventories), "log_price": (dims, self.log_prices)},
            {"product": list(self.products)}
            | ({} if self._names is None else {"name": ("agent", list(self._names))}),
        )

    def _opinions(self) -> NDArray[np.bool_]:
        records = self._records
        return np.broadcast_to(self._utility._opinions(records.products), records.holdings.shape)

    def _sound_prices(self, values: Any) -> NDArray[Any]:
        prices, shape = checks.real_array("prices", values), self._records.holdings.shape
        if prices.shape == (1, shape[1]):
            prices = prices[0]
        if prices.shape not in (shape, shape[1:]):
            raise ValueError(
                f"prices must have shape {shape}, or {shape[1:]} for all agents, "
                f"but has {prices.shape}"
            )
        _require_range("prices", prices, checks.POSITIVE, self._records.products)
        return prices

    def _change(self, write: Any, values: NDArray[Any]) -> None:
        """Work on a copy, so that a refused change leaves nothing behind."""
        with self._access.claim(write=True):
            changed = self._records.copy()
            write(changed, values)
            changed.choose_units()
            self._records.assign(changed.table, changed.units)

    def __copy__(self) -> Self:
        twin = type(self).__new__(type(self))
        with self._access.claim(write=False):
            twin.__dict__.update(self.__dict__, _records=self._records.copy(), _access=Access())
        return twin

    def __getstate__(self) -> dict[str, Any]:
        with self._access.claim(write=False):
            return self._stored(self._records.copy())

    def _stored(self, records: Records) -> dict[str, Any]:
        return {
            "records": records.table[:, : 2 * len(self.products)],
            "units": records.units,
            "products": self.products,
            "names": self._names,
            "utility": self._utility,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        table, units = state["records"], state["units"]
        self._allocate(len(table), len(units), state["utility"], state["products"], state["names"])
        self._records.assign(table, units)


def _table(inventories: Any) -> NDArray[Any]:
    holdings = checks.real_array("inventories", inventories)
    if holdings.ndim != 2:
        raise ValueError(f"inventories must be (agents, products), but has shape {holdings.shape}")
    return holdings


def _require_range(
    name: str, values: NDArray[Any], allowed: checks.Range, products: Products
) -> None:
    where = checks.first_outside(values, allowed)
    if where is None:
        return
    owner = f"agent {where[0]} has" if values.ndim == 2 else "all agents have"
    zero_holding = name == "inventories" and values[where] == 0
    raise ValueError(
        f"{name} must be positive and finite, but {owner} {values[where]} "
        f"for product {products.labels[where[-1]]!r}"
        + (
            "; to raise zeros to a small holding, pass floor=1e-9 or the like"
            if zero_holding
            else ""
        )
    )


def _sound_holdings(holdings: NDArray[Any], products: Products, floor: Floor) -> NDArray[Any]:
    if floor is not None:
        _require_range("inventories", holdings, checks.NOT_NEGATIVE, products)
        lowest = products.expand("floor", by_product("floor", floor, checks.POSITIVE), 0)
        holdings = np.maximum(holdings, lowest)
    _require_range("inventories", holdings, checks.POSITIVE, products)
    return holdings


def _fundamental(holdings: NDArray[Any]) -> Floats:
    # Summing shares of the largest holding cannot overflow.
    top = holdings.max(axis=0).astype(np.float64)
    totals = np.array([(column / most).sum() for column, most in zip(holdings.T, top, strict=True)])
    prices: Floats = totals[0] / totals * (top[0] / top)
    return prices


def _ranges(name: str, values: Any) -> Floats:
    ranges = checks.real_array(name, values).astype(np.float64)
    if ranges.ndim != 2 or ranges.shape[1] != 2:
        raise ValueError(
            f"{name} must list one (low, high) per product, not {checks.brief(values)}"
        )
    for product, (low, high) in enumerate(ranges.tolist()):
        if not (0 <= low <= high and checks.POSITIVE.holds(high)):
            raise ValueError(
                f"{name} has the range ({low}, {high}) for product {product}; "
                "it needs 0 <= low <= high, with high positive and finite"
            )
    return ranges
