"""A user's function that runs as plain Python inside the engine."""

import math
from functools import partial
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from ..._bridge.context import BuildContext
from ..._bridge.declarations import (
    Auction,
    FailureNote,
    PlainFunction,
    UsersLoop,
    WhenBuilt,
)
from ..._bridge.records import Records
from ..._bridge.stages import EVERYTHING, HOLDINGS, NOTHING, Key, Walk
from ..._core import engine
from ..._support import checks
from ..interface import HOLDINGS as INVENTORY
from ..interface import IN_TURN, LEAST, MOST, PRICES, TRADE_NOTE_SIZE
from ..users_function import UsersFunction, unsound_good
from .block import Lanes
from .calls import Caller, Calls


class InPython(UsersFunction):
    """Nobody can tell beforehand what it uses, so it is given everything. A column that turns out
    to be too narrow stops the step, which is then undone and run again."""

    def settle_types(self) -> set[Key]:
        return set()

    def build(self, context: BuildContext, stream: engine.Stream, walk: Walk) -> engine.Compiled:
        is_in_turn, changes = self.role in IN_TURN, self.returns is None
        has_goods, has_mean = (
            bool(self.records.products) and not is_in_turn,
            bool(self.goods.products),
        )
        may_trade = has_goods and self.role == "pair"
        notes = (1 + engine.MOST_TRADES) * engine.MOST_PAIRS * TRADE_NOTE_SIZE * may_trade
        needs = {
            "agents": len(self.records),
            "long_rows": 0,
            "reads_ids": True,
            "recurses": False,
            "work_rows": len(engine.RuleRow) + self.result_count + math.ceil(notes / engine.PITCH),
            "reads_records": has_goods,
            "columns": {"first": 0, "end": 0},
            "writes_records": has_goods and self.returns is None,
            "trades": may_trade or (is_in_turn and has_mean and changes),
            "reads_mean": has_mean,
            "results": self.result_count,
        }
        numbers, no_table = self.new_world_numbers(), np.zeros(1, np.uintp)
        failure = engine.Failure()
        built = engine.Compiled(0, no_table, numbers, needs, [], failure, None, stream)
        if is_in_turn and has_mean:
            self.unpacked = self.unpacked_goods({INVENTORY, PRICES})
            holdings, prices = self.unpacked.values()
            built.goods = engine.UnpackedGoods(holdings, prices, changes, LEAST, MOST)
            context.declare(FailureNote(partial(_error_of_goods, self.title, self.goods, failure)))
        caller, relied_on = Caller(self, numbers), context.kind.relied_on

        def run_block(*arguments: Any) -> None:
            calls = Calls(caller, Lanes(*arguments))
            try:
                calls.make()
            except Exception as error:
                error.add_note(f"Raised by {calls.place(calls.lane, with_partner=True)}.")
                raise
            _store(calls, relied_on)

        built.call_python(run_block, None, context.is_measuring)
        declare_python(context, built, caller)
        if not is_in_turn:
            context.declare(UsersLoop(self.title, is_vectorised=False))
        if needs["trades"]:
            self.declare_trades(context, engine.MOST_TRADES)
        context.stage.slow_loop = "runs as plain Python"
        context.products.note_computed_positions()
        self.warn_of_hidden_fields(context, set(caller.function.__code__.co_names))
        context.acts(
            Walk.ALL if walk is Walk.EACH else walk,
            reads_first=EVERYTHING,
            writes_first=EVERYTHING if self.returns is None else NOTHING,
            sums_first=HOLDINGS if has_mean else NOTHING,
        )
        return built


def _error_of_goods(title: str, records: Records, failure: engine.Failure) -> Exception | None:
    if not failure.fault:
        return None
    field = INVENTORY if failure.fault == engine.Fault.BAD_HOLDING else PRICES
    what = unsound_good(field, records.products.labels[failure.column], failure.value)
    who = records.describe_agent(failure.agent)
    return ValueError(f"{title} at step {failure.step}, for {who}, {what}")


