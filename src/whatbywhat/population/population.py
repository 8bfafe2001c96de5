"""The Population class."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Callable, Mapping, MutableMapping, Sequence
from contextlib import suppress
from os import PathLike
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._bridge.assignment import assigning
from .._bridge.records import Records
from .._support import checks, spec
from .._support.assignable import Assignable
from .._support.checks import Floats
from .._support.labels import Axes
from .._support.machine import require_memory
from .._support.notebook import summary_table
from .._support.products import Product, Products, reference
from .._support.references import snapshot_of
from .._support.tables import PRODUCTS
from ..utility import CES, Utility
from . import exports, floors, inputs, resampling
from . import matrices as what_by_what
from .floors import Floor
from .valuation import Prices, prices_of

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from .._files.agent_table import AgentTable

Kind = TypeVar("Kind", bound="Population")


class Population:
    """Agents with holdings and prices. The arguments are copied.

    Parameters
    ----------
    inventories : array_like
        Positive holdings, with a row for each agent and a column for each product. Labels from
        pandas are matched with the products and the names.
    prices : array_like
        The same, or one row for all agents. Only their ratios matter.
    utility : CES, CobbDouglas, Mixed, Formula or CustomUtility
        The agents' index of satisfaction.
    products : list of str, optional
        The labels of the columns.
    names : list, optional
        The labels of the rows.
    floor : float, array_like or Relative, optional
        Holdings from zero up to this are raised to it. It is for all products, or by product.
    attributes : mapping, optional
        Further columns by agent: numbers, vectors, or labels such as a region. A vector that is
        given as a DataFrame keeps its columns' labels, which may be the products.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> holdings = [[1, 4], [2, 2]]
    >>> population = ww.Population(holdings, [2, 1], utility=ww.CES(0.5), products=["a", "b"])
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
        attributes: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        holdings, known, axes = inputs.labelled_holdings(inventories, products, names)
        inputs.add_attributes(axes, attributes)
        self._fill(holdings, prices, utility, known, axes, floor)

    def _fill(
        self, holdings: Any, prices: Any, utility: Any, known: Products, axes: Axes, floor: Floor
    ) -> None:
        utility, nu = _fitted(utility, known, axes)
        records = Records(known, axes)
        inputs.write_holdings(records, holdings, floor)
        records.write_prices(inputs.sound_prices(prices, known, axes))
        records.nu[:] = nu
        records.choose_units()
        self._records: Records = records
        self._utility: Utility = utility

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
        attributes: Mapping[str, ArrayLike] | None = None,
    ) -> Self:
        """Draw holdings and prices uniformly.

        Parameters
        ----------
        agents : int
            How many there are.
        inventories, prices : list of pairs
            For each product, the (low, high) of the draw.
        utility : CES, CobbDouglas, Mixed, Formula or CustomUtility
            The agents' index of satisfaction.
        products : list of str, optional
            The products' labels.
        seed : int
            It fixes the draws.
        attributes : mapping, optional
            Further columns by agent: numbers, vectors, or labels such as a region.

        Returns
        -------
        Population
            The agents.

        Examples
        --------
        >>> import whatbywhat as ww
        >>> holdings, prices = [(1, 2), (4, 5)], [(1, 1), (1, 1.1)]
        >>> ww.Population.random(100, holdings, prices, utility=ww.CES(0.5), seed=1)
        <Population: 100 agents, 2 products, CES(nu=0.5)>
        """
        holdings, rates, known = inputs.ranges_by_product(inventories, prices, products)
        agents, seed = checks.integer("agents", agents, 2), checks.valid_seed(seed)

        def draw(records: Records) -> None:
            records.draw(holdings, rates, seed)

        axes = inputs.axes_of(agents, known, None)
        inputs.add_attributes(axes, attributes)
        population = filled_in_place(cls, known, axes, utility, draw)
        records_of(population).choose_units()
        return population

    @classmethod
    def from_attributes(
        cls, attributes: Mapping[str, ArrayLike], *, names: Sequence[str] | None = None
    ) -> Self:
        """Make agents with no products, prices or utility, for models that consist of rules.

        Parameters
        ----------
        attributes : mapping
            Each has a value for each agent, or one for all, or a row for each agent. Its
            numbers may be zero or negative.
        names : list, optional
            The agents' names.

        Returns
        -------
        Population
            The agents.

        Examples
        --------
        >>> import whatbywhat as ww
        >>> ww.Population.from_attributes({"money": [3, 0, -1], "age": 20})
        <Population: 3 agents with money, age>
        """
        return _without_products(cls, inputs.axes_of_attributes(attributes, names))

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
        attributes: Mapping[str, ArrayLike] | None = None,
    ) -> Self:
        """Take the agents' prices from what-by-what matrices.

        Parameters
        ----------
        inventories : array_like
            Positive holdings, with a row for each agent and a column for each product.
        matrices : array_like
            One for each agent, or one for all. The entry [i, j] is the units of i that one unit of
            j is worth. Under `Mixed`, only those among an agent's substitutes are read.
        utility : CES, CobbDouglas, Mixed, Formula or CustomUtility
            The agents' index of satisfaction.
        products : list of str, optional
            The products' labels.
        names : list, optional
            The agents' labels.
        floor : float, array_like or Relative, optional
            Holdings from zero up to this are raised to it. It is for all products, or by product.
        tolerance : float
            The relative error to which each matrix must be consistent.
        attributes : mapping, optional
            Further columns by agent: numbers, vectors, or labels such as a region.

        Returns
        -------
        Population
            The agents.

        Examples
        --------
        >>> import whatbywhat as ww
        >>> matrix = [[1, 2], [0.5, 1]]  # a unit of product 1 is worth two of product 0
        >>> ww.Population.from_matrices([[1, 4], [4, 1]], matrix, utility=ww.CES(0.5)).prices
        array([[1., 2.],
               [1., 2.]])
        """
        tolerance = checks.number("tolerance", tolerance, checks.POSITIVE)
        holdings, known, axes = inputs.labelled_holdings(inventories, products, names)
        inputs.add_attributes(axes, attributes)
        population = _at_fundamental_prices(cls, holdings, known, axes, utility, floor)
        records = records_of(population)
        agents, count = records.holdings.shape
        given = checks.real_array("matrices", matrices)
        given = records.axes.align("matrices", matrices, given, "agent", "product", "product")
        if given.shape not in ((count, count), (agents, count, count)):
            raise ValueError(
                f"matrices must have shape {(agents, count, count)}, or {(count, count)} "
                f"for all agents, but has {given.shape}"
            )
        population.prices = what_by_what.to_prices(
            np.broadcast_to(given, (agents, count, count)),
            _opinions(population),
            population.fundamental_prices,
            records.products,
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
        header_row: int | None = None,
    ) -> Self:
        """Read a table with one agent in each row.

        Parameters
        ----------
        path : path
            The file. It has a column for each product and, optionally, ``price_<product>``, ``nu``
            and the agents' names. Prices default to the fundamental ones.
        utility : utility, optional
            The default is `CES` with the table's nu.
        products : list, optional
            The columns that hold products, in order. The others become attributes, so with an empty
            list all do.
        floor : float, array_like or Relative, optional
            Holdings from zero up to this are raised to it. It is for all products, or by product.
        encoding : str, optional
            The file's encoding. It is needed only if an error asks for it.
        decimal : {".", ","}, optional
            Its decimal mark, likewise.
        header_row : int, optional
            The row that holds the columns' labels, where the file's first line is row 1. All
            rows above it are skipped. By default it is the first row that is no title or remark.

        Returns
        -------
        Population
            The agents.

        Examples
        --------
        >>> import whatbywhat as ww
        >>> with open("agents.csv", "w") as file:
        ...     print("name,tea,rice", "Ann,1,4", "Bob,4,1", sep="\\n", file=file)
        >>> ww.Population.from_csv("agents.csv", utility=ww.CES(0.5))
        <Population: 2 agents, 2 products (tea, rice), CES(nu=0.5)>
        """
        from .._files.agent_table import read_agents

        table = read_agents(path, products, encoding, decimal, header_row, zeros=floor is not None)
        return from_table(cls, path, table, utility, floor)

    @classmethod
    def from_dataframe(
        cls,
        frame: pd.DataFrame,
        *,
        utility: Utility | None = None,
        products: Sequence[Product] | None = None,
        floor: Floor = None,
    ) -> Self:
        """Take one agent from each row of a table in memory.

        Parameters
        ----------
        frame : pandas, Polars or Arrow table
            With the columns of `from_csv`. Its index names the agents, unless it only numbers the
            rows.
        utility : utility, optional
            The default is `CES` with the frame's column ``nu``.
        products : list, optional
            The columns that hold products, in order. The others become attributes, so with an empty
            list all do.
        floor : float, array_like or Relative, optional
            Holdings from zero up to this are raised to it. It is for all products, or by product.

        Returns
        -------
        Population
            The agents.

        Examples
        --------
        >>> import pandas as pd
        >>> import whatbywhat as ww
        >>> frame = pd.DataFrame({"tea": [1, 4], "rice": [4, 1], "nu": [0.3, 0.5]})
        >>> ww.Population.from_dataframe(frame).products
        ('tea', 'rice')
        """
        from .._files.frame_table import read_frame

        table = read_frame(frame, products, zeros=floor is not None)
        return from_table(cls, "the frame", table, utility, floor)

    def __len__(self) -> int:
        return len(self._records)

    def __repr__(self) -> str:
        labels = self.products
        if not labels:
            attributes = ", ".join(self._records.axes.attributes)
            return f"<Population: {len(self):,} agents with {attributes}>"
        shown = ", ".join(map(str, labels[:5])) + (", ..." if len(labels) > 5 else "")
        named = f" ({shown})" if isinstance(labels[0], str) else ""
        return f"<Population: {len(self):,} agents, {len(labels)} products{named}, {self.utility}>"

    def _repr_html_(self) -> str:
        return summary_table("Population", summary_of(self))

    @property
    def products(self) -> tuple[Product, ...]:
        """The products' labels, or their positions if they have none."""
        return self._records.products.labels

    @property
    def names(self) -> tuple[str, ...] | tuple[int, ...] | None:
        """The agents' names, if they have any."""
        agents = self._records.axes.agent
        if agents.names is None:
            return None
        return tuple(map(int, agents.names)) if agents.has_number_names else tuple(agents.names)

    @property
    def attributes(self) -> MutableMapping[str, Any]:
        """A read-only snapshot of each further column. Assign to a name to change that column.

        Examples
        --------
        >>> import whatbywhat as ww
        >>> people = ww.Population.from_attributes({"money": [3.0, 4.0]})
        >>> people.attributes["money"] = people.attributes["money"] / 2
        >>> people.attributes["money"]
        array([1.5, 2. ])
        """
        axes = self._records.axes
        with self._records.guard.claim(write=False):
            columns = {name: snapshot_of(column, axes) for name, column in axes.attributes.items()}
        return Assignable(columns, self._assign_attribute)

    @property
    def utility(self) -> Utility:
        """The index of satisfaction, or None for agents without products.

        It has the values that rules have since given to the attributes that it names.
        """
        if not self.products:
            return self._utility
        with suppress(ValueError):  # a rule has failed by setting one out of range
            self._utility = self._utility._aligned(self._records.axes)
        return self._utility

    @property
    def inventories(self) -> Floats:
        """A read-only (agents, products) snapshot. Assign to change the holdings."""
        with self._records.guard.claim(write=False):
            return self._records.read("inventories")

    @inventories.setter
    def inventories(self, values: ArrayLike) -> None:
        records = self._records
        records.require_products("population.inventories")
        holdings = records.axes.align(
            "inventories", values, inputs.table(values), "agent", "product"
        )
        if holdings.shape != (shape := records.holdings.shape):
            raise ValueError(f"inventories must have shape {shape}, but has {holdings.shape}")
        self._change(lambda changed: inputs.write_holdings(changed, holdings, None))

    @property
    def prices(self) -> Floats:
        """A read-only (agents, products) snapshot, in units of product 0. Assign to change."""
        with self._records.guard.claim(write=False):
            return self._records.read("prices")

    @prices.setter
    def prices(self, values: ArrayLike) -> None:
        self._records.require_products("population.prices")
        prices = inputs.sound_prices(values, self._records.products, self._records.axes)
        self._change(lambda changed: changed.write_prices(prices))

    @property
    def log_inventories(self) -> Floats:
        """The holdings' natural logarithms, which stay finite however an economy grows."""
        with self._records.guard.claim(write=False):
            return self._records.read_log("inventories")

    @property
    def log_prices(self) -> Floats:
        """The prices' natural logarithms."""
        with self._records.guard.claim(write=False):
            return self._records.read_log("prices")

    @property
    def fundamental_prices(self) -> Floats:
        """The total of product 0 over the total of each product."""
        return inputs.fundamental(self.inventories)

    def matrices(self, agents: ArrayLike | slice | None = None) -> Floats:
        """Give the agents' what-by-what matrices.

        Parameters
        ----------
        agents : int, str, list or slice, optional
            Their positions or names. By default it gives all.

        Returns
        -------
        numpy.ndarray
            The entry [..., i, j] is the units of i that one unit of j is worth. Under `Mixed`,
            those that an agent has no opinion on are NaN.

        Examples
        --------
        >>> import whatbywhat as ww
        >>> ww.Population([[1, 4], [4, 1]], [1, 2], utility=ww.CES(0.5)).matrices(0)
        array([[1. , 2. ],
               [0.5, 1. ]])
        """
        if agents is None or isinstance(agents, slice):
            chosen: Any = np.arange(*(agents or slice(None)).indices(len(self)))
        else:
            found = self._records.axes.agent.positions("agents", checks.members("agents", agents))
            is_one = isinstance(checks.plain_number(agents), str | int)
            chosen = np.array(found[0] if is_one else found, dtype=np.intp)
        size = 8 * chosen.size * len(self.products) ** 2
        require_memory(size, f"{chosen.size:,} matrices", "ask for fewer agents")
        with self._records.guard.claim(write=False):
            prices = self._records.read("prices", chosen)
        return checks.frozen(what_by_what.from_prices(prices, _opinions(self)[chosen]))

    def wealth(self, prices: Prices = "fundamental") -> Floats:
        """Value each agent's holdings.

        Loans belong to an economy, and `stats.wealth_shares` counts them.

        Parameters
        ----------
        prices : str, array_like or mapping
            "fundamental" for the ratios of the totals, "agents" for the geometric mean of the
            agents' prices, or your own price for each product.

        Returns
        -------
        numpy.ndarray
            By agent, in units of the first product.

        Examples
        --------
        >>> import whatbywhat as ww
        >>> ww.Population([[1, 4], [2, 2]], [2, 1], utility=ww.CES(0.5)).wealth([1, 10])
        array([41., 22.])
        """
        self._records.require_products("population.wealth")
        with self._records.guard.claim(write=False), np.errstate(over="ignore"):
            wealth: Floats = self._records.read("inventories") @ prices_of(prices, self._records)
        if checks.first_outside(wealth, checks.POSITIVE) is not None:
            raise OverflowError("the agents' wealth is beyond float64; use stats.wealth_shares")
        return wealth

    def satisfaction(self, prices: Prices | None = None) -> Floats:
        """Evaluate each agent's index of satisfaction.

        Parameters
        ----------
        prices : str, array_like or mapping, optional
            Those in the index: "fundamental" for the ratios of the totals, "agents" for the
            geometric mean of the agents' prices, or your own price for each product. By default
            each agent's own are used.

        Returns
        -------
        numpy.ndarray
            By agent.

        Examples
        --------
        >>> import whatbywhat as ww
        >>> pair = ww.Population([[1, 4], [4, 1]], [1, 1], utility=ww.CES(0.5))
        >>> pair.satisfaction().round(3)  # log(1 + 2)
        array([1.099, 1.099])
        """
        self._records.require_products("population.satisfaction")
        population = self
        if isinstance(prices, str | Mapping):
            prices = None if prices == "own" else prices_of(prices, self._records)
        if prices is not None:
            population = copy.copy(self)
            population.prices = prices
        with self._records.guard.claim(write=False):
            return self.utility._satisfaction(records_of(population))

    def resample(self, agents: int, *, weights: ArrayLike | None = None, seed: int) -> Self:
        """Draw a population of any size, whose agents are copies of these.

        Parameters
        ----------
        agents : int
            How many to draw.
        weights : array_like or str, optional
            A survey's weights, per agent. An agent's chance is in proportion to its weight.
        seed : int
            It fixes the draws.

        Returns
        -------
        Population
            The copies have no names. Their attribute ``source`` is the position that each came
            from, and one that had this name becomes ``earlier_source``.

        Examples
        --------
        >>> import whatbywhat as ww
        >>> survey = ww.Population.from_attributes({"weight": [0, 3, 0], "money": [5, 7, 9]})
        >>> survey.resample(4, weights="weight", seed=1).attributes["money"]
        array([7, 7, 7, 7])
        """
        known = self._records
        with known.guard.claim(write=False):
            rows = resampling.drawn_rows(known.axes, agents, weights, seed)
            utility = self.utility._of_rows(rows) if self.products else None
            return _of_rows(self, rows, resampling.axes_of_rows(known.axes, rows), utility)

    def with_product(
        self,
        name: Product,
        inventories: ArrayLike,
        prices: ArrayLike | None = None,
        *,
        utility: Utility | None = None,
        floor: float | floors.Relative | None = None,
    ) -> Self:
        """Add a product, which comes last.

        Parameters
        ----------
        name : str
            Its label.
        inventories : float or array_like
            The holdings of it, for all agents or for each.
        prices : float or array_like, optional
            Likewise, in units of the first product. The default is the fundamental price.
        utility : utility, optional
            A utility that has a value for each product must be given again.
        floor : float or Relative, optional
            Holdings of the new product from zero up to this are raised to it.

        Returns
        -------
        Population
            A new one. This one stays as it is.

        Examples
        --------
        >>> import whatbywhat as ww
        >>> goods, utility = ["tea", "rice"], ww.CES(0.5)
        >>> pair = ww.Population([[1, 4], [4, 1]], [1, 1], utility=utility, products=goods)
        >>> pair.with_product("salt", [1, 2]).inventories
        array([[1., 4., 1.],
               [4., 1., 2.]])
        """
        self._records.require_products("population.with_product")
        name = checks.plain_number(name)
        if not self._records.products.names and name != len(self.products):
            raise ValueError(
                f"these products have no labels, so the new one must be {len(self.products)}"
            )

        def column(argument: str, values: Any, allowed: checks.Range) -> Floats:
            given = spec.align(
                argument, checks.per_agent(argument, values, allowed), self._records.axes
            )
            return np.broadcast_to(checks.for_agents(argument, given, len(self)), len(self))

        held, lowest = column("inventories", inventories, checks.NOT_NEGATIVE), None
        if floor is not None:
            held, lowest = floors.raised_column(held, floor, name)
        if not held.all():
            who = self._records.describe_agent(int(held.argmin()))
            raise ValueError(f"inventories must be positive, but {who} has 0.0{checks.FLOOR_HINT}")
        holdings = np.column_stack([self.inventories, held])
        price = inputs.fundamental(holdings)[-1] if prices is None else prices
        every_price = np.column_stack([self.prices, column("prices", price, checks.POSITIVE)])
        twin = self._with(holdings, every_price, (*self.products, name), utility or self.utility)
        records_of(twin).lowest_floor = lowest
        return twin

    def without_product(self, name: Product, *, utility: Utility | None = None) -> Self:
        """Take a product away.

        Parameters
        ----------
        name : str or int
            The product.
        utility : utility, optional
            A utility that has a value for each product must be given again.

        Returns
        -------
        Population
            A new one. This one stays as it is.

        Examples
        --------
        >>> import whatbywhat as ww
        >>> ww.paper.money(seed=1).population.without_product("k").products
        ('i', 'j')
        """
        gone = self._records.products.position("name", reference("name", name))
        labels = self.products[:gone] + self.products[gone + 1 :]
        if not self._records.products.names and gone < len(labels):
            raise ValueError("these products have no labels, so only the last can be taken out")
        holdings, prices = (
            np.delete(table, gone, axis=1) for table in (self.inventories, self.prices)
        )
        twin, named = self._with(holdings, prices, labels, utility or self.utility), set[int]()
        if utility is None:
            self.utility._exponents(len(self), self._records.products.noting_positions(named))
        if moved := [k for k in named if k >= gone]:
            raise ValueError(
                f"{self.utility} names product {self.products[min(moved)]!r} by its position, "
                "which would change; name it by its label, or give the utility again"
            )
        return twin

    def _with(self, holdings: Floats, prices: Floats, products: Any, utility: Utility) -> Self:
        """Return the same agents with other products, to which their vectors move by name."""
        own = self._records.axes
        holdings, known, axes = inputs.labelled_holdings(holdings, products, self.names)
        axes.index, added = own.index, [label for label in products if label not in self.products]
        for name, column in own.attributes.copy().items():
            axes.attributes[name] = column.for_products(self.products, known.labels)
            if added and column.along.meaning == PRODUCTS:
                message = f"the attribute {name!r} has no number for {added[0]!r}, so it gets 0"
                warnings.warn(message, RuntimeWarning, stacklevel=3)
        twin = type(self).__new__(type(self))
        twin._fill(holdings, prices, utility, known, axes, None)  # noqa: SLF001
        return twin

    def to_dataframe(self) -> pd.DataFrame:
        """Convert to a table.

        Returns
        -------
        pandas.DataFrame
            An agent in each row, with the index and the columns that `from_dataframe` reads.

        Examples
        --------
        >>> import whatbywhat as ww
        >>> goods, utility = ["tea", "rice"], ww.CES(0.5)
        >>> pair = ww.Population([[1, 4], [4, 1]], [1, 1], utility=utility, products=goods)
        >>> list(pair.to_dataframe().columns)
        ['tea', 'rice', 'price_tea', 'price_rice', 'nu']
        """
        with self._records.guard.claim(write=False):
            return exports.as_frame(self._records, has_nu=hasattr(self.utility, "nu"))

    def to_dataset(self) -> xr.Dataset:
        """Convert to labelled arrays.

        Returns
        -------
        xarray.Dataset
            It has ``log_inventory`` and ``log_price`` by agent and product, and the attributes.

        Examples
        --------
        >>> import whatbywhat as ww
        >>> goods, utility = ["tea", "rice"], ww.CES(0.5)
        >>> pair = ww.Population([[1, 4], [4, 1]], [1, 1], utility=utility, products=goods)
        >>> pair.to_dataset().log_inventory.sel(product="tea").values.round(2)
        array([0.  , 1.39])
        """
        with self._records.guard.claim(write=False):
            return exports.as_dataset(self._records)

    def _change(self, write: Callable[[Records], object]) -> None:
        """Work on a copy, so that a refused change leaves nothing behind."""
        with self._records.being_edited():
            changed = self._records.copy()
            write(changed)
            changed.choose_units()
            self._records.assign(changed.table, changed.units)

    def _assign_attribute(self, name: str, values: Any) -> Any:
        records, table = self._records, self._records.axes.attributes
        with records.being_edited():
            column = inputs.attribute_column(name, values, records.axes)
            utility = self._utility
            try:
                with assigning(table, name, column, records.keeper()):
                    self._fit_utility(utility)
            except BaseException:
                self._fit_utility(utility)
                raise
            return snapshot_of(table[name], records.axes)

    def _fit_utility(self, utility: Utility) -> None:
        """Take up the attributes that it names, as they are now."""
        if self.products:
            self._utility, self._records.nu[:] = _fitted(
                utility, self._records.products, self._records.axes
            )

    def __copy__(self) -> Self:
        twin = type(self).__new__(type(self))
        vars(twin).update(vars(self), _records=self._records.copy())
        return twin


