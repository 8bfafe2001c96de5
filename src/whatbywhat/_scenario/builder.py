"""A scenario's tables as a population and operations. A table's keys are a constructor's."""

import functools
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._bridge.records import require_room
from .._bridge.streams import stream_of
from .._core import engine
from .._files.agent_table import AgentTable, read_agents
from .._files.edge_list import read_edges
from .._support import checks, spec
from .._support.checks import Floats
from .._support.tables import FIRST_KIND
from ..beliefs import Belief
from ..economy import Economy
from ..operations import Operation, Recipe
from ..operations.network import Graph
from ..population import Relative
from ..population.population import Population, from_table
from ..utility import Utility
from .document import Table, located, require_keys
from .inputs import Inputs

# The arguments that hold further tables, and what those describe.
_NESTED: dict[str, type] = {
    "operations": Operation,
    "operation": Operation,
    "beliefs": Belief,
    "recipes": Recipe,
}
_SOURCES = {  # the key that tells them apart, further required keys, and optional ones
    "csv": ((), ("products", "floor", "encoding", "decimal", "header_row", "attributes")),
    "agents": (("inventories", "prices"), ("products", "seed", "attributes")),
    "matrices": (("inventories",), ("products", "names", "floor", "tolerance", "attributes")),
    "inventories": (("prices",), ("products", "names", "floor", "attributes")),
}


