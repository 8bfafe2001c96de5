"""Checks of the arrays that a population is made from."""

from collections.abc import Callable, Iterator, Mapping, Sized
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._bridge.records import Records
from .._support import checks
from .._support.checks import Floats
from .._support.columns import has_no_order, plain_column
from .._support.frames import as_pandas
from .._support.labels import Axes, Axis, Labels, is_default, labels_of, spelled
from .._support.products import Products, distinct_labels
from .._support.tables import NUMERIC, Column
from . import floors

_FLOAT64 = np.dtype(np.float64)


def axes_of(agents: int, products: Products, names: Any) -> Axes:
    """Names are all text, or all whole numbers."""
    are_numbers = False
    if names is not None:
        names = _listed_names(names)
        if all(isinstance(name, float) and name.is_integer() for name in names):
            names = list(map(int, names))
        are_numbers = set(map(type, names)) == {int}
        names = distinct_labels("names", list(map(str, names)) if are_numbers else names, agents)
    agent = Axis("agent", agents, names, has_number_names=are_numbers)
    return Axes(agent, Axis("product", len(products), products.names))


def _listed_names(names: Any) -> list[Any]:
    names = as_pandas(names)
    if hasattr(names, "tolist") and getattr(names, "dtype", object) != np.longdouble:
        return list(names.tolist())
    listed = checks.listed("names", names, "strings")
    return [name if type(name) in (str, int) else checks.plain_number(name) for name in listed]


def add_attributes(axes: Axes, attributes: Any) -> None:
    for name, values in _checked_mapping({} if attributes is None else attributes).items():
        axes.attributes[name] = attribute_column(name, values, axes)


def attribute_column(name: Any, given: Any, axes: Axes) -> Column:
    """Check and copy an attribute's values, and put them in the order of the agents."""
    if not isinstance(name, str) or not name:
        raise TypeError(f"an attribute's name must be text, not {name!r}")
    place, count = f"attributes[{name!r}]", axes.agent.size
    if type(given) in (bool, int, float) and abs(given) < 2**63:
        return Column(np.full(count, given))
    if type(given) is np.ndarray and given.shape == (count,) and given.dtype is _FLOAT64:
        return Column(given.copy())
    if isinstance(given, Mapping):
        given = _in_agents_order(place, given, axes.agent)
    array = _column(place, given)
    array = axes.align(place, given, array, *("agent", "position")[: array.ndim or 1])
    is_vector = array.ndim == 2 and array.dtype.kind in NUMERIC and array.shape[1] > 0
    if array.shape[:1] not in ((), (count,)) or (array.ndim > 1 and not is_vector):
        raise ValueError(
            f"{place} must have one value for each of {count} agents, or a row of numbers for "
            f"each, not {array.shape}"
        )
    array = np.array(np.broadcast_to(array, array.shape or count), order="C")
    return axes.vector_by_agent(place, given, array) if is_vector else Column(array)


def _checked_mapping(attributes: Any) -> Any:
    attributes = as_pandas(attributes)
    if not hasattr(attributes, "items"):
        raise TypeError(f"attributes must be a mapping from names, not {checks.brief(attributes)}")
    return attributes


def _column(place: str, values: Any) -> NDArray[Any]:
    """An object that NumPy cannot look into would become the same text for all agents."""
    if has_no_order(values) or isinstance(values, Iterator) or hasattr(values, "tocoo"):
        raise TypeError(
            f"{place} must list the agents' values in order, not {checks.brief(values)}"
        )
    try:
        return plain_column(values)
    except ValueError:
        raise ValueError(f"{place} must be rectangular, but its rows differ in length") from None


def _in_agents_order(place: str, by_agent: Mapping[Any, Any], agents: Axis) -> list[Any]:
    """Unlike the labels of a Series, the keys of a mapping never fall back on their order."""
    values = {spelled(checks.plain_number(key)): value for key, value in by_agent.items()}
    namings = [own for own in (agents.names, agents.source_labels, range(agents.size)) if own]
    keys = max(([spelled(label) for label in own] for own in namings), key=_overlap(values))
    for agent, key in enumerate(keys):
        if key not in values:
            raise ValueError(f"{place} is a mapping with no value for {agents.describe(agent)}")
    return [values[key] for key in keys]


def _overlap(values: dict[str, Any]) -> Callable[[list[str]], int]:
    return lambda keys: len(values.keys() & keys)


def axes_of_attributes(attributes: Any, names: Any) -> Axes:
    """The names, or else the first attribute with several values, say how many agents there are."""
    attributes = _checked_mapping(attributes)
    given = [as_pandas(values) for _, values in attributes.items()]
    columns = list(filter(_has_several_values, given))
    if names is None and not columns:
        raise ValueError("attributes must have a value for each agent in at least one of them")
    names = None if names is None else _listed_names(names)
    count = len(columns[0] if names is None else names)
    axes = axes_of(checks.integer("the number of agents", count, 1), Products(None, 0), names)
    if names is None and (labels := next(filter(None, map(_row_labels, columns)), None)):
        axes.agent = axes.agent._replace(source_labels=labels)
    add_attributes(axes, attributes)
    return axes


