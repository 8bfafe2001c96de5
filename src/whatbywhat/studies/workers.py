"""Where batches run: on the user's executor, on a Dask cluster, or on the local cores."""

import multiprocessing
import random
import sys
import threading
from concurrent import futures
from time import monotonic
from typing import Any, Protocol

import numpy as np

from .._support import checks
from .._support.machine import usable_cores
from .fork_safety import ForkUnsafe
from .forks import Forks
from .performing import PATIENCE_SECONDS, Result, Task, perform
from .request import SweepRequest


class Workers(Protocol):
    def places(self) -> int:
        """How many batches may be under way."""

    def busy(self) -> int:
        """How many are."""

    def submit(self, task: Task, numbers: list[int]) -> None: ...

    def wait(self) -> list[tuple[list[int], Result | BaseException]]:
        """The batches that have ended, or none after a moment."""

    def close(self) -> None:
        """Give up what is under way, without waiting for it."""


class OnExecutor:
    """The executor belongs to the user. A task carries only its own runs' values."""

    def __init__(self, request: SweepRequest, executor: futures.Executor) -> None:
        self.request, self.executor = request, executor
        self.running: dict[futures.Future[Result], list[int]] = {}

    def places(self) -> int:
        # Executors have no public way to tell their size.
        return 2 * int(getattr(self.executor, "_max_workers", None) or 4 * usable_cores())

    def busy(self) -> int:
        return len(self.running)

    def submit(self, task: Task, numbers: list[int]) -> None:
        runs = [self.request.grid.run(number) for number in numbers]
        try:
            future = self.executor.submit(perform, self.request.experiment, task, runs)
        except futures.BrokenExecutor as error:
            future = futures.Future()
            future.set_exception(error)
        self.running[future] = numbers

    def wait(self) -> list[tuple[list[int], Result | BaseException]]:
        futures.wait(self.running, PATIENCE_SECONDS, futures.FIRST_COMPLETED)
        ended = [future for future in self.running if future.done()]
        return [(self.running.pop(future), _result_of(future)) for future in ended]

    def close(self) -> None:
        self.request.cancellation.event.set()
        for future in self.running:
            future.cancel()


def _result_of(future: futures.Future[Result]) -> Result | BaseException:
    if future.cancelled():
        return futures.CancelledError("the executor gave it up")
    return future.exception() or future.result()


class OnCluster(OnExecutor):
    def __init__(self, request: SweepRequest, client: Any) -> None:
        super().__init__(request, client.get_executor(pure=False))
        self.client, self.threads, self.counted_at = client, 0, -float("inf")

    def places(self) -> int:
        """Workers may join, or the whole cluster go."""
        if self.client.status != "running":
            raise _cluster_gone()
        if monotonic() - self.counted_at > 1:
            try:
                self.threads = sum(self.client.nthreads().values())
            except Exception as error:  # of many kinds, by how far the closing has come
                raise _cluster_gone() from error
            self.counted_at = monotonic()
        return 2 * max(2, self.threads)

    def submit(self, task: Task, numbers: list[int]) -> None:
        try:
            super().submit(task, numbers)
        except Exception:
            self.counted_at = -float("inf")
            self.places()
            raise


def _cluster_gone() -> ConnectionError:
    return ConnectionError(
        "the Dask cluster is gone; with an output folder the finished runs are kept, and the "
        "same sweep does the rest"
    )


class _DaemonThreads(futures.Executor):
    """Python waits for a ThreadPoolExecutor's threads as it exits, and not for these."""

    def submit(self, function: Any, /, *arguments: Any, **_: Any) -> futures.Future[Any]:
        future: futures.Future[Any] = futures.Future()
        future.set_running_or_notify_cancel()

        def work() -> None:
            try:
                future.set_result(function(*arguments))
            except BaseException as error:
                future.set_exception(error)

        threading.Thread(target=work, daemon=True).start()
        return future


class Threads(OnExecutor):
    """Where there is no safe fork. The engine runs without the GIL."""

    def __init__(self, request: SweepRequest) -> None:
        super().__init__(request, _DaemonThreads())

    def places(self) -> int:
        return usable_cores()


class ForksOrThreads:
    """Forks, until the model turns out to use a library that does not survive one."""

    def __init__(self, request: SweepRequest) -> None:
        self.request, self.forks, self.threads = request, Forks(request), Threads(request)
        self.tasks: dict[int, Task] = {}  # by the first run of each batch under way
        self.generators: tuple[Any, Any] | None = None  # the global ones, as threads found them

    def places(self) -> int:
        return self.forks.places()

    def busy(self) -> int:
        return self.forks.busy() + self.threads.busy()

    def submit(self, task: Task, numbers: list[int]) -> None:
        if self.generators:  # as if in another process, so that runs get the same draws
            self.threads.submit(task._replace(caller=0), numbers)
        else:
            self.tasks[numbers[0]] = task
            self.forks.submit(task, numbers)

    def wait(self) -> list[tuple[list[int], Result | BaseException]]:
        ended = self.threads.wait() if self.threads.busy() else []
        for numbers, result in self.forks.wait() if self.forks.busy() else ():
            task = self.tasks.pop(numbers[0])
            if isinstance(result, ForkUnsafe):
                self.generators = self.generators or (np.random.get_state(), random.getstate())
                self.submit(task, numbers)
            else:
                ended.append((numbers, result))
        return ended

    def close(self) -> None:
        self.forks.close()
        if self.generators:
            self.threads.close()
            np.random.set_state(self.generators[0])
            random.setstate(self.generators[1])


def workers_for(request: SweepRequest, executor: Any) -> Workers:
    if executor is None:
        can_fork = sys.platform == "linux" and not multiprocessing.current_process().daemon
        return ForksOrThreads(request) if can_fork else Threads(request)
    if hasattr(executor, "get_executor"):
        return OnCluster(request, executor)
    checks.instance(
        "executor", executor, futures.Executor, "a concurrent.futures.Executor or a Dask Client"
    )
    return OnExecutor(request, executor)
