"""The one way in which a run is made: for `run` and `step`, for sweeps and for the explorer.

It is cut into batches, and its observers act between them. Only there does Python see
Ctrl-C, so a batch aims at a tenth of a second.
"""

from collections.abc import Sequence
from time import perf_counter
from typing import NamedTuple

from .._bridge.column_types import NeedsWiderColumn
from .._bridge.declarations import AfterRun, BeforeRun
from ..history.schema import Segment
from .plan import RunPlan
from .runner import Runner
from .valuation import valuation_warning

_BATCH_SECONDS = 0.1
_FIRST_BATCH_WORK = 400_000  # in agent-products: brief even on the slowest path


class Observer:
    """Looks at the economy between batches, and changes nothing."""

    steps: int | None = None  # a batch ends at every multiple of this

    def before_run(self) -> None:
        pass

    def after_batch(self, time: int, is_last: bool) -> None:
        raise NotImplementedError


class Ending(NamedTuple):
    """How a run has ended."""

    is_settled: bool  # it stopped at equilibrium, or as its condition was met
    entries: Segment  # those that it recorded, in which `arithmetic_warnings` may find more
    warnings: list[Warning]


def carry_out(
    runner: Runner, plan: RunPlan, threads: int, observers: Sequence[Observer] = ()
) -> Ending:
    """Make all checks, and run the steps."""
    runner.prepare(plan, threads)
    for declared in runner.context.declared(BeforeRun):
        declared.check(runner.time)
    first_entry = runner.store.entries.kept if runner.time else 0
    is_settled = _run_in_batches(runner, plan, observers)
    runner.check_range()
    found = [declared.warning() for declared in runner.context.declared(AfterRun)]
    if not runner.has_warned_of_prices and (warning := valuation_warning(runner)):
        runner.has_warned_of_prices = True
        found.append(warning)
    schema, entries = runner.store.current
    return Ending(is_settled, Segment(schema, entries[first_entry:]), list(filter(None, found)))


def _run_in_batches(runner: Runner, plan: RunPlan, observers: Sequence[Observer]) -> bool:
    """Return True if the run ended in equilibrium."""
    time, products = runner.time, max(len(runner.records.products), 1)
    end, settled = time + plan.steps, False
    agents = sum(map(len, runner.populations.values()))
    work = (agents + 16) * products * (1 + products // 16) * runner.model.most_stages
    batch = 1 + _FIRST_BATCH_WORK // max(work, 100)
    for observer in observers:
        observer.before_run()
    while True:
        stops = [observer.steps - time % observer.steps for observer in observers if observer.steps]
        size, started = min(batch, end - time, *stops), perf_counter()
        try:
            if size:
                settled = runner.advance(size, plan.every, time + size == end, plan.until_gain)
        except NeedsWiderColumn as need:  # the step has been undone, and is now run again
            runner.widen(need.key, need.kind)
            runner.prepare(plan._replace(steps=end - time), threads=1)
            continue
        pace = (runner.time - time) / max(perf_counter() - started, 1e-9)
        batch, time = max(1, min(8 * batch, int(pace * _BATCH_SECONDS))), runner.time
        is_last = settled or time == end
        for observer in observers:
            observer.after_batch(time, is_last)
        if is_last:
            return settled


def ending_attributes(runner: Runner, plan: RunPlan, is_settled: bool) -> dict[str, int]:
    """Return those of the history that say whether a run has ended early, and why."""
    is_met = is_settled and runner.has_met_until
    found = {
        "until": (plan.until, is_met),
        "equilibrium": (plan.until_gain, is_settled and not is_met),
    }
    return {name: int(holds) for name, (option, holds) in found.items() if option is not None}
