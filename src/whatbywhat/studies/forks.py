"""The default pool on Linux. Workers inherit the request, so its factory may be any function.

Each worker has a pipe of its own. The pools of the standard library and of loky share one, and
wait for ever on the rest of a message whose sender was killed.
"""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from multiprocessing import connection
from multiprocessing.process import BaseProcess

from .._support.machine import usable_cores
from .._support.signals import STOP_SIGNALS, postponing_stops
from ..economy.reuse import ModelCache
from .fork_safety import ForkUnsafe, Idleness, numba_uses_openmp
from .mailbox import Mailbox
from .performing import PATIENCE_SECONDS, Result, Task, perform
from .request import SweepRequest

Pipe = connection.Connection


class Forks:
    def __init__(self, request: SweepRequest) -> None:
        self.request, self.size = request, usable_cores()
        self.processes: dict[Pipe, BaseProcess] = {}
        self.mailboxes: dict[Pipe, Mailbox] = {}
        self.running: dict[Pipe, list[int]] = {}
        self.idle: dict[Pipe, Idleness] = {}

    def places(self) -> int:
        return self.size

    def busy(self) -> int:
        return len(self.running)

    def submit(self, task: Task, numbers: list[int]) -> None:
        idle = (pipe for pipe in self.processes if pipe not in self.running)
        pipe = next(idle, None) or self._start()
        self.running[pipe], self.idle[pipe] = numbers, Idleness(self.processes[pipe].pid)
        with suppress(OSError):  # it has died, which `wait` reports
            pipe.send((task, numbers))

    def _start(self) -> Pipe:
        context, mailbox = multiprocessing.get_context("fork"), Mailbox()
        with postponing_stops():  # Python drops an exception that is raised during a fork
            ours, theirs = context.Pipe()
            with theirs:
                process = context.Process(target=_serve, args=(self.request, theirs, mailbox))
                process.start()
            self.processes[ours], self.mailboxes[ours] = process, mailbox
        return ours

    def wait(self) -> list[tuple[list[int], Result | BaseException]]:
        ready = connection.wait(list(self.running), PATIENCE_SECONDS)
        ended = [p for p in self.running if p in ready or not self.processes[p].is_alive()]
        results = [(self.running.pop(pipe), self._receive(pipe)) for pipe in ended]
        for pipe in [pipe for pipe in self.running if self.idle[pipe].is_deadlocked()]:
            self._end(pipe)
            results.append((self.running.pop(pipe), ForkUnsafe()))
        return results

    def _receive(self, pipe: Pipe) -> Result | BaseException:
        with suppress(EOFError, OSError):
            if pipe.poll():
                result: Result = self.mailboxes[pipe].unpack(pipe.recv())
                return result
        code = self._end(pipe)
        if -code in (signal.SIGTERM, signal.SIGABRT) and numba_uses_openmp():
            return ForkUnsafe()
        cause = f"of signal {-code}" if code < 0 else f"with exit code {code}"
        return BrokenExecutor(f"its worker died {cause}; did it run out of memory?")

    def _end(self, pipe: Pipe) -> int:
        process = self.processes[pipe]
        process.kill()
        while process.is_alive():  # join() alone would wait for the worker's own children too
            process.join(0.01)
        del self.processes[pipe], self.mailboxes[pipe]
        pipe.close()
        return process.exitcode or 0

    def close(self) -> None:
        with postponing_stops():
            for process in self.processes.values():
                process.kill()
            for pipe in list(self.processes):
                self._end(pipe)


def _serve(request: SweepRequest, pipe: Pipe, mailbox: Mailbox) -> None:
    """A worker leaves signals to its parent, which kills it. It also ends if the parent dies."""
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_DFL if number == signal.SIGTERM else signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    gc.freeze()  # looking for garbage among the parent's objects would copy all their pages
    models = ModelCache()
    while True:
        task, numbers = pipe.recv()
        result = perform(request.experiment, task, list(map(request.grid.run, numbers)), models)
        for stream in (sys.stdout, sys.stderr):
            with suppress(AttributeError, OSError, ValueError):
                stream.flush()
        pipe.send(mailbox.pack(result))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)