# The layers above reach a population through these functions, which keeps its own names few.


def records_of(population: Population) -> Records:
    return population._records  # noqa: SLF001


def move_into(population: Population, records: Records) -> None:
    """Let it use other records, which hold the same values as its own."""
    population._records = records  # noqa: SLF001


def summary_of(population: Population) -> dict[str, object]:
    return {
        "agents": f"{len(population):,}",
        "products": ", ".join(map(str, population.products)),
        "utility": population.utility,
        "attributes": ", ".join(records_of(population).axes.attributes),
    }


def filled_in_place(
    kind: type[Kind], products: Products, axes: Axes, utility: Any, fill: Callable[[Records], None]
) -> Kind:
    """Make a population whose numbers are drawn or loaded straight into its records. The
    constructor would need a second copy of them."""
    if not products:
        return _without_products(kind, axes)
    utility, nu = _fitted(utility, products, axes)
    records = Records(products, axes)
    fill(records)
    records.nu[:] = nu
    population = kind.__new__(kind)
    vars(population).update(_records=records, _utility=utility)
    return population


def _of_rows(population: Kind, rows: NDArray[np.intp], axes: Axes, utility: Any) -> Kind:
    """Make agents who have the holdings and prices of these rows."""
    known = records_of(population)

    def fill(records: Records) -> None:
        np.take(known.table, rows, axis=0, out=records.table, mode="clip")
        records.units[:], records.lowest_floor = known.units, known.lowest_floor

    made = filled_in_place(type(population), known.products, axes, utility, fill)
    if population.products:
        records_of(made).choose_units()
    return made


