"""The error for what a compiled function noted as it failed."""

import struct
from typing import Any

import numpy as np

from .._core import engine
from .._support.checks import Floats
from .compiling import Program
from .functions import first_line_of
from .interface import HOLDINGS, PRICES, Line
from .numba_internals import exception_at
from .plain.block import Lanes, Rows, Units, array_at
from .users_function import UsersFunction, unsound_good

_MOST_LINES, _MOST_NUMBERS = 3, 8  # that a message shows


class FailureReport:
    """It names the function, the step, the agent, the line and the agent's values."""

    def __init__(
        self, bound: UsersFunction, program: Program, failure: engine.Failure, numbers: Floats
    ) -> None:
        self._title, self._records, self._role = bound.title, bound.records, bound.role
        self._kind, self._first, self._unpacked = bound.kind, bound.first, bound.unpacked
        self._program, self._failure, self._numbers = program, failure, numbers
        self._first_line = first_line_of(bound.function)
        self._values: dict[int, str] = {}  # by agent

    def note_values(self, *block: Any) -> None:
        """The engine calls this at once, as the next operation of the walk may change them."""
        if self._role == "turn":
            self._note_values_in_turn(self._failure.agent)
            return
        lanes, products = Lanes(*block), len(self._first.records.products)
        ids = array_at(lanes.ids, lanes.size, np.uint32).tolist()
        ids += array_at(lanes.other_ids, lanes.size, np.uint32).tolist() if lanes.half else []
        rows, units = Rows(lanes, products), Units(self._numbers, products)
        used = (column for column, access in self._program.access.items() if access)
        fields = {one.field for one in used if one.owner.title == "agent"}
        for agent in {self._failure.agent, self._failure.partner}.intersection(ids):
            shown = []
            for field in sorted(fields):
                if field.is_array:
                    values = self._records.axes.attributes[field.name].values[agent]
                    shown.append(f"{field.name} = {_text(values)}")
                else:
                    values = units.to_user(field.name, rows.read(field.name))[ids.index(agent)]
                    shown += self._goods(field.name, values)
            self._values[agent] = ", ".join(shown)

    def _note_values_in_turn(self, agent: int) -> None:
        columns = self._unpacked | self._kind.attributes.arrays()
        names = sorted(self._program.usage.used[self._kind.name])
        self._values[agent] = ", ".join(f"{name} = {_text(columns[name][agent])}" for name in names)

    def _goods(self, name: str, values: Floats) -> list[str]:
        """The holdings that a function does not name may not have been loaded."""
        named, labels = self._program.usage.holdings, self._records.products.labels
        if name == PRICES or named is None:
            return [f"{name} = {_text(values)}"]
        return [f"{name}[{labels[k]!r}] = {values[k]}" for k in named]

    def error(self) -> Exception | None:
        failure, usage = self._failure, self._program.usage
        if not failure.fault:
            return None
        if failure.fault != engine.Fault.RAISED:
            what, field = self._bad_value()
            lines = sorted(usage.changes.get(field, ()))[:_MOST_LINES]
            return ValueError(self._message(what, [failure.agent], lines))
        cause, mark = exception_at(struct.unpack("Q", struct.pack("d", failure.value))[0])
        agents = [failure.agent, failure.partner][: 1 + (failure.partner >= 0)]
        lines = [line for line, number in usage.lines.items() if number == mark]
        error = RuntimeError(
            self._message(f"raised {type(cause).__name__}: {cause}", agents, lines)
        )
        error.__cause__ = cause
        return error

    def _bad_value(self) -> tuple[str, str]:
        """Return what the function did, and the field that it did that to."""
        failure, value = self._failure, self._failure.value
        if failure.fault == engine.Fault.BAD_RESULT:
            return f"returned {value}, which is not finite", ""
        if failure.fault == engine.Fault.BAD_ATTRIBUTE:
            name = list(self._program.access)[failure.column].field.name
            return f"set {name} to {value}, which is not finite", name
        field = HOLDINGS if failure.fault == engine.Fault.BAD_HOLDING else PRICES
        return unsound_good(
            field, self._first.records.products.labels[failure.column], value
        ), field

    def _message(self, what: str, agents: list[int], lines: list[Line]) -> str:
        is_of_goods = self._failure.fault in (engine.Fault.BAD_HOLDING, engine.Fault.BAD_PRICE)
        describe = (self._first.records if is_of_goods else self._records).describe_agent
        has_agent = is_of_goods or self._role != "world"
        who = f", for {' with '.join(map(describe, agents))}," if has_agent else ""
        when = "at that point" if self._role == "turn" else "before the call"
        parts = [f"{self._title} at step {self._failure.step}{who} {what}"]
        parts += map(str, lines or [self._first_line])
        for agent in filter(self._values.get, agents):
            parts.append(f"{when}, {describe(agent)} had {self._values[agent]}")
        return "\n  ".join(parts)


def _text(values: Any) -> str:
    if np.size(values) <= _MOST_NUMBERS:
        return str(values.tolist())
    return str(values[:_MOST_NUMBERS].tolist()).replace("]", ", ...]")