class Builder:
    """It builds one kind of agent. That of the first kind also builds the rest of the economy."""

    def __init__(
        self, document: Table, parameters: Table, inputs: Inputs, seed: int, kind: str = ""
    ) -> None:
        self.inputs, self.seed, self.kind = inputs, seed, kind
        self.options = {key: document[key] for key in ("unrecorded", "compiled") if key in document}
        kinds = document.get("populations") or {FIRST_KIND: document["population"]}
        (self.name, people), *others = kinds.items()
        self.place = (
            f"populations.{kind or self.name}" if kind or "populations" in document else FIRST_KIND
        )
        self.others = [
            Builder({"population": table}, parameters, inputs, seed, name) for name, table in others
        ]
        model = {key: document.get(key) for key in ("utility", "operations", "world")}
        self.model = _substituted({"population": people} | model, parameters)
        self.people: Table = self.model["population"]
        with located(self.place):
            every_key = [key for k, (a, b) in _SOURCES.items() for key in (k, *a, *b)]
            require_keys(self.people, dict.fromkeys(every_key))
            self.source = next((key for key in _SOURCES if key in self.people), "inventories")
            required, optional = _SOURCES[self.source]
            self.has_only_attributes = self.people.keys() == {"agents", "attributes"}
            required = () if self.has_only_attributes else required
            if strays := sorted(self.people.keys() - {self.source, *required, *optional}):
                raise ValueError(f"{strays[0]!r} cannot be given together with {self.source!r}")
            require_keys(self.people, every_key, (self.source, *required))

    @functools.cached_property
    def table(self) -> AgentTable | None:
        if self.source != "csv":
            return None
        options = [
            self.people.get(key) for key in ("products", "encoding", "decimal", "header_row")
        ]
        extras = sorted(set(_directives(self.model, "column")))
        return self.inputs.read(
            read_agents, self.people["csv"], *options, "floor" in self.people, extras
        )

    @property
    def agents(self) -> int:
        if self.table:
            return len(self.table.inventories)
        if self.source == "agents":
            agents = checks.integer("agents", self.people["agents"], 1)
            ranges = checks.listed("inventories", self.people.get("inventories", ()), "ranges")
            require_room(agents, len(ranges))
            return agents
        return len(checks.listed("inventories", self.people["inventories"], "rows"))

    def read_files(self) -> None:
        _ = self.table, [other.table for other in self.others]
        for table in _edge_tables(self.model):
            self._edges(table)

    def economy(self) -> Economy:
        utility = self.model["utility"]
        if utility is not None:
            utility = self._spec(utility, Utility, "utility")
        elif not (self.table or self.has_only_attributes):
            raise ValueError('the [utility] table is missing; give it type = "CES" and a nu')
        with located(self.place):
            populations = {self.name: self._population(utility)}
        for other in self.others:
            with located(other.place):
                populations[other.kind] = other._population(None)  # noqa: SLF001
        operations = self._value(self.model["operations"], Operation, "operations")
        world = {"world": self.model["world"]} | self.options
        return Economy(populations, operations, seed=self.seed, copy=False, **world)

    def _population(self, utility: Any) -> Population:
        arguments = dict(self.people)
        floor = arguments.get("floor")
        if isinstance(floor, dict) and floor.get("type") == "Relative":
            arguments["floor"] = self._spec(floor, Relative, "floor")
        if "attributes" in arguments:
            require_keys(columns := arguments["attributes"], columns)
            arguments["attributes"] = {
                name: self._value(value, None, f"attributes.{name}")
                for name, value in columns.items()
            }
        if self.table:
            table = self.table._replace(
                attributes=self.table.attributes | arguments.get("attributes", {})
            )
            return from_table(Population, arguments["csv"], table, utility, arguments.get("floor"))
        if self.kind and not self.has_only_attributes:
            raise ValueError("only the first kind may have products; give agents and attributes")
        if self.has_only_attributes:
            return self._of_attributes(arguments["attributes"], utility)
        if self.source == "agents":
            arguments.setdefault("seed", self.seed)
            return Population.random(utility=utility, **arguments)
        make = Population.from_matrices if self.source == "matrices" else Population
        return make(utility=utility, **arguments)

    def _of_attributes(self, attributes: Table, utility: Any) -> Population:
        if utility is not None:
            raise ValueError("agents without products have no [utility]; give them inventories")
        if not any(map(np.ndim, attributes.values())):
            attributes = {name: np.full(self.agents, one) for name, one in attributes.items()}
        population = Population.from_attributes(attributes)
        if len(population) != self.agents:
            raise ValueError(
                f"agents is {self.agents}, but the attributes are for {len(population)}"
            )
        return population

    def _spec(self, table: Any, base: type, place: str) -> Any:
        with located(place):
            require_keys(table, table if isinstance(table, dict) else ())
            kind = _kind(table, base)
            accepted = spec.parameters(kind)
            takes_any = [name for name, p in accepted.items() if p.kind is p.VAR_KEYWORD]
            required = [
                n for n, p in accepted.items() if p.default is p.empty and n not in takes_any
            ]
            require_keys(table, table if takes_any else ["type", *accepted], required)
        arguments = {
            key: value
            if _is_group(key, value)
            else self._value(value, None if takes_any else _NESTED.get(key), f"{place}.{key}")
            for key, value in table.items()
            if key != "type"
        }
        with located(place):
            return spec.construct(kind, arguments)

    def _value(self, value: Any, base: type | None, place: str) -> Any:
        if isinstance(value, list):
            return [self._value(item, base, f"{place}.{k}") for k, item in enumerate(value)]
        if base is not None and not isinstance(value, spec.Spec):
            return self._spec(value, base, place)
        with located(place):
            return self._by_agent(value, place) if isinstance(value, dict) else value

    def _by_agent(self, table: Table, place: str) -> Any:
        """The other tables map products to numbers, so none of them is mistaken for these."""
        if isinstance(table.get("edges"), str) and (len(table) == 1 or "edges" not in self.labels):
            return self._edges(table)
        match list(table.items()):
            case [("column", str() | list() as names)]:
                if not self.table:
                    raise ValueError("a column needs a population from a csv file")
                if isinstance(names, str):
                    return self.table.extras[names]
                return np.column_stack([self.table.extras[name] for name in names])
            case [("uniform", list(bounds))]:
                ends = checks.floats("uniform", bounds, checks.FINITE, ("position",))
                if len(ends) != 2 or ends[0] > ends[1]:
                    raise ValueError(f"uniform must be [low, high], not {bounds}")
                return ends[0] + (ends[1] - ends[0]) * self._uniform(place)
            case [("shares", list(shares))]:
                kinds = self._dealt(shares, place)
                return (
                    kinds[:, None] == np.arange(len(shares)) if place.endswith("skills") else kinds
                )
            case [(key, str() | list())] if key not in self.labels and not key.isdecimal():
                require_keys(table, ("parameter", "column", "edges", "uniform", "shares"))
                raise ValueError(f"{key} cannot be {checks.brief(table[key])}")
        return self._by_product(table, place)

    @property
    def labels(self) -> Any:
        return self.table.products if self.table else self.people.get("products", ())

    def _by_product(self, table: Table, place: str) -> dict[Any, Any]:
        """TOML's keys are text, so a product's position comes as its digits."""
        return {
            int(key) if key.isdecimal() and key not in self.labels else key: self._value(
                value, None, f"{place}.{key}"
            )
            for key, value in table.items()
        }

    def _edges(self, table: Table) -> Graph:
        ends = None
        if len(table) > 1:
            require_keys(table, ("edges", "source", "target"), ("source", "target"))
            ends = (
                _column_named("source", table["source"]),
                _column_named("target", table["target"]),
            )
        agents, names = self.agents, self.people.get("names")
        namings = self.table.namings if self.table else [names] if names else []
        known_by = agents, names, self.people.get("csv"), self.people.get("products"), ends
        return self.inputs.read(
            _read_network, table["edges"], agents, namings, ends, known_by=known_by
        )

    def _uniform(self, place: str) -> Floats:
        """Draw from a stream that belongs to this place in the file. Population.random has the
        first two."""
        draws = np.empty((self.agents, 1))
        stream = stream_of(self.seed, "populate", 2 + zlib.crc32((self.kind + place).encode()))
        engine.fill_uniform(draws, np.zeros(1), np.ones(1), stream)
        return draws[:, 0]

    def _dealt(self, shares: Any, place: str) -> Any:
        """Kinds in these proportions, to the nearest agent, in random order."""
        bounds = np.cumsum(checks.floats("shares", shares, checks.NOT_NEGATIVE, ("position",)))
        if not bounds[-1]:
            raise ValueError("shares are all zero")
        ranks = np.argsort(self._uniform(place), kind="stable")
        return np.searchsorted(bounds / bounds[-1] * self.agents, ranks + 0.5)


