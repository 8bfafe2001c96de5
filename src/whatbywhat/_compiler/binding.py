"""A user's function, bound to an economy's arrays."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._bridge import stages
from .._bridge.context import BuildContext, Execution
from .._bridge.declarations import Auction, BeforeRun, FailureNote, UsersLoop, WhenBuilt
from .._bridge.references import declare_reference
from .._bridge.stages import Key, Keys, Walk
from .._core import engine
from .._support.references import Aligned
from .._support.tables import Along
from .column_use import ColumnUse
from .interface import HOLDINGS, IN_TURN, LEAST, MOST, NETWORK_FIELDS, PRICES, length_name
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

        lengths = {
            length_name(name, axis): length
            for name, values in self.parameters.items()
            for axis, length in enumerate(values.shape)
        }
        while True:
            interface = self.interface()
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
        known, variables = self.program.uses, frozenset(self.world)
        if variables not in known:
            known[variables] = ColumnUse(self.program, interface, variables)
        self.use: ColumnUse = known[variables]
        return self.use.written_attributes

    def _arrays(self) -> list[NDArray[Any]]:
        """Return, for each slot, the whole array that its column lies in."""
        fixed = self.parameters | {name: np.array(size) for name, size in self._sizes.items()}
        if self.network is not None:
            edges = self.network.starts, self.network.neighbours, self.network.weights
            fixed |= zip((one.name for one in NETWORK_FIELDS), edges, strict=True)
        arrays = []
        for column, key, _, is_whole in self.use.slots:
            if key is None:
                arrays.append(fixed[column.field.name])
            elif key.table == stages.WORLD:
                arrays.append(self.world[key.name].values)
            elif key.table == stages.ATTRIBUTES:
                arrays.append(self.kinds.get(key.kind, self.first).attributes[key.name].values)
            elif is_whole:
                arrays.append(self.unpacked[column.field.name.partition(".")[2]])
            else:
                arrays.append(self.records.table)
        return arrays

    def _addresses(self, arrays: list[NDArray[Any]]) -> NDArray[np.uintp]:
        """A record's prices follow its holdings, with nu in the place of the first."""
        addresses = list(map(engine.address_of, arrays))
        for number, (column, *_) in enumerate(self.use.slots if self.use.reads_records else ()):
            if column.field.name == PRICES and not column.field.is_array:
                addresses[number] += 8 * len(self.records.products)
        return np.array([*addresses, 0], np.uintp)

    def _declare(
        self, context: BuildContext, walk: Walk, compiled: engine.Compiled, arrays: list[Any]
    ) -> None:
        """Tell the planner what the machine code really reads and writes."""
        slots = dict(self.use.slots_by_key)

        def take_snapshots(keys: Keys) -> None:
            for group in (keys & stages.GOODS, *([key] for key in keys - stages.GOODS)):
                if due := [slot for key in group for slot in slots.pop(key, ())]:
                    compiled.read_from_snapshot(due, arrays[due[0]])

        context.stage.take_snapshots = take_snapshots
        context.stage.slow_loop = "" if self.role in IN_TURN else self.program.slow_loop
        if "reads_of_peers" in self.use.for_planner and walk is Walk.EACH:
            walk = Walk.ALL  # if it waited, a later stage could change what it is still to read
        sums = stages.HOLDINGS if self._uses("mean") else stages.NOTHING
        context.acts(walk, sums_first=sums, **self.use.for_planner)

    def _uses(self, name: str) -> bool:
        """Say whether it uses one of the world's built-in fields."""
        return name in self.program.usage.used["world"] and name not in self.parameters

    def build(self, context: BuildContext, stream: engine.Stream, walk: Walk) -> engine.Compiled:
        from .failures import FailureReport

        program, use = self.program, self.use
        failure, numbers = engine.Failure(), self.new_world_numbers()
        # Plain Python may read any of the goods, which it compares with the loop's.
        compares = context.execution is Execution.BOTH
        loads_all = compares and bool(self.records.products) and self.role not in IN_TURN
        unpacks_all = compares and self.role in IN_TURN
        self.unpacked = self.unpacked_goods(
            {HOLDINGS, PRICES} if unpacks_all else use.unpacked_goods
        )
        arrays = self._arrays()
        compiled = engine.Compiled(
            program.address,
            self._addresses(arrays),
            numbers,
            {
                "agents": len(self.records),
                "work_rows": program.needs.work_rows,
                "long_rows": 0 if compares else program.needs.long_rows,
                "reads_ids": program.needs.reads_ids,
                "recurses": bool(self.capture.recursive),
                "reads_records": loads_all or use.reads_records,
                "columns": {"first": 0, "end": 0} if loads_all else use.span,
                "writes_records": use.writes_records,
                "trades": program.most_trades,
                "reads_mean": self._uses("mean"),
                "results": self.result_count,
            },
            [arrays[slot] for slot in use.prefetched],
            failure,
            (program, arrays),
            stream,
        )
        if any(map(len, self.unpacked.values())):
            is_written = self.role in IN_TURN and bool(use.written & stages.GOODS)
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
        context.declare(BeforeRun(lambda time: self._warn_of_changes()))
        self._note_positions(context, arrays)
        used = (program.usage.used[one] for one in ("agent", "peer", self.kind.name))
        self.warn_of_hidden_fields(context, set().union(*used))
        if program.usage.unlisted and not compares:
            self._warn_of_unlisted()
        if compares:
            self._compare_with_python(context, compiled, numbers, failure)
            walk = Walk.ALL if walk is Walk.EACH else walk
        self._declare(context, walk, compiled, arrays)
        if self._uses("closing_price"):
            context.declare(
                WhenBuilt(lambda built: compiled.watch(self.only_market(built.declared(Auction))))
            )
        return compiled

    def _note_positions(self, context: BuildContext, arrays: list[Any]) -> None:
        """A branch cannot tell which product a computed position means."""
        usage = self.program.usage
        for position in usage.positions:
            context.products.position(self.title, position)
        columns = self.program.access if self.goods.products else ()
        if usage.computes_positions or any(map(self._may_go_by_position, columns, arrays)):
            context.products.note_computed_positions()

    def _may_go_by_position(self, column: Any, array: NDArray[Any]) -> bool:
        """Say whether a parameter or an attribute has a number for each product, but no labels."""
        name, shape = column.field.name, array.shape[column.is_by_lane :]
        if not (len(self.goods.products) in shape and column.field.is_array):
            return False
        if column.is_by_lane:
            return self.records.axes.attributes[name].along == Along()
        return name in self.parameters and not isinstance(self.parameters[name], Aligned)

    def _compare_with_python(
        self,
        context: BuildContext,
        compiled: engine.Compiled,
        numbers: Any,
        failure: engine.Failure,
    ) -> None:
        from .plain.binding import declare_python
        from .plain.calls import Caller
        from .plain.comparing import Comparison

        caller = Caller(self, numbers)
        comparison = Comparison(caller, failure)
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
                stacklevel=6,
            )
