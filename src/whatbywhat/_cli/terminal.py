"""Messages, exit codes, signals, and the rule that nothing is overwritten unasked."""

import _thread
import errno
import io
import re
import shlex
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from .._support.signals import handling_stops

FAILED, MISTAKE = 1, 2


class Stopped(KeyboardInterrupt):
    message = "stopped"

    def __init__(self, number: int) -> None:
        self.number, self.status = number, 128 + number


def say(message: str) -> None:
    with suppress(OSError):  # after SIGHUP there is no terminal
        print(f"whatbywhat: {message}", file=sys.stderr)


def print_any_text() -> None:
    """Redirected output on Windows is in a code page that lacks most letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            takes_all = stream.errors == "surrogateescape" and stream.encoding == "utf-8"
            if stream.errors in ("strict", "surrogateescape") and not takes_all:
                stream.reconfigure(errors="backslashreplace")


def is_closed_pipe(error: OSError) -> bool:
    """Windows calls writing to one an invalid argument."""
    is_invalid = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return is_invalid or isinstance(error, BrokenPipeError)


def quoted(path: Path) -> str:
    """For a command that the user may paste. cmd.exe knows only double quotes."""
    text = str(path) if not str(path).startswith("-") else f"./{path}"
    if sys.platform != "win32":
        return shlex.quote(text)
    return text if re.fullmatch(r"[\w.:/\\-]+", text) else f'"{text}"'


def is_watched() -> bool:
    return sys.stderr.isatty()


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Raise Stopped for a signal, but not while the last one's is being dealt with: that would
    cut off the checkpoint."""
    earlier_hook = sys.unraisablehook

    def stop(number: int) -> None:
        error = sys.exception()
        while error is not None and not isinstance(error, Stopped):
            error = error.__context__
        if error is None:
            raise Stopped(number)

    def stop_again(lost: Any) -> None:
        """Python drops an exception that is raised in a destructor or a callback."""
        if isinstance(lost.exc_value, Stopped):
            threading.Timer(0.01, _thread.interrupt_main, [lost.exc_value.number]).start()
        else:
            earlier_hook(lost)

    sys.unraisablehook = stop_again
    try:
        with handling_stops(stop):
            yield
    finally:
        sys.unraisablehook = earlier_hook


def refuse_to_replace(paths: Iterable[Path], force: bool, remedy: str = "") -> list[Path]:
    """Return those that exist, if they may be replaced."""
    existing = [path for path in paths if path.exists()]
    if existing and not force:
        advice = f"it exists; {remedy}choose another place, or replace it with --force"
        raise FileExistsError(errno.EEXIST, advice, str(existing[0]))
    return existing
