"""An economy's state, to and from a checkpoint file. docs/formats.md describes the format."""

from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import NDArray

from . import _checks as checks
from . import _spec
from ._files import archive
from ._files.atomic import PathLike
from ._layout import Layout
from .history import Segment
from .population import Population

FORMAT = 1

State = dict[str, Any]


def write_checkpoint(path: PathLike, state: State) -> None:
    arrays: archive.Arrays = {}

    def store(array: NDArray[Any]) -> str:
        key = f"array{len(arrays)}"
        arrays[key] = array
        return key

    population = state["population"]._stored(state["population"]._records)
    content = population | {name: state[name] for name in ("operations", "seed", "time", "kept")}
    content["state"] = state["state"]
    content["history"] = [segment.rows for segment in state["segments"]]
    description = archive.header("checkpoint", FORMAT) | {
        "layouts": [segment.layout for segment in state["segments"]],
        "economy": {name: _spec.encode(value, store) for name, value in content.items()},
    }
    archive.write(path, description, arrays)


def read_checkpoint(
    path: PathLike, functions: Sequence[Callable[..., Any]], restore: Callable[[State], None]
) -> None:
    functions = checks.instances("functions", functions, Callable, "functions")  # type: ignore[arg-type]
    description, arrays = archive.read(path, "checkpoint", FORMAT)
    needed = _spec.function_names(description.get("economy"))
    if len(functions) != len(needed):
        raise ValueError(
            f"{path} holds no code, and its economy has {len(needed)} custom functions; "
            f"load it with functions=[{', '.join(needed)}]"
        )
    given = [_spec.function_name(function) for function in functions]
    if given != needed and sorted(given) == sorted(needed):
        raise ValueError(f"functions must be in the order [{', '.join(needed)}]")
    supply = iter(functions)
    try:
        state = {
            name: _spec.decode(value, arrays, supply)
            for name, value in description["economy"].items()
        }
        population = Population.__new__(Population)
        population.__setstate__(state)
        layouts = map(Layout.from_json, description["layouts"])
        segments = [Segment(*pair) for pair in zip(layouts, state["history"], strict=True)]
        restore(state | {"population": population, "segments": segments})
    except MemoryError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise ValueError(f"{path} is damaged: {type(error).__name__}: {error}") from None
