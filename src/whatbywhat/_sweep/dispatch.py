"""Hands out runs in batches, and narrows a failed batch down to the run that is at fault."""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait

from .job import Batch, cause_of
from .workers import Result, Workers

_BATCH_SECONDS = 0.2  # long beside the cost of a task, short beside a user's patience


def dispatch(runs: Sequence[int], workers: Workers) -> Iterator[Batch]:
    waiting = deque(runs)
    while waiting:
        suspects: list[int] = []
        yield from _until_trouble(waiting, suspects, workers)
        # One at a time, so that a run which kills its worker takes no other with it.
        for run in suspects:
            try:
                batch = _submit(workers, [run]).result()[0]
            except Exception as error:
                batch = {run: cause_of(error)}
                if isinstance(error, BrokenExecutor):
                    workers.recover()
            yield batch


def _submit(workers: Workers, runs: list[int]) -> Future[Result]:
    try:
        return workers.submit(runs)
    except BrokenExecutor as error:
        failed: Future[Result] = Future()
        failed.set_exception(error)
        return failed


def _until_trouble(waiting: deque[int], suspects: list[int], workers: Workers) -> Iterator[Batch]:
    running: dict[Future[Result], list[int]] = {}
    size, broken = 1, False
    try:
        while running or (waiting and not suspects):
            places = 2 * workers.count()
            while waiting and not suspects and len(running) < places:
                runs = [waiting.popleft() for _ in range(min(size, len(waiting) // places + 1))]
                running[_submit(workers, runs)] = runs
            # The timeout lets Ctrl-C through on Windows, and takes up workers that have joined.
            for future in wait(running, 0.5, FIRST_COMPLETED).done:
                runs = running.pop(future)
                try:
                    batch, seconds = future.result()
                except Exception as error:
                    suspects += runs
                    broken |= isinstance(error, BrokenExecutor)
                    continue
                pace = len(runs) / max(seconds, 1e-9)
                size = max(1, min(2 * size, int(pace * _BATCH_SECONDS)))
                yield batch
    finally:
        for future in running:
            future.cancel()
    if broken:
        workers.recover()
