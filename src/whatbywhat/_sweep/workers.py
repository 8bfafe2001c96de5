"""Where batches run: on the user's executor, or on the local cores."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any

from .. import _checks as checks
from .._machine import usable_cores
from .job import Batch, Job

Result = tuple[Batch, float]

_inherited: list[Job] = []


class Workers:
    """An executor that belongs to the user."""

    def __init__(self, job: Job, executor: Executor) -> None:
        self.job, self.executor = job, executor

    def count(self) -> int:
        return int(getattr(self.executor, "_max_workers", None) or 4 * usable_cores())

    def submit(self, runs: Sequence[int]) -> Future[Result]:
        return self.executor.submit(self.job, runs)

    def recover(self) -> None:
        """Called when a worker has died and taken the executor with it."""

    def close(self) -> None:
        pass


class Cluster(Workers):
    def __init__(self, job: Job, client: Any) -> None:
        super().__init__(job, client.get_executor(pure=False))
        self.client = client

    def count(self) -> int:
        return max(2, sum(self.client.nthreads().values()))


class Threads(Workers):
    def __init__(self, job: Job) -> None:
        super().__init__(job, ThreadPoolExecutor(usable_cores()))

    def close(self) -> None:
        self.executor.shutdown(wait=False, cancel_futures=True)


class Forks(Workers):
    """Forked workers inherit the factory, so it may be a lambda or come from a notebook."""

    def __init__(self, job: Job) -> None:
        self.lifeline = os.pipe()
        context = multiprocessing.get_context("fork")
        pool = ProcessPoolExecutor(usable_cores(), context, _adopt, (job, *self.lifeline))
        super().__init__(job, pool)

    def submit(self, runs: Sequence[int]) -> Future[Result]:
        return self.executor.submit(_run_inherited, runs)

    def recover(self) -> None:
        self.close()
        Forks.__init__(self, self.job)

    def close(self) -> None:
        os.write(self.lifeline[1], bytes(self.count()))
        self.executor.shutdown(cancel_futures=True)
        for end in self.lifeline:
            os.close(end)


def _adopt(job: Job, lifeline: int, parents_end: int) -> None:
    """A worker ends when its parent says so or dies, and leaves Ctrl-C to the parent."""
    _inherited[:] = [job]
    os.close(parents_end)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def watch() -> None:
        os.read(lifeline, 1)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


def _run_inherited(runs: Sequence[int]) -> Result:
    return _inherited[0](runs)


def workers_for(job: Job, executor: Any) -> Workers:
    if executor is None:
        can_fork = sys.platform == "linux" and not multiprocessing.current_process().daemon
        return Forks(job) if can_fork else Threads(job)
    if hasattr(executor, "get_executor"):
        return Cluster(job, executor)
    checks.instance(
        "executor", executor, Executor, "a concurrent.futures.Executor or a Dask Client"
    )
    return Workers(job, executor)