def _is_group(key: str, value: Any) -> bool:
    """Say whether this is a Scheduled's table of attributes and their values."""
    return key == "agents" and isinstance(value, dict) and list(value) != ["column"]


def _read_network(path: Any, agents: int, namings: Any, ends: Any) -> Graph:
    return Graph(read_edges(path, agents, namings, ends), nodes=agents)


def _column_named(key: str, column: Any) -> str | int:
    return column if isinstance(column, str) else checks.integer(key, column, 1)


def _edge_tables(value: Any) -> Iterator[Table]:
    """Yield every network that is given as a file."""
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        if key == "network" and isinstance(item, dict) and isinstance(item.get("edges"), str):
            yield item
        elif isinstance(item, dict | list):
            yield from _edge_tables(item)


def _kind(table: Table, base: type) -> type[spec.Spec]:
    kinds = {
        name: kind
        for name, kind in spec.SPECS.items()
        if issubclass(kind, base) and not kind._needs_python
    }
    name = table.get("type", "Recipe" if base is Recipe else None)
    if name is None:
        require_keys(table, ["type", *(key for k in kinds.values() for key in spec.parameters(k))])
        raise ValueError(f"the key 'type' is missing; choose from {', '.join(kinds)}")
    if isinstance(name, str) and name in spec.SPECS and spec.SPECS[name]._needs_python:
        raise ValueError(f"{name} needs a function, so it can be used only from Python")
    if not isinstance(name, str) or name not in kinds:
        raise ValueError(f"unknown type {name!r}; {checks.nearest(name, kinds)}")
    return kinds[name]


def _substituted(value: Any, parameters: Table) -> Any:
    match value:
        case {"parameter": str(name)} if len(value) == 1:
            if name not in parameters:
                hint = checks.nearest(name, parameters) if parameters else "add it to [parameters]"
                raise ValueError(f"there is no parameter {name!r}; {hint}")
            return parameters[name]
        case dict():
            return {key: _substituted(item, parameters) for key, item in value.items()}
        case list():
            return [_substituted(item, parameters) for item in value]
    return value


def _directives(value: Any, key: str) -> Iterator[str]:
    """Find the names in every {key = "name"} and {key = ["name", ...]}."""
    if isinstance(value, dict) and list(value) == [key] and isinstance(value[key], str | list):
        for name in [value[key]] if isinstance(value[key], str) else value[key]:
            checks.instance(key, name, str, "a name in quotes")
            yield name
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _directives(item, key)
