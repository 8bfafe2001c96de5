"""A user's function, bound to an economy's arrays."""

import warnings
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._bridge import stages
from .._bridge.context import BuildContext, Execution
from .._bridge.declarations import Auction, BeforeRun, FailureNote, UsersLoop, WhenBuilt
from .._bridge.kinds import Kind
from .._bridge.references import declare_reference
from .._bridge.stages import Key, Keys, Walk
from .._core import engine
from .._support.references import Aligned
from .._support.tables import Along
from .interface import HOLDINGS, IN_TURN, LEAST, MOST, NETWORK_FIELDS, PRICES
from .numba_version import require_numba
from .users_function import UsersFunction


def bind(context: BuildContext, title: str, function: Any, **how: Any) -> UsersFunction:
    """Return the function as this economy runs it. `how` has the rest of its arguments."""
    if context.execution is Execution.PLAIN:
        from .plain.binding import InPython

        return InPython(context, title, function, **how)
    return BoundFunction(context, title, function, **how)


class BoundFunction(UsersFunction):
    """A function that is compiled, and whose machine code points at the columns' arrays."""

    def __init__(self, context: BuildContext, title: str, function: Any, **how: Any) -> None:
        require_numba(title)
        from .capture import Capture

        super().__init__(context, title, function, **how)
        self.capture = Capture(function)

    def settle_types(self) -> set[Key]:
        from .compiling import program_of

        while True:
            interface = self.interface()
            lengths = {
                length.name: self.parameters[field.name].shape[axis]
                for field in interface.world
                for axis, length in enumerate(field.lengths)
            }
            self.program = program_of(
                self.capture, interface, self.title, lengths, len(self.records)
            )
            if not self.program.usage.widened:
                break
            for (owner, name), kind in self.program.usage.widened.items():
                table = self.kinds.get(owner, self.kind)
                self.types.require(
                    Key(stages.WORLD, name) if owner == "world" else table.key(name), kind
                )
        self._sizes = lengths | {
            one.count_field: len(self.kinds[one.name].records) for one in interface.kinds
        }
        if self.whole_sum is not None:
            self.types.require(self.whole_sum, self.program.usage.result_kind)
        written = (self._key(one) for one, access in self._access().items() if access == "write")
        return {key for key in written if key and key.table == stages.ATTRIBUTES}

    def _access(self) -> dict[Any, str]:
        """LLVM may fail to prove that a whole column is only read, but nothing else can be."""
        may_write = self.role in IN_TURN and self.returns is None
        return {
            column: "read" if access and not may_write and self._whole_column(column) else access
            for column, access in self.program.access.items()
        }

    def _whole_column(self, column: Any) -> tuple[Kind, str] | None:
        """Return the kind and the field, if the function reaches any agent through this column."""
        kind, dot, name = column.field.name.partition(".")
        return (self.kinds[kind], name) if kind and dot and not column.is_by_lane else None

    def _columns(self, *accesses: str) -> list[Any]:
        """Return the agents' columns that it uses in these ways."""
        found = self.program.access.items()
        return [column for column, access in found if access in accesses and column.is_by_lane]

    def _key(self, column: Any) -> Key | None:
        """A parameter is no column, and has none."""
        name = column.field.name
        if whole := self._whole_column(column):
            kind, name = whole
        elif column.is_by_lane:
            kind = self.kind
        else:
            return Key(stages.WORLD, name) if name in self.world else None
        if name in kind.attributes and kind.attributes[name].is_numeric:
            return kind.key(name)
        return Key(stages.RECORDS, "holdings" if name == HOLDINGS else "prices")

    def _array(self, column: Any) -> NDArray[Any]:
        """Return the whole array that a column lies in."""
        name, key = column.field.name, self._key(column)
        if key is None:
            return self._fixed_arrays[name]
        if key.table == stages.WORLD:
            return self.world[name].values
        if key.table == stages.ATTRIBUTES:
            return self.kinds.get(key.kind, self.first).attributes[key.name].values
        return self.records.table if column.is_by_lane else self.unpacked[name.partition(".")[2]]

    def _point_at_arrays(self, compares: bool) -> None:
        """Make those that are no column of the economy. Plain Python may read any of the goods."""
        self._fixed_arrays = self.parameters | {
            name: np.array(n) for name, n in self._sizes.items()
        }
        if self.network is not None:
            edges = self.network.starts, self.network.neighbours, self.network.weights
            self._fixed_arrays |= zip((one.name for one in NETWORK_FIELDS), edges, strict=True)
        wholes = [one for one in self.program.access if self._whole_column(one)]
        goods = {
            one.field.name.partition(".")[2] for one in wholes if self._key(one) in stages.GOODS
        }
        self.unpacked = self.unpacked_goods(
            {HOLDINGS, PRICES} if compares and self.role in IN_TURN else goods
        )

    def _address(self, column: Any) -> int:
        # A record's prices follow its holdings, with nu in the place of the first.
        is_prices = column.field.name == PRICES and not column.field.is_array
        return int(self._array(column).ctypes.data) + 8 * len(self.records.products) * is_prices

    def _declare(self, context: BuildContext, walk: Walk, compiled: engine.Compiled) -> None:
        """Tell the planner what the machine code really reads and writes."""
        fields: dict[str, set[Key]] = defaultdict(set)
        slots: dict[Key, list[int]] = defaultdict(list)  # of what may be read from a snapshot
        columns = list(self.program.access)
        for slot, (column, access) in enumerate(self._access().items()):
            if access and (key := self._key(column)):
                is_peers = column.owner.title == "peer" or bool(self._whole_column(column))
                fields["reads_of_peers" if is_peers else "reads"].add(key)
                if access == "write":
                    fields["writes_first" if self.role in IN_TURN else "writes"].add(key)
                is_unpacked = key in stages.GOODS and not column.is_by_lane  # so it is a copy
                if (is_peers or not column.is_by_lane) and not is_unpacked:
                    slots[key].append(slot)

        def take_snapshots(keys: Keys) -> None:
            for group in (keys & stages.GOODS, *([key] for key in keys - stages.GOODS)):
                if due := [slot for key in group for slot in slots.pop(key, ())]:
                    compiled.read_from_snapshot(due, self._array(columns[due[0]]))

        context.stage.take_snapshots = take_snapshots
        context.stage.slow_loop = "" if self.role in IN_TURN else self.program.slow_loop
        if fields["reads_of_peers"] and walk is Walk.EACH:
            walk = Walk.ALL  # if it waited, a later stage could change what it is still to read
        sums = stages.HOLDINGS if self._uses("mean") else stages.NOTHING
        context.acts(
            walk, sums_first=sums, **{name: frozenset(own) for name, own in fields.items()}
        )

    @property
    def _writes_records(self) -> bool:
        return any(column.is_in_block for column in self._columns("write"))

    def _span(self) -> dict[str, int]:
        """Return the part of the records that must be loaded. An end of 0 stands for all."""
        if any(c.is_in_block and c.field.name == PRICES for c in self._columns("read", "write")):
            return {"first": 0, "end": 0}
        held = self.program.usage.holdings or [0, len(self.records.products) - 1]
        return {"first": held[0], "end": held[-1] + 1}

    def _uses(self, name: str) -> bool:
        """Say whether it uses one of the world's built-in fields."""
        return name in self.program.usage.used["world"] and name not in self.parameters

    def build(self, context: BuildContext, stream: engine.Stream, walk: Walk) -> engine.Compiled:
        from .failures import FailureReport

        program, used = self.program, self._columns("read", "write")
        failure, numbers = engine.Failure(), self.new_world_numbers()
        # Plain Python may read any of the goods, which it compares with the loop's.
        compares = context.execution is Execution.BOTH
        loads_all = compares and bool(self.records.products) and self.role not in IN_TURN
        self._point_at_arrays(compares)
        compiled = engine.Compiled(
            program.address,
            np.array([*map(self._address, program.access), 0], np.uintp),
            numbers,
            {
                "agents": len(self.records),
                "work_rows": program.needs.work_rows,
                "long_rows": 0 if compares else program.needs.long_rows,
                "reads_ids": program.needs.reads_ids,
                "recurses": bool(self.capture.recursive),
                "reads_records": loads_all or any(column.is_in_block for column in used),
                "columns": {"first": 0, "end": 0} if loads_all else self._span(),
                "writes_records": self._writes_records,
                "trades": program.most_trades,
                "reads_mean": self._uses("mean"),
                "results": self.result_count,
            },
            self._own_attributes(),
            failure,
            (program, list(map(self._array, program.access))),
            stream,
        )
        if any(map(len, self.unpacked.values())):
            changed = {self._key(one) for one, how in self._access().items() if how == "write"}
            is_written = self.role in IN_TURN and bool(changed & stages.GOODS)
            holdings, prices = self.unpacked.values()
            compiled.goods = engine.UnpackedGoods(holdings, prices, is_written, LEAST, MOST)
        for attribute, target in sorted(program.usage.references):
            if attribute in self.kind.attributes:
                declare_reference(context, attribute, self.kinds[target])
        report = FailureReport(self, program, failure, numbers)
        compiled.on_failure, compiled.explainer = report.note_values, program.explainer
        context.declare(FailureNote(report.error))
        if self.role not in IN_TURN:
            context.declare(UsersLoop(self.title, not program.slow_loop))
        if program.most_trades:
            self.declare_trades(context, program.most_trades)
        context.declare(BeforeRun(self._warn_of_changes))
        self._note_positions(context)
        self.warn_of_hidden_fields(
            set().union(*(program.usage.used[one] for one in ("agent", "peer", self.kind.name)))
        )
        if program.usage.unlisted and not compares:
            self._warn_of_unlisted()
        if compares:
            self._compare_with_python(context, compiled, numbers)
            walk = Walk.ALL if walk is Walk.EACH else walk
        self._declare(context, walk, compiled)
        if self._uses("closing_price"):
            context.declare(
                WhenBuilt(lambda built: compiled.watch(self.only_market(built.declared(Auction))))
            )
        return compiled

    def _own_attributes(self) -> list[NDArray[Any]]:
        """Return those that are worth prefetching for the agents whom it is called for."""
        if self.role == "turn":
            keys = {self._key(one) for one, access in self.program.access.items() if access}
            return [
                one.values
                for name, one in self.kind.attributes.items()
                if self.kind.key(name) in keys
            ]
        used = self._columns("read", "write")
        return [self._array(one) for one in used if one.side == 0 and one.field.is_array]

    def _note_positions(self, context: BuildContext) -> None:
        """A branch cannot tell which product a computed position means."""
        usage = self.program.usage
        for position in usage.positions:
            context.products.position(self.title, position)
        if usage.computes_positions or any(map(self._may_go_by_position, self.program.access)):
            context.products.note_computed_positions()

    def _may_go_by_position(self, column: Any) -> bool:
        """Say whether a parameter or an attribute has a number for each product, but no labels."""
        name, shape = column.field.name, self._array(column).shape[column.is_by_lane :]
        if not (len(self.goods.products) in shape and column.field.is_array):
            return False
        if column.is_by_lane:
            return self.records.axes.attributes[name].along == Along()
        return name in self.parameters and not isinstance(self.parameters[name], Aligned)

    def _compare_with_python(
        self, context: BuildContext, compiled: engine.Compiled, numbers: Any
    ) -> None:
        from .plain.binding import declare_python
        from .plain.calls import Caller
        from .plain.comparing import Comparison

        caller = Caller(self, numbers)
        comparison = Comparison(caller)
        compiled.call_python(comparison.before_loop, comparison.after_loop, context.is_measuring)
        declare_python(context, compiled, caller)
        context.stage.note("reads_first", stages.EVERYTHING)

    def _warn_of_unlisted(self) -> None:
        found = sorted(self.program.usage.unlisted.items(), key=lambda one: one[1])
        warnings.warn(
            f"{self.title} uses {' and '.join(what for what, _ in found)}, which the manual does "
            "not list, so compiled code may differ from Python there; check it with "
            f"economy.verify(), or give the economy compiled=False\n  {found[0][1]}",
            RuntimeWarning,
            stacklevel=2,
        )

    def _warn_of_changes(self) -> None:
        if not self.capture.may_have_changed():
            return
        then, now = self.capture, type(self.capture)(self.capture.function)
        if changed := [key[1] for key, old in then.digests.items() if now.digests.get(key) != old]:
            self.capture = now
            warnings.warn(
                f"{changed[0].lstrip('.')} has changed, but {self.title} keeps the value that it "
                "had when it was compiled; go on with economy.branch() to take up the new one",
                RuntimeWarning,
                stacklevel=5,
            )
