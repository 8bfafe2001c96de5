"""Runs a function both ways on each block, from the same state, and compares what comes out."""

from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from ..._bridge.column_types import NeedsWiderColumn
from ..._bridge.records import Records
from ..._core import engine
from ..interface import IN_TURN, PRICES, Field
from .block import Lanes
from .calls import Caller, Calls

# The system's exp or sin may be off in the last digit, and a difference of such numbers magnifies
# that. So a number may also be off by a share of the largest of its kind in the block.
_RELATIVE, _OF_LARGEST = 1e-10, 1e-13


class Comparison:
    """Plain Python goes first and keeps its results to itself. The compiled loop's then stand."""

    def __init__(self, caller: Caller, failure: engine.Failure) -> None:
        self._caller, self._loops_failure, caller.works_aside = caller, failure, True

    def before_loop(self, *arguments: Any) -> None:
        calls = self._calls = Calls(self._caller, Lanes(*arguments))
        self._fields = [one for one in self._caller.interface.agent if one.is_writeable]
        if calls.bound.role in IN_TURN:
            self._fields = []
        self._before = {field.name: calls.read(field) for field in self._fields}
        self._error: BaseException | None = None
        try:
            calls.make()
        except (Exception, NeedsWiderColumn) as error:
            self._error = error

    def after_loop(self) -> None:
        calls = self._calls
        faults = calls.lanes.work_row(engine.RuleRow.FAULT_ROW, calls.lanes.size, np.int64)
        if not self._loops_failure.fault:  # most loops fill that row only once a lane has failed
            faults = np.zeros_like(faults)
        if self._error is not None and not faults[calls.lane]:
            self._differ(calls.lane, f"{_failure(self._error)}, but compiled it goes on")
        if self._error is not None:
            return  # both fail, and the economy reports that
        for lane in np.flatnonzero(faults % 256 == engine.Fault.RAISED)[:1]:
            self._differ(lane, "runs as plain Python, but compiled it raises an error")
        if not faults.any():
            self._compare_numbers()
        if not faults.any() and calls.bound.role in IN_TURN:
            self._compare_columns()

    def _compare_numbers(self) -> None:
        calls, bound = self._calls, self._calls.bound
        for name, values in calls.changed_world().items():
            found = bound.world[name].values
            self._compare(f"world.{name}", (), values[None], found[None], found[None])
        plain = self._before | calls.copies.after()
        for field in self._fields:
            values = plain[field.name]
            if field.name == PRICES and not field.is_array:
                values = values / values[:, :1]
            before, labels = self._before[field.name], self._labels(field)
            self._compare(field.name, labels, values, calls.read(field), before)
        if bound.returns is not None:
            results = calls.lanes.work_row(engine.RuleRow.RULE_ROWS, calls.results.size)
            found = results.reshape(calls.results.shape)
            self._compare("the result", (), calls.results, found, found)

    def _compare_columns(self) -> None:
        """Plain Python has worked on copies, which go on from the compiled numbers."""
        caller = self._caller
        for kind in caller.bound.kinds.values():
            for name, compiled in caller.live_columns(kind).items():
                plain = caller.kinds[kind.name].__columns__[name]
                if not np.array_equal(plain, compiled):
                    self._compare_column(name, kind.records, plain, compiled)
                    plain[...] = compiled
        caller.trades.made.clear()

    def _compare_column(
        self, name: str, records: Records, plain: NDArray[Any], compiled: NDArray[Any]
    ) -> None:
        for where in _differences(plain, compiled, compiled):
            what = f"{name}{list(where[1:]) or ''} of {records.describe_agent(where[0])}"
            raise RuntimeError(
                f"{self._caller.bound.title} at step {self._caller.step} makes {what} "
                f"{plain[where]} as plain Python, but {compiled[where]} compiled"
            )

    def _labels(self, field: Field) -> tuple[Any, ...]:
        return field.labels if field.is_array else self._caller.interface.products

    def _compare(
        self,
        name: str,
        labels: tuple[Any, ...],
        plain: NDArray[Any],
        compiled: NDArray[Any],
        before: NDArray[Any],
    ) -> None:
        """The arrays have a row for each agent."""
        for lane, *item in _differences(plain, compiled, before):
            index = f"[{labels[item[0]] if labels else item[0]!r}]" if item else ""
            ours, theirs = plain[(lane, *item)], compiled[(lane, *item)]
            self._differ(lane, f"makes {name}{index} {ours} as plain Python, but {theirs} compiled")

    def _differ(self, lane: int, what: str) -> NoReturn:
        calls = self._calls
        comma = "," * (calls.bound.role != "world")
        cause = self._error if isinstance(self._error, Exception) else None
        raise RuntimeError(f"{calls.place(lane)}{comma} {what}") from cause


def _differences(plain: NDArray[Any], compiled: NDArray[Any], before: NDArray[Any]) -> list[Any]:
    """Return the first place at which they differ by more than rounding, in a list of its own."""
    agrees = plain == compiled
    if compiled.dtype.kind == "f" and not agrees.all():
        sizes = np.nan_to_num(np.maximum(abs(compiled), abs(before)), posinf=0)
        allowed = _RELATIVE * sizes + _OF_LARGEST * sizes.max(axis=0)
        agrees |= (abs(plain - compiled) <= allowed) | (np.isnan(plain) & np.isnan(compiled))
    return list(map(tuple, np.argwhere(~agrees)[:1].tolist()))


def _failure(error: BaseException) -> str:
    if isinstance(error, NeedsWiderColumn):
        return f"gives {error.key.name} a number that it cannot hold as plain Python"
    return f"raises {type(error).__name__} as plain Python ({error})"
