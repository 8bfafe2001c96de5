"""Messages, exit codes, signals, and the rule that nothing is overwritten unasked."""

import errno
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

FAILED, MISTAKE = 1, 2

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Stopped(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        self.status = 128 + number


def say(message: str) -> None:
    print(f"whatbywhat: {message}", file=sys.stderr)


def is_watched() -> bool:
    return sys.stderr.isatty()


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Only the first signal counts: a second must not cut off the checkpoint."""

    def stop(number: int, _: Any) -> None:
        for each in _SIGNALS:
            signal.signal(each, signal.SIG_IGN)
        raise Stopped(number)

    in_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, stop) for number in _SIGNALS if in_main}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def refuse_to_replace(paths: Iterable[Path], force: bool, remedy: str = "") -> list[Path]:
    """Return those that exist, if they may be replaced."""
    existing = [path for path in paths if path.exists()]
    if existing and not force:
        advice = f"it exists; {remedy}choose another place, or replace it with --force"
        raise FileExistsError(errno.EEXIST, advice, str(existing[0]))
    return existing
