"""The signals that ask a process to stop."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_NAMES = "SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"  # the last is Ctrl-Break on Windows
STOP_SIGNALS = tuple(getattr(signal, name) for name in _NAMES if hasattr(signal, name))


@contextmanager
def handling_stops(handler: Callable[[int], object]) -> Iterator[None]:
    """Under nohup, SIGHUP stays ignored. Only the main thread gets signals."""
    before = {}
    try:
        if threading.current_thread() is threading.main_thread():
            for number in STOP_SIGNALS:
                current = signal.getsignal(number)
                if current is not None and (number.name, current) != ("SIGHUP", signal.SIG_IGN):
                    before[number] = signal.signal(number, lambda received, _: handler(received))
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


@contextmanager
def postponing_stops() -> Iterator[None]:
    """For a moment in which an exception would be lost, or would leave something half done."""
    received: list[int] = []
    try:
        with handling_stops(received.append):
            yield
    finally:
        if received:
            signal.raise_signal(received[0])
