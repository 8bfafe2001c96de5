"""An economy to and from a checkpoint file. docs/reference/formats.md describes the format."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from numpy.typing import NDArray

from .._bridge.parts import SavedPart, Title
from .._bridge.records import Records
from .._files import archive
from .._files.atomic import PathLike
from .._support import checks, spec
from .._support.labels import BY_POSITION, RowIndex
from .._support.products import Products
from .._support.references import Labelled
from .._support.tables import Along, Column, Table
from ..history.schema import Segment, schema_from_json
from ..population.inputs import axes_of
from ..population.population import Population, filled_in_place, records_of
from .lineage import Lineage
from .plan import RecordOptions
from .runner import Runner
from .saved_run import SavedRun

FORMAT = 4


class _Arrays:
    """Collects the arrays of a file, and gives what stands for each in its description."""

    def __init__(self) -> None:
        self.by_name: archive.Arrays = {}
        self.labels: dict[str, list[list[Any]]] = {}  # of the arguments that name products

    def add(self, name: str, array: NDArray[Any]) -> str:
        self.by_name[name] = array
        return name

    def argument(self, array: NDArray[Any]) -> str:
        name, source = f"arguments/{len(self.by_name)}", getattr(array, "source", None)
        if isinstance(source, Labelled):
            array, self.labels[name] = source, [list(own) for own in source.labels or ()]
        return self.add(name, array)

    def table(self, folder: str, table: Table) -> list[dict[str, Any]]:
        """Columns are stored by number, as a name may be any text."""
        return [
            {"name": name, "array": self.add(f"{folder}/{k}", values), "along": along._asdict()}
            for k, (name, (values, along, _)) in enumerate(table.items())
        ]


def _kind(name: str, population: Population, folder: str, arrays: _Arrays) -> dict[str, Any]:
    records = records_of(population)
    return {
        "name": name,
        "agents": len(records),
        "names": population.names,
        "index": spec.encode(records.axes.index, arrays.argument),
        "products": records.products.labels,
        "utility": spec.encode(population.utility, arrays.argument),
        "holdings": arrays.add(f"{folder}/holdings", records.holdings),
        "prices": arrays.add(f"{folder}/prices", records.prices),
        "units": arrays.add(f"{folder}/units", records.units),
        "attributes": arrays.table(f"{folder}/attributes", records.axes.attributes),
    }


def write_checkpoint(path: PathLike, runner: Runner) -> None:
    runner.check_range()  # a failed run must not replace its last good checkpoint
    saved, arrays = runner.saved(), _Arrays()
    kinds = enumerate(runner.populations.items())
    economy = {
        "kinds": [_kind(name, own, f"kinds/{k}", arrays) for k, (name, own) in kinds],
        "operations": spec.encode(runner.operations, arrays.argument),
        "record": spec.encode(saved.recorded.record, arrays.argument),
        "labels": arrays.labels,
        "seed": runner.seed,
        "time": saved.time,
        "world": arrays.table("world", saved.world),
        "unrecorded": saved.unrecorded,
        "parts": [
            {"state": arrays.table(f"state/{k}", state), "streams": streams, "titles": titles}
            for k, (state, streams, titles) in enumerate(saved.parts)
        ],
        "trade_log": arrays.table("trade_log", saved.trade_log),
        "follow": saved.recorded.follow,
        "by": saved.recorded.by,
        "history": [
            {"schema": schema.to_json(), "array": arrays.add(f"history/{k}", entries)}
            for k, (schema, entries) in enumerate(saved.segments)
        ],
        "kept": saved.kept,
        "lineage": vars(saved.lineage),
    }
    archive.write(path, archive.header("checkpoint", FORMAT) | {"economy": economy}, arrays.by_name)


class Checkpoint:
    """An open file. It gives what an Economy is constructed from, and how far it had come.

    `stored` is the description in the current format, and `converted` has any arrays that an older
    format lacks.
    """

    def __init__(
        self,
        file: archive.Archive,
        stored: dict[str, Any],
        converted: archive.Arrays,
        functions: Sequence[Callable[..., Any]],
    ) -> None:
        self.file, self.stored, self.converted = file, stored, converted
        supply = iter(functions)
        self.utilities = [
            spec.decode(one["utility"], self._array, supply) for one in stored["kinds"]
        ]
        self.operations = spec.decode(stored["operations"], self._array, supply)
        self.record = spec.decode(stored["record"], self._array, supply)
        self.seed = stored["seed"]

    def _array(self, name: str) -> NDArray[Any]:
        array = self.converted[name] if name in self.converted else self.file.array(name)
        labels = self.stored["labels"].get(name)
        return Labelled.of(array, [own or BY_POSITION for own in labels]) if labels else array

    def _table(self, columns: list[dict[str, Any]]) -> Table:
        table = Table()
        for column in columns:
            along = Along(**column.get("along", {}))
            along = along._replace(labels=tuple(along.labels))
            table[column["name"]] = Column(self._array(column["array"]), along)
        return table

    def populations(self) -> dict[str, Population]:
        kinds = zip(self.stored["kinds"], self.utilities, strict=True)
        return {kind["name"]: self._population(kind, utility) for kind, utility in kinds}

    def _population(self, kind: dict[str, Any], utility: Any) -> Population:
        products = Products(kind["products"], len(kind["products"]))
        axes = axes_of(kind["agents"], products, kind["names"])
        axes.attributes = self._table(kind["attributes"])
        if index := spec.decode(kind["index"], self._array, iter(())):
            axes.index = RowIndex(*map(tuple, index))
        return filled_in_place(
            Population, products, axes, utility, partial(self._read_records, kind)
        )

    def _read_records(self, kind: dict[str, Any], records: Records) -> None:
        if "records" in kind:  # format 1 has them packed
            self.file.read_into(kind["records"], records.holdings, records.nu, records.prices)
        else:
            self.file.read_into(kind["holdings"], records.holdings)
            self.file.read_into(kind["prices"], records.prices)
        self.file.read_into(kind["units"], records.units)

    def saved(self) -> SavedRun:
        stored = self.stored
        parts = [
            SavedPart(
                self._table(one["state"]), one["streams"], tuple(map(Title._make, one["titles"]))
            )
            for one in stored["parts"]
        ]
        return SavedRun(
            parts=parts,
            world=self._table(stored["world"]),
            lineage=Lineage(**stored["lineage"]),
            unrecorded=tuple(stored["unrecorded"]),
            time=stored["time"],
            trade_log=self._table(stored["trade_log"]),
            recorded=RecordOptions(tuple(self.record), tuple(stored["follow"]), stored["by"]),
            segments=tuple(
                Segment(schema_from_json(one["schema"]), self._array(one["array"]))
                for one in stored["history"]
            ),
            kept=stored["kept"],
        )


def require_functions(path: PathLike, description: Any, given: Any) -> tuple[Any, ...]:
    functions = checks.instances("functions", given, Callable, "functions")  # type: ignore[arg-type]
    needed = spec.function_names(description.get("economy"))
    if len(functions) != len(needed):
        raise ValueError(
            f"{path} holds no code, and its economy has {len(needed)} custom functions; "
            f"load it with functions=[{', '.join(needed)}]"
        )
    names = [spec.function_name(function) for function in functions]
    if names != needed and sorted(names) == sorted(needed):
        if len(set(names)) < len(set(map(id, functions))):
            raise ValueError(
                f"some functions share a name, so give them in the order [{', '.join(needed)}]"
            )
        return tuple(functions[names.index(name)] for name in needed)
    for name, stored in zip(names, needed, strict=True):
        if name != stored:
            warnings.warn(
                f"{path} was saved with the function {stored}, and goes on with {name} instead",
                RuntimeWarning,
                stacklevel=5,
            )
    return functions
