"""Cuts a run into batches, and does what is due between them.

Between batches Python sees Ctrl-C, so a batch aims at a tenth of a second.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from time import perf_counter

from ._runner import Runner

_BATCH_SECONDS = 0.1
_FIRST_BATCH_WORK = 400_000  # in agent-products: brief even on the slowest path


class Periodic:
    """An action for every so many steps or seconds, and for the end of the run."""

    def __init__(
        self, action: Callable[[], None], steps: int | None = None, seconds: float | None = None
    ) -> None:
        self.action, self.steps, self.seconds = action, steps, seconds
        self.done_at = perf_counter()

    def perform_if_due(self, time: int, last: bool) -> None:
        by_steps = self.steps is not None and time % self.steps == 0
        by_clock = self.seconds is not None and perf_counter() - self.done_at >= self.seconds
        if last or by_steps or by_clock:
            self.action()
            self.done_at = perf_counter()


@contextmanager
def progress_bar(total: int, unit: str, shown: bool) -> Iterator[Callable[[int], object] | None]:
    if not shown:
        yield None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit=unit) as bar:
        yield bar.update


def run_in_batches(
    runner: Runner,
    steps: int,
    every: int,
    tolerance: float | None,
    chores: Sequence[Periodic],
    report: Callable[[int], object] | None,
) -> bool:
    """Return True if the run ended in equilibrium."""
    time, products = runner.loop.time, len(runner.layout.products)
    end, settled = time + steps, False
    work = (runner.layout.agents + 16) * products * (1 + products // 16) * len(runner.kernels)
    batch = 1 + _FIRST_BATCH_WORK // max(work, 100)
    while time < end and not settled:
        stops = [chore.steps - time % chore.steps for chore in chores if chore.steps]
        size, started = min(batch, end - time, *stops), perf_counter()
        settled = runner.advance(size, every, time + size == end, tolerance)
        done, time = runner.loop.time - time, runner.loop.time
        pace = done / max(perf_counter() - started, 1e-9)
        batch = max(1, min(8 * batch, int(pace * _BATCH_SECONDS)))
        if report:
            report(done)
        for chore in chores:
            chore.perform_if_due(time, last=settled or time == end)
    return settled