def declare_python(context: BuildContext, built: engine.Compiled, caller: Caller) -> None:
    """Have the economy take up the function's errors, and let it see the close of a lone market."""

    def watch_market(finished: BuildContext) -> None:
        caller.markets[:] = finished.declared(Auction)
        if len(caller.markets) == 1:
            built.watch(caller.markets[0].maker)

    context.declare(PlainFunction(built))
    context.declare(WhenBuilt(watch_market))


def _store(calls: Calls, relied_on: dict[str, str]) -> None:
    """Check what the calls have made of their copies, as the compiled loop does, and keep it."""
    bound, lanes = calls.bound, calls.lanes
    for name, values in calls.changed_world().items():
        _require_finite(calls, name, bound.world[name].values[None], values[None])
        bound.world[name].values[...] = values
    for name, values in calls.copies.after().items():
        before = calls.copies.before[name]
        if not calls.caller.agent.__fields__[name].is_array:
            _store_goods(calls, name, before, values)
            continue
        _require_finite(calls, name, before, values)
        if name in relied_on and not np.array_equal(before, values, equal_nan=True):
            raise ValueError(
                f"{bound.title} cannot change {name!r}, as {relied_on[name]} is made from it"
            )
        bound.records.axes.attributes[name].values[calls.ids] = values
    if bound.returns is not None:
        if (wrong := checks.first_outside(calls.results, checks.FINITE)) is not None:
            _fail(calls, wrong[0], f"returned {calls.results[wrong]}, which is not finite")
        lanes.work_row(engine.RuleRow.RULE_ROWS, calls.results.size)[:] = calls.results.ravel()
    if bound.role == "pair":
        _note_trades(calls)
    elif bound.role in IN_TURN:
        for trade in calls.caller.trades.made:
            engine.count_plain_trade(calls.caller.units.words[engine.World.WORLD_WALKER], *trade)
        calls.caller.trades.made.clear()


def _require_finite(calls: Calls, name: str, before: NDArray[Any], after: NDArray[Any]) -> None:
    """A number that was missing may stay so."""
    is_kept = (after == before) | (np.isnan(after) & np.isnan(before))
    if len(wrong := np.argwhere(~np.isfinite(after) & ~is_kept)):
        _fail(calls, wrong[0][0], f"set {name} to {after[tuple(wrong[0])]}, which is not finite")


def _store_goods(calls: Calls, name: str, before: NDArray[Any], after: NDArray[Any]) -> None:
    stored, has_changed = calls.caller.units.to_stored(name, after), after != before
    if name == PRICES:
        has_changed |= after[:, :1] != 1
    is_sound = (stored > LEAST) & (stored < MOST) & (after > 0)
    if len(wrong := np.argwhere(has_changed & ~is_sound)):
        lane, k = wrong[0]
        _fail(calls, lane, unsound_good(name, calls.caller.interface.products[k], after[lane, k]))
    has_changed[:, 0] &= name != PRICES  # that place holds nu
    calls.rows.write(name, stored, has_changed)


def _note_trades(calls: Calls) -> None:
    """Write them as `Trade` in _core/rules/rules.pxi has them."""
    counts = calls.lanes.work_row(engine.RuleRow.TRADE_COUNT_ROW, calls.lanes.size, np.int64)
    counts[:] = 0
    if not calls.trades:
        return
    size = (1 + engine.MOST_TRADES) * engine.MOST_PAIRS * TRADE_NOTE_SIZE
    reals = calls.lanes.work_row(engine.RuleRow.RULE_ROWS, size).reshape(-1, TRADE_NOTE_SIZE)
    for lane, trades in calls.trades.items():
        counts[lane] = len(trades)
        for k, (buyer, _, bought, paid, amount, payment) in enumerate(trades):
            note = reals[engine.MOST_PAIRS + lane * engine.MOST_TRADES + k if k else lane]
            note.view(np.int64)[:3] = buyer, bought, paid
            note[3:] = amount, payment


def _fail(calls: Calls, lane: int, what: str) -> NoReturn:
    raise ValueError(f"{calls.place(lane)}{',' * (calls.bound.role != 'world')} {what}")
