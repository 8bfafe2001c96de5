"""A user's function, bound to an economy's arrays."""

import warnings
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._bridge import stages
from .._bridge.context import BuildContext
from .._bridge.declarations import Auction, BeforeRun, FailureNote, Trading, UsersLoop, WhenBuilt
from .._bridge.stages import Key, Keys, Walk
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

    def _key(self, column: Any) -> Key | None:
        """A parameter is no column, and has none."""
        name = column.field.name
        if not column.is_by_lane:
            return Key(stages.WORLD, name) if name in self.world else None
        if column.field.is_array:
            return Key(stages.ATTRIBUTES, name)
        return Key(stages.RECORDS, "holdings" if name == HOLDINGS else "prices")

    def _array(self, column: Any) -> NDArray[Any]:
        """Return the whole array that a column lies in."""
        if not column.is_by_lane:
            return (self.parameters | self.world)[column.field.name]
        if column.field.is_array:
            return self.records.axes.attributes[column.field.name]
        return self.records.table

    def _address(self, column: Any) -> int:
        # A record's prices follow its holdings, with nu in the place of the first.
        is_prices = column.field.name == PRICES and not column.field.is_array
        return int(self._array(column).ctypes.data) + 8 * len(self.records.products) * is_prices

    def _declare(self, context: BuildContext, walk: Walk, compiled: engine.Compiled) -> None:
        """Tell the planner what the machine code really reads and writes."""
        fields: dict[str, set[Key]] = defaultdict(set)
        slots: dict[Key, list[int]] = defaultdict(list)  # of what may be read from a snapshot
        columns = list(self.program.access)
        for slot, (column, access) in enumerate(self.program.access.items()):
            if access and (key := self._key(column)):
                is_peers = column.owner.title == "peer"
                fields["reads_of_peers" if is_peers else "reads"].add(key)
                if access == "write":
                    fields["writes_first" if walk is Walk.NONE else "writes"].add(key)
                if is_peers or not column.is_by_lane:
                    slots[key].append(slot)

        def take_snapshots(keys: Keys) -> None:
            for group in (keys & stages.GOODS, *([key] for key in keys - stages.GOODS)):
                if due := [slot for key in group for slot in slots.pop(key, ())]:
                    compiled.read_from_snapshot(due, self._array(columns[due[0]]))

        context.stage.take_snapshots = take_snapshots
        context.stage.slow_loop = "" if self.role == "world" else self.program.slow_loop
        sums = stages.HOLDINGS if self._uses("mean") else stages.NOTHING
        context.acts(
            walk, sums_first=sums, **{name: frozenset(own) for name, own in fields.items()}
        )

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

    def build(self, context: BuildContext, stream: engine.Stream, walk: Walk) -> engine.Compiled:
        program, used = self.program, self._columns("read", "write")
        rows = engine.WorldRow.WORLD_ROW_COUNT * len(self.records.products)
        failure = engine.Failure()
        compiled = engine.Compiled(
            program.address,
            np.array([*map(self._address, program.access), 0], np.uintp),
            np.ones(engine.World.WORLD_ROWS + rows),
            {
                "work_rows": program.work_rows,
                "reads_records": any(column.is_in_block for column in used),
                "columns": self._span(),
                "writes_records": self._writes_records,
                "trades": program.most_trades,
                "reads_mean": self._uses("mean"),
            },
            [self._array(c) for c in used if c.side == 0 and c.field.is_array],
            failure,
            (program, list(map(self._array, program.access))),
            stream,
        )
        names = [column.field.name for column in program.access]
        records, title, has_agent = self.records, self.title, self.role != "world"
        context.declare(FailureNote(lambda: error_of(failure, title, records, names, has_agent)))
        if has_agent:
            context.declare(UsersLoop(title, not program.slow_loop))
        if program.most_trades:
            context.declare(Trading(program.most_trades))
        context.declare(BeforeRun(self._warn_of_changes))
        self._note_positions(context)
        self._declare(context, walk, compiled)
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
