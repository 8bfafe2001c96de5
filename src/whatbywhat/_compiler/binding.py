"""A user's function, bound to an economy's arrays."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._bridge.context import BuildContext
from .._bridge.declarations import Auction, BeforeRun, FailureNote, Trading, UsersLoop, WhenBuilt
from .._core import engine
from .._support.extras import require_extra
from .failures import error_of
from .interface import HOLDINGS, INDEX, KINDS, PRICES, Field, Interface, Role

_DTYPES = {"f": np.float64, "i": np.int64, "b": bool}


class BoundFunction:
    """Making one compiles the function. An attribute that is assigned more than its type can hold
    is widened, so that nothing is rounded: functions that were bound before must be bound again."""

    def __init__(
        self,
        context: BuildContext,
        title: str,
        function: Any,
        role: Role = "agent",
        parameters: Mapping[str, Any] | None = None,
        returns: tuple[int, ...] | None = None,
    ) -> None:
        require_extra("compile", "numba", title)
        from .capture import Capture
        from .compiling import program_of

        self.records, self.title, self.role, self.returns = context.records, title, role, returns
        self.parameters = {name: np.asarray(value) for name, value in (parameters or {}).items()}
        self.capture, attributes = Capture(function), context.records.axes.attributes
        self.world = context.world
        if clashes := sorted(self.parameters.keys() & self.world.keys()):
            raise ValueError(f"{clashes[0]!r} is both a parameter of {title} and in the world")
        while (program := program_of(self.capture, self._interface(), title)).usage.widened:
            for (owner, name), kind in program.usage.widened.items():
                arrays = self.world if owner == "world" else attributes
                arrays[name] = arrays[name].astype(_DTYPES[kind])
        self.program = program

    def _interface(self) -> Interface:
        """A later field hides an earlier one of its name."""
        labels, changes = self.records.products.labels, self.returns is None
        agent = [Field(name, "f", (len(labels),), changes) for name in (HOLDINGS, PRICES) if labels]
        agent.append(Field(INDEX, "i"))
        for name, values in self.records.axes.attributes.items():
            if values.dtype.kind in KINDS:
                agent.append(Field(name, values.dtype.kind, values.shape[1:], changes, True))
        world = [Field("step", "i"), Field("agents", "i"), Field("closing_price")]
        world += [Field("mean", "f", (len(labels),))] * bool(labels)
        for name, values in (self.parameters | self.world).items():
            is_writeable = self.role == "world" and name in self.world
            world.append(Field(name, values.dtype.kind, values.shape, is_writeable, True))
        fields = (tuple({field.name: field for field in one}.values()) for one in (agent, world))
        return Interface(self.role, labels, next(fields), next(fields), self.returns)

    @property
    def assigned(self) -> set[str]:
        """The attributes that it may change."""
        return {column.field.name for column in self._columns("write") if column.field.is_array}

    def _columns(self, *accesses: str) -> list[Any]:
        """The agents' that it uses in these ways."""
        found = self.program.access.items()
        return [column for column, access in found if access in accesses and column.is_by_lane]

    def _array(self, column: Any, copies: list[tuple[Any, Any]]) -> NDArray[Any]:
        """What others may change while the function waits or runs is read from a copy."""
        name, records = column.field.name, self.records
        if not column.is_by_lane:
            source = (self.parameters | self.world)[name]
            is_copied = name in self.world and self.role != "world"
        elif column.field.is_array:
            source = records.axes.attributes[name]
            is_copied = column.owner.title == "peer" and name in self.assigned
        else:
            source = records.table
            is_copied = column.owner.title == "peer" and self._writes_records
        if is_copied:
            copies.append((source.reshape(-1), (source := source.copy()).reshape(-1)))
        # A record's prices follow its holdings, with nu in the place of the first.
        is_prices = name == PRICES and not column.field.is_array
        return source[:, len(records.products) :] if is_prices else source

    @property
    def _writes_records(self) -> bool:
        return any(column.is_in_block for column in self._columns("write"))

    def _span(self) -> dict[str, int]:
        """Of the records' columns that must be loaded. An end of 0 stands for all."""
        if any(c.is_in_block and c.field.name == PRICES for c in self._columns("read", "write")):
            return {"first": 0, "end": 0}
        held = self.program.usage.holdings or [0, len(self.records.products) - 1]
        return {"first": held[0], "end": held[-1] + 1}

    def _uses(self, name: str) -> bool:
        """One of the world's own fields."""
        return name in self.program.usage.used["world"] and name not in self.parameters

    def build(self, context: BuildContext, stream: engine.Stream) -> engine.Compiled:
        program, used = self.program, self._columns("read", "write")
        copies: list[tuple[Any, Any]] = []
        arrays = [self._array(column, copies) for column in program.access]
        rows = engine.WorldRow.WORLD_ROW_COUNT * len(self.records.products)
        failure = engine.Failure()
        compiled = engine.Compiled(
            program.address,
            np.array([array.ctypes.data for array in arrays] + [0], np.uintp),
            np.ones(engine.World.WORLD_ROWS + rows),
            {
                "work_rows": program.work_rows,
                "reads_records": any(column.is_in_block for column in used),
                "columns": self._span(),
                "writes_records": self._writes_records,
                "trades": program.most_trades,
                "reads_mean": self._uses("mean"),
            },
            [self._array(c, []) for c in used if c.side == 0 and c.field.is_array],
            copies,
            failure,
            (program, arrays),
            stream,
        )
        names = [column.field.name for column in program.access]
        records, title, has_agent = self.records, self.title, self.role != "world"
        context.declare(FailureNote(lambda: error_of(failure, title, records, names, has_agent)))
        if has_agent:
            context.declare(UsersLoop(title, program.is_vectorised))
        if program.most_trades:
            context.declare(Trading(program.most_trades))
        context.declare(BeforeRun(self._warn_of_changes))
        self._note_positions(context)
        if self._uses("closing_price"):
            context.declare(WhenBuilt(lambda built: compiled.watch(self._only_market(built))))
        return compiled

    def _note_positions(self, context: BuildContext) -> None:
        """A branch cannot tell which product a computed position means."""
        usage = self.program.usage
        for position in usage.positions:
            context.products.position(self.title, position)
        if usage.computes_positions:
            context.products.note_computed_positions()

    def _only_market(self, context: BuildContext) -> engine.MarketMaker:
        if len(markets := context.declared(Auction)) != 1:
            raise ValueError(
                f"{self.title} reads world.closing_price, which needs exactly one MarketMaker, "
                f"but the economy has {len(markets)}"
            )
        return markets[0].maker

    def _warn_of_changes(self) -> None:
        then, now = self.capture, type(self.capture)(self.capture.function)
        if changed := [key[1] for key, old in then.digests.items() if now.digests.get(key) != old]:
            self.capture = now
            warnings.warn(
                f"{changed[0].lstrip('.')} has changed, but {self.title} keeps the value that it "
                "had when it was compiled; go on with economy.branch() to take up the new one",
                RuntimeWarning,
                stacklevel=4,
            )
