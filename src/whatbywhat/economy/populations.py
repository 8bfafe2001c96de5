"""An economy's populations, by kind."""

import copy
import keyword
from collections.abc import Iterable, Mapping
from typing import Any

from .._compiler.functions import WORLD_NAMES
from .._compiler.laws import LAWS
from .._support import checks
from .._support.labels import Axes
from .._support.tables import FIRST_KIND
from ..history.schema import RESERVED_NAMES
from ..population.population import Population, records_of

Populations = dict[str, Population]

_TAKEN = {*WORLD_NAMES, *LAWS, *RESERVED_NAMES, "neighbours", "world", "peer"}


def checked_populations(given: Any) -> Populations:
    """A lone population is the kind "population"."""
    if not isinstance(given, Mapping):
        checks.instance("population", given, Population, "a Population, or a mapping of them")
        return {FIRST_KIND: given}
    if not given:
        raise ValueError("population is an empty mapping, but an economy needs some agents")
    for number, (name, population) in enumerate(given.items()):
        is_name = isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name)
        if not is_name or name.startswith("_") or name in _TAKEN:
            raise ValueError(
                f"{name!r} cannot name a kind of agent, which rules read as world.<name>; call it "
                "otherwise"
            )
        checks.instance(f"population[{name!r}]", population, Population, "a Population")
        if number and population.products:
            raise ValueError(
                f"the {name} have products, which only the first kind may have; put them first, or "
                "give them attributes instead"
            )
    return dict(given)


def copies_of(populations: Populations) -> Populations:
    return {name: copy.copy(one) for name, one in populations.items()}


def require_own_columns(populations: Populations) -> None:
    if len(set(map(id, populations.values()))) < len(populations):
        raise ValueError("one Population is given for two kinds, so it needs copy=True")


def require_free_names(populations: Populations, variables: Iterable[str]) -> None:
    """Earlier releases let a variable be called "population", and that hides the lone kind."""
    for name in variables:
        if name in populations and list(populations) != [FIRST_KIND]:
            raise ValueError(f"{name!r} is both a kind of agent and a variable of the world")


def single_numbers(populations: Mapping[str, Population]) -> dict[str, tuple[str, str]]:
    """Return the kind and the name of each attribute that is one number for an agent. They go by
    "<kind>.<attribute>", or by their names alone if there is one kind."""
    return {
        f"{kind}.{name}" if len(populations) > 1 else name: (kind, name)
        for kind, population in populations.items()
        for name, column in records_of(population).axes.attributes.items()
        if column.is_numeric and column.values.ndim == 1
    }


def axes_of(populations: Populations) -> Axes:
    """Return what the operations' arguments are matched with."""
    return Axes.of_economy({name: records_of(one).axes for name, one in populations.items()})