def reordered(population: Kind, rows: NDArray[np.intp], utility_is_in_order: bool) -> Kind:
    """Return a copy whose agents are those of these rows."""
    utility = population.utility
    if population.products and not utility_is_in_order:
        utility = utility._of_rows(rows)
    axes = resampling.reordered_axes(records_of(population).axes, rows)
    return _of_rows(population, rows, axes, utility)


def _without_products(kind: type[Kind], axes: Axes) -> Kind:
    population = kind.__new__(kind)
    vars(population).update(_records=Records(Products(None, 0), axes), _utility=None)
    return population


def from_table(
    kind: type[Kind], path: object, table: AgentTable, utility: Any, floor: Floor
) -> Kind:
    from .._files.vector_columns import with_vectors_joined

    attributes = with_vectors_joined(table.attributes)
    if table.nu is not None and getattr(utility, "nu", None) is not None:
        source = getattr(utility.nu, "source", utility.nu)
        attributes |= {"nu": table.nu} if isinstance(source, str) and source == "nu" else {}
    if not table.products:
        if utility is not None or floor is not None:
            raise ValueError("agents without products take no utility and no floor")
        axes = inputs.axes_of(len(table.inventories), Products(None, 0), table.names)
        axes.agent, axes.index = (
            axes.agent._replace(source_labels=table.row_labels),
            table.row_index,
        )
        inputs.add_attributes(axes, attributes)
        return _without_products(kind, axes)
    if utility is None:
        if table.nu is None:
            raise ValueError(f"{path} has no nu column; add one, or give a utility such as CES")
        utility = CES(table.nu)
    holdings, known, axes = inputs.labelled_holdings(table.inventories, table.products, table.names)
    axes.agent, axes.index = axes.agent._replace(source_labels=table.row_labels), table.row_index
    inputs.add_attributes(axes, attributes)
    population = _at_fundamental_prices(kind, holdings, known, axes, utility, floor)
    if table.nu is not None and not np.all(getattr(population.utility, "nu", table.nu) == table.nu):
        raise ValueError(f"both {path} and the utility give nu; leave one of them out")
    if table.prices is not None:
        population.prices = table.prices
    return population


def _fitted(utility: Any, products: Products, axes: Axes) -> tuple[Utility, Floats]:
    """Return the utility in the order of these agents and products, and their nu."""
    checks.instance("utility", utility, Utility, "an index such as CES(nu=0.5)")
    aligned: Utility = utility._aligned(axes)
    return aligned, aligned._exponents(axes.agent.size, products)


def _at_fundamental_prices(
    kind: type[Kind],
    holdings: NDArray[Any],
    known: Products,
    axes: Axes,
    utility: Utility,
    floor: Floor,
) -> Kind:
    def write(records: Records) -> None:
        fair = inputs.fundamental(inputs.write_holdings(records, holdings, floor))
        records.write_prices(inputs.sound_prices(fair, known, axes))

    population = filled_in_place(kind, known, axes, utility, write)
    records_of(population).choose_units()
    return population


def _opinions(population: Population) -> NDArray[np.bool_]:
    records = records_of(population)
    return np.broadcast_to(population.utility._opinions(records.products), records.holdings.shape)
