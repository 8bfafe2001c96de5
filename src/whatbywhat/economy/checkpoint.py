"""An economy to and from a checkpoint file. docs/reference/formats.md describes the format."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import NDArray

from .._bridge.parts import Arrays, SavedPart, Title
from .._bridge.records import Records
from .._files import archive
from .._files.atomic import PathLike
from .._support import checks, spec
from .._support.labels import RowIndex
from .._support.products import Products
from ..history.schema import Segment, schema_from_json
from ..population.inputs import axes_of
from ..population.population import Population, filled_in_place
from .lineage import Lineage
from .plan import RecordOptions
from .runner import Runner
from .saved_run import SavedRun, numbered, within

FORMAT = 3


def write_checkpoint(path: PathLike, runner: Runner) -> None:
    runner.check_range()  # a failed run must not replace its last good checkpoint
    records, saved = runner.records, runner.saved()
    arrays: archive.Arrays = {}

    def store_argument(array: NDArray[Any]) -> str:
        arrays[name := f"arguments/{len(arrays)}"] = array
        return name

    economy = {
        "products": records.products.labels,
        "names": runner.population.names,
        "attributes": list(records.axes.attributes),
        "index": spec.encode(records.axes.index, store_argument),
        "utility": spec.encode(runner.population.utility, store_argument),
        "operations": spec.encode(runner.operations, store_argument),
        "seed": runner.seed,
        "time": saved.time,
        "streams": numbered([part.streams for part in saved.parts]),
        "titles": [part.titles for part in saved.parts],
        "record": spec.encode(saved.recorded.record, store_argument),
        "follow": saved.recorded.follow,
        "by": saved.recorded.by,
        "schemas": [segment.schema.to_json() for segment in saved.segments],
        "kept": saved.kept,
        "lineage": vars(saved.lineage),
    }
    arrays |= {"holdings": records.holdings, "prices": records.prices, "units": records.units}
    arrays |= {
        f"attributes/{k}": values for k, values in enumerate(records.axes.attributes.values())
    }
    state = numbered([part.state for part in saved.parts])
    arrays |= {f"state/{name}": array for name, array in state.items()}
    arrays |= {f"common/{name}": array for name, array in saved.common.state.items()}
    arrays |= {f"history/{k}": segment.entries for k, segment in enumerate(saved.segments)}
    archive.write(path, archive.header("checkpoint", FORMAT) | {"economy": economy}, arrays)


class Checkpoint:
    """An open file. It gives what an Economy is constructed from, and how far it had come."""

    def __init__(self, file: archive.Archive, functions: Sequence[Callable[..., Any]]) -> None:
        self.file, self.stored = file, file.description["economy"]
        supply = iter(functions)
        self.utility = spec.decode(self.stored["utility"], file.array, supply)
        self.operations = spec.decode(self.stored["operations"], file.array, supply)
        self.record = spec.decode(self.stored.get("record", []), file.array, supply)
        self.seed = self.stored["seed"]

    def population(self) -> Population:
        products = Products(self.stored["products"], len(self.stored["products"]))
        axes = axes_of(self.count_agents(), products, self.stored["names"])
        for k, name in enumerate(self.stored.get("attributes", ())):
            axes.attributes[name] = self.file.array(f"attributes/{k}")
        if index := spec.decode(self.stored.get("index"), self.file.array, iter(())):
            axes.index = RowIndex(*map(tuple, index))
        return filled_in_place(Population, products, axes, self.utility, self.read_records)

    def count_agents(self) -> int:
        return self.file.shapes["holdings"][0]

    def read_records(self, records: Records) -> None:
        self.file.read_into("holdings", records.holdings)
        self.file.read_into("prices", records.prices)
        self.file.read_into("units", records.units)

    def arrays_within(self, prefix: str) -> dict[str, NDArray[Any]]:
        names = within(prefix, {name: name for name in self.file.shapes})
        return {short: self.file.array(name) for short, name in names.items()}

    def common_state(self) -> Arrays:
        return self.arrays_within("common/")

    def saved(self) -> SavedRun:
        stored, file = self.stored, self.file
        parts = [
            SavedPart(
                self.arrays_within(f"state/{k}/"),
                within(f"{k}/", stored["streams"]),
                tuple(map(Title._make, titles)),
            )
            for k, titles in enumerate(stored.get("titles", [()] * len(self.operations)))
        ]
        return SavedRun(
            time=stored["time"],
            parts=parts,
            common=SavedPart(self.common_state()),
            recorded=RecordOptions(tuple(self.record), tuple(stored["follow"]), stored["by"]),
            segments=[
                Segment(schema_from_json(schema), file.array(f"history/{k}"))
                for k, schema in enumerate(stored["schemas"])
            ],
            kept=stored["kept"],
            lineage=Lineage(**stored["lineage"]),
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
        raise ValueError(f"functions must be in the order [{', '.join(needed)}]")
    for name, stored in zip(names, needed, strict=True):
        if name != stored:
            warnings.warn(
                f"{path} was saved with the function {stored}, and goes on with {name} instead",
                RuntimeWarning,
                stacklevel=5,
            )
    return functions
