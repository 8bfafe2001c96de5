"""Opens a checkpoint of any format. An older description is converted, one format at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._files import archive
from .._files.atomic import PathLike
from .._support.tables import FIRST_KIND, PRODUCTS
from ..history import format1
from .checkpoint import FORMAT, Checkpoint, require_functions
from .lineage import format_1_name
from .saved_run import within

_LEDGER = ("close_mantissa", "close_exponent", "last_return", "asset_stock", "cash_stock")
_BELIEF_STATE = {"RandomWalk": "levels", "TrendFollowing": "trends"}
_UNPACKED = {"holdings": "holdings", "prices": "prices"}

Description = dict[str, Any]


@contextmanager
def open_checkpoint(path: PathLike, functions: Any) -> Iterator[Checkpoint]:
    with archive.opened(path, "checkpoint", FORMAT) as file:
        functions = require_functions(path, file.description, functions)
        try:
            stored, version = file.description["economy"], file.description["format"]
            converted: archive.Arrays = {}
            if version == 1:
                stored = _from_format_1(stored, file, converted)
            if version == 2:
                converted["common/lost_products"] = np.array(stored["lost_products"])
            if version < 4:
                stored = _from_format_3(stored, file, converted)
            yield Checkpoint(file, stored, converted, functions)
        except (MemoryError, ImportError):
            raise
        except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
            raise ValueError(f"{path} is damaged: {type(error).__name__}: {error}") from None


def _from_format_3(
    old: Description, file: archive.Archive, converted: archive.Arrays
) -> Description:
    """It had one population, and told its arrays apart by their names alone. Format 2 differs
    only in having no titles, and its trade log under a name of its own."""
    names = {name: name for name in (*file.shapes, *converted)}

    def table(prefix: str) -> list[Description]:
        return [{"name": name, "array": array} for name, array in within(prefix, names).items()]

    kind = {
        "name": FIRST_KIND,
        "agents": file.shapes[old.get("packed", "holdings")][0],
        "index": old.get("index"),
        "attributes": [
            {"name": name, "array": f"attributes/{k}"}
            for k, name in enumerate(old.get("attributes", ()))
        ],
        "units": old.get("units", "units"),
        **{key: old[key] for key in ("names", "products", "utility")},
        **({"records": old["packed"]} if "packed" in old else _UNPACKED),
    }
    world = table("common/world/")
    for column in world:
        if file.shapes[column["array"]] == (len(old["products"]),):
            column["along"] = {"meaning": PRODUCTS, "is_assumed": True}
    log = [column for column in table("common/") if not column["name"].startswith("world/")]
    log += [{"name": "trade_log", "array": "trade_log"}] if "trade_log" in names else []
    parts = [
        {
            "state": table(f"state/{k}/"),
            "streams": within(f"{k}/", old["streams"]),
            "titles": titles,
        }
        for k, titles in enumerate(old.get("titles", [()] * len(old["operations"])))
    ]
    history = [{"schema": one, "array": f"history/{k}"} for k, one in enumerate(old["schemas"])]
    added = {"kinds": [kind], "world": world, "trade_log": log, "parts": parts, "history": history}
    return {"record": [], "labels": {}, "unrecorded": []} | old | added


def _from_format_1(
    old: Description, file: archive.Archive, converted: archive.Arrays
) -> Description:
    """It kept state and history by position, and its records as the engine has them."""
    packed, layouts = old["records"]["array"], file.description["layouts"]
    _pin_networks(old["operations"], file.shapes[packed][0], has_names=old["names"] is not None)
    for names, array in zip(_state_names(old["operations"]), old["state"], strict=True):
        rows = file.array(array["array"]).reshape(len(names), -1)
        converted |= {f"state/{name}": row for name, row in zip(names, rows, strict=True)}
    schemas = []
    for k, (layout, rows) in enumerate(zip(layouts, old["history"], strict=True)):
        schema, converted[f"history/{k}"] = format1.segment_of(layout, file.array(rows["array"]))
        schemas.append(schema.to_json())
    (record, follow), name = format1.options_of(layouts[-1]), format_1_name(old["seed"])
    return old | {
        "packed": packed,
        "units": old["units"]["array"],
        "streams": {},
        "schemas": schemas,
        "record": record,
        "follow": follow,
        "by": "",
        "lineage": {"name": name, "last_steps": {name: old["time"]}},
    }


def _pin_networks(data: Any, agents: int, has_names: bool) -> None:
    """In format 1, nodes were positions, unless they were text and the agents had names."""
    match data:
        case {"type": "Network", "arguments": arguments}:
            if arguments["labels"] is None or not has_names:
                arguments.update(nodes=agents, labels=None)
        case dict() | list():
            for item in data.values() if isinstance(data, dict) else data:
                _pin_networks(item, agents, has_names)


def _state_names(operations: list[Description]) -> Iterator[list[str]]:
    """Yield the names within each array of format 1: a maker's beliefs, and then its ledger."""
    for number, operation in enumerate(operations):
        if operation["type"] == "MarketMaker":
            yield from _belief_state(operation["arguments"]["beliefs"], f"{number}/beliefs")
            yield [f"{number}/{name}" for name in _LEDGER]


def _belief_state(belief: Description, place: str) -> Iterator[list[str]]:
    if belief["type"] in _BELIEF_STATE:
        yield [f"{place}/{_BELIEF_STATE[belief['type']]}"]
    for number, part in enumerate(belief["arguments"].get("beliefs", ())):
        yield from _belief_state(part, f"{place}/{number}")