def _has_several_values(values: Any) -> bool:
    return isinstance(values, Sized) and np.iterable(values) and not isinstance(values, str | bytes)


def _row_labels(values: Any) -> Labels | None:
    if isinstance(values, Mapping):
        return range(len(values)) if set(values) == set(range(len(values))) else list(values)
    labels = labels_of(values)
    return labels[0] if labels else None


def labelled_holdings(
    inventories: Any, products: Any, names: Any
) -> tuple[NDArray[Any], Products, Axes]:
    """A DataFrame's rows and columns are picked by `names` and `products`, where those are its
    labels. The axes remember its labels, so that other arguments can be matched with them."""
    inventories = as_pandas(inventories)
    labels = labels_of(inventories)
    sources: list[Any] = [None, None]
    if labels is not None and len(labels) == 2:
        picks: list[Any] = [slice(None), slice(None)]
        for k, (kind, wanted) in enumerate([("agent", names), ("product", products)]):
            order = None
            if wanted is not None and not is_default(labels[k]):
                wanted = checks.listed(f"{kind}s' names", wanted, "strings")
                order = Axis(kind, len(wanted), wanted).named_order("inventories", labels[k])
            if order is not None:
                picks[k], labels[k] = order, [labels[k][at] for at in order]
        inventories, sources = getattr(inventories, "iloc", inventories)[tuple(picks)], labels
    holdings = table(inventories)
    known = Products(products, checks.integer("the number of products", holdings.shape[1], 2))
    axes = axes_of(len(holdings), known, names)
    axes.agent = axes.agent._replace(source_labels=sources[0])
    axes.product = axes.product._replace(source_labels=sources[1])
    return holdings, known, axes


def sound_prices(values: Any, products: Products, axes: Axes) -> NDArray[Any]:
    """(agents, products), or one row for all."""
    prices, shape = checks.real_array("prices", values), (axes.agent.size, len(products))
    if prices.ndim == 2 and len(prices) == 1:
        prices = axes.align("prices", values, prices, "position", "product")[0]
    else:
        prices = axes.align("prices", values, prices, "agent", "product")
    if prices.shape not in (shape, shape[1:]):
        raise ValueError(
            f"prices must have shape {shape}, or {shape[1:]} for all agents, but has {prices.shape}"
        )
    _require_range("prices", prices, checks.POSITIVE, products, axes)
    return prices


def table(inventories: Any) -> NDArray[Any]:
    holdings = checks.real_array("inventories", inventories)
    if holdings.ndim != 2:
        raise ValueError(f"inventories must be (agents, products), but has shape {holdings.shape}")
    return holdings


def _require_range(
    name: str, values: NDArray[Any], allowed: checks.Range, products: Products, axes: Axes
) -> None:
    where = checks.first_outside(values, allowed)
    if where is None:
        return
    owner = f"{axes.agent.describe(where[0])} has" if values.ndim == 2 else "all agents have"
    zero_holding = name == "inventories" and values[where] == 0
    raise ValueError(
        f"{name} must be positive and finite, but {owner} {values[where]} "
        f"for product {products.labels[where[-1]]!r}" + (checks.FLOOR_HINT if zero_holding else "")
    )


def write_holdings(records: Records, holdings: NDArray[Any], floor: floors.Floor) -> NDArray[Any]:
    """Return them as they are after the floor."""
    if floor is not None:
        _require_range("inventories", holdings, checks.NOT_NEGATIVE, records.products, records.axes)
        holdings, records.lowest_floor = floors.raised(
            holdings, floor, records.products, records.axes
        )
    _require_range("inventories", holdings, checks.POSITIVE, records.products, records.axes)
    records.write_holdings(holdings)
    return holdings


def fundamental(holdings: NDArray[Any]) -> Floats:
    # Summing shares of the largest holding cannot overflow.
    top = np.array([column.max() for column in holdings.T], np.float64)  # quicker than by axis
    totals = np.array([(column / most).sum() for column, most in zip(holdings.T, top, strict=True)])
    prices: Floats = totals[0] / totals * (top[0] / top)
    return prices


def ranges(name: str, values: Any) -> Floats:
    """Check a (low, high) for each product."""
    is_series = hasattr(values, "iloc") and values.ndim == 1
    ranges = checks.real_array(name, values.tolist() if is_series else values).astype(np.float64)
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


def ranges_by_product(
    inventories: Any, prices: Any, products: Any
) -> tuple[Floats, Floats, Products]:
    """Both lists of ranges, in the order of the products."""
    holdings, rates = ranges("inventories", inventories), ranges("prices", prices)
    if len(rates) != len(holdings):
        raise ValueError(
            f"prices has {len(rates)} ranges and inventories {len(holdings)}; "
            "give one for each product in both"
        )
    known = Products(products, checks.integer("the number of products", len(holdings), 2))
    axis = Axis("product", len(known), known.names)
    if labels := labels_of(inventories):
        order = axis.order("inventories", labels[0]) or range(len(known))
        holdings = holdings[list(order)]
        axis = axis._replace(source_labels=[labels[0][at] for at in order])
    if labels := labels_of(prices):
        rates = rates[axis.order("prices", labels[0]) or slice(None)]
    return holdings, rates, known
