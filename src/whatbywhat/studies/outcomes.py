"""An outcome turns a run's history into a number or a vector, on the worker that ran it."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import stats, theory
from .._support import checks
from .._support.labels import vector_labels
from ..history.schema import Labels, Section, Segment, Variable, checked_name, schema_of

if TYPE_CHECKING:
    import xarray as xr

Outcomes = Mapping[str, Callable[["xr.Dataset"], Any]]

_KEPT_DIMENSIONS = ("product", "group", "market", "loan_market", "recipe", "top", "agent")


class NotNumbers(TypeError):
    """An outcome returned something else than a number or a vector."""


def money_share(history: "xr.Dataset") -> float:
    """The share of barters that the most traded product is in, over the run's second half."""
    shares = history["trade_share"].values
    return float(shares[len(shares) // 2 :].mean(axis=0).max())


def has_money(history: "xr.Dataset") -> bool:
    """Whether `theory.monetary_phase` finds a phase."""
    return theory.monetary_phase(history) is not None


def gini(history: "xr.Dataset") -> float:
    """At the last step."""
    return float(history["gini"].values[-1])


def price_variance(history: "xr.Dataset") -> float:
    """The largest `var_log_price` at the last step."""
    return float(history["var_log_price"].values[-1].max())


def price_gap(history: "xr.Dataset") -> float:
    """The largest distance of a mean log price from the fundamental one, at the last step."""
    mean, fundamental = history["mean_log_price"].values, history["log_fundamental_price"].values
    return float(np.abs(mean[-1] - fundamental[-1]).max())


def volatility(history: "xr.Dataset") -> float:
    """The standard deviation of the market's log returns."""
    return float(stats.log_returns(history).std())


BUILT_IN: Outcomes = {
    function.__name__: function
    for function in (money_share, has_money, gini, price_variance, price_gap, volatility)
}


def checked_outcomes(given: Any) -> Outcomes:
    """From a mapping to functions, or from the names of built-in ones."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        names = (given,) if isinstance(given, str) else checks.listed("outcomes", given, "names")
        for name in names:
            checks.instance("outcomes", name, str, "names, or a mapping from names to functions")
        given = {name: name for name in names}
    if not given:
        raise ValueError("outcomes is empty")
    found = {}
    for name, function in given.items():
        if isinstance(function, str) and function not in BUILT_IN:
            hint = checks.nearest(function, BUILT_IN)
            raise ValueError(f"there is no built-in outcome {function!r}; {hint}")
        function = BUILT_IN[function] if isinstance(function, str) else function
        found[checked_name(name, "an outcome")] = checks.function(f"outcomes[{name!r}]", function)
    return found


def evaluated(outcomes: Outcomes, history: "xr.Dataset") -> Segment:
    """As one entry, so that it is kept and gathered like a history."""
    variables, labels, numbers = [], dict[str, Labels](), [0.0]
    for name, function in outcomes.items():
        try:
            given = function(history)
        except Exception as error:
            raise RuntimeError(f"the outcome {name!r} raised {cause_of(error)}") from error
        values = _numbers_in(name, list(given.values()) if isinstance(given, Mapping) else given)
        dims: tuple[str, ...] = ()
        if values.ndim:
            dim, own = _dimension_of(name, given, len(values))
            if labels.setdefault(dim, own) != own:  # another outcome has other products
                dim, own = _dimension_of(name, values, len(values))
            dims, labels[dim] = (dim,), own
        variables.append(Variable(name, name, dims))
        numbers += values.ravel().tolist()
    return Segment(schema_of((Section.of(*variables, **labels),)), np.array([numbers], np.float64))


def _numbers_in(name: str, given: Any) -> np.ndarray[Any, Any]:
    try:
        values = np.asarray(given)
    except (ValueError, TypeError):
        values = np.asarray(None)
    if values.dtype.kind not in "biuf" or values.ndim > 1 or not values.size:
        found = f"the shape {values.shape}" if values.ndim > 1 else type(given).__name__
        raise NotNumbers(f"the outcome {name!r} must return a number or a vector, not {found}")
    return values


def _dimension_of(name: str, given: Any, length: int) -> tuple[str, Labels]:
    (dim,) = getattr(given, "dims", ("",))
    if dim in _KEPT_DIMENSIONS and dim in given.coords and given.indexes[dim].is_unique:
        return dim, tuple(given[dim].values.tolist())
    return f"{name}_index", vector_labels(given) or tuple(range(length))


def cause_of(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"
