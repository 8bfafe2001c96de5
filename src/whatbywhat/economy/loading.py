"""Opens a checkpoint of any format."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._bridge.parts import Arrays, SavedPart
from .._bridge.records import Records
from .._files import archive
from .._files.atomic import PathLike
from ..history import format1
from .checkpoint import FORMAT, Checkpoint, require_functions
from .lineage import Lineage, format_1_name
from .plan import RecordOptions
from .saved_run import SavedRun, within

_LEDGER = ("close_mantissa", "close_exponent", "last_return", "asset_stock", "cash_stock")
_BELIEF_STATE = {"RandomWalk": "levels", "TrendFollowing": "trends"}


@contextmanager
def open_checkpoint(path: PathLike, functions: Any) -> Iterator[Checkpoint]:
    with archive.opened(path, "checkpoint", FORMAT) as file:
        functions = require_functions(path, file.description, functions)
        try:
            reader = {1: Format1, 2: Format2}.get(file.description["format"], Checkpoint)
            yield reader(file, functions)
        except (MemoryError, ImportError):
            raise
        except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
            raise ValueError(f"{path} is damaged: {type(error).__name__}: {error}") from None


class Format2(Checkpoint):
    """It had no titles, as those went by position, and the trade log stood apart."""

    def common_state(self) -> Arrays:
        log = {"trade_log": self.file.array("trade_log")} if "trade_log" in self.file.shapes else {}
        return log | {"lost_products": np.array(self.stored["lost_products"])}


class Format1(Checkpoint):
    """It kept state and history by position."""

    def __init__(self, file: archive.Archive, functions: Sequence[Callable[..., Any]]) -> None:
        self.file, self.stored = file, file.description["economy"]
        self._pin_networks(self.stored["operations"])
        super().__init__(file, functions)

    def _pin_networks(self, data: Any) -> None:
        """Its nodes were positions, unless they were text and the agents had names."""
        match data:
            case {"type": "Network", "arguments": arguments}:
                if arguments["labels"] is None or self.stored["names"] is None:
                    arguments.update(nodes=self.count_agents(), labels=None)
            case dict() | list():
                for item in data.values() if isinstance(data, dict) else data:
                    self._pin_networks(item)

    def count_agents(self) -> int:
        return self.file.shapes[self.stored["records"]["array"]][0]

    def read_records(self, records: Records) -> None:
        name = self.stored["records"]["array"]
        self.file.read_into(name, records.holdings, records.nu, records.prices)
        self.file.read_into(self.stored["units"]["array"], records.units)

    def saved(self) -> SavedRun:
        stored, layouts = self.stored, self.file.description["layouts"]
        state: dict[str, Any] = {}
        for names, array in zip(self._state_names(), stored["state"], strict=True):
            state |= zip(
                names, self.file.array(array["array"]).reshape(len(names), -1), strict=True
            )
        record, follow = format1.options_of(layouts[-1])
        name = format_1_name(self.seed)
        return SavedRun(
            time=stored["time"],
            parts=[SavedPart(within(f"{k}/", state)) for k in range(len(self.operations))],
            common=SavedPart(),
            recorded=RecordOptions(tuple(record), tuple(follow)),
            segments=[
                format1.segment_of(layout, self.file.array(rows["array"]))
                for layout, rows in zip(layouts, stored["history"], strict=True)
            ],
            kept=stored["kept"],
            lineage=Lineage(name, {name: stored["time"]}),
        )

    def _state_names(self) -> Iterator[list[str]]:
        """For each stored array: a maker's beliefs came first, and then its ledger."""
        for number, operation in enumerate(self.stored["operations"]):
            if operation["type"] == "MarketMaker":
                yield from _belief_state(operation["arguments"]["beliefs"], f"{number}/beliefs")
                yield [f"{number}/{name}" for name in _LEDGER]


def _belief_state(belief: dict[str, Any], place: str) -> Iterator[list[str]]:
    if belief["type"] in _BELIEF_STATE:
        yield [f"{place}/{_BELIEF_STATE[belief['type']]}"]
    for number, part in enumerate(belief["arguments"].get("beliefs", ())):
        yield from _belief_state(part, f"{place}/{number}")
