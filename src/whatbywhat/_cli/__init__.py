"""The command line."""

import errno
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from .arguments import parse
from .terminal import (
    FAILED,
    MISTAKE,
    Stopped,
    is_closed_pipe,
    print_any_text,
    say,
    stopping_on_signals,
)


def main(arguments: Sequence[str] | None = None) -> int:
    print_any_text()
    options = parse(arguments)
    try:
        with (
            warnings.catch_warnings(action="default", category=RuntimeWarning),
            stopping_on_signals(),
        ):
            warnings.showwarning = _show_warning
            status: int = options.command(options)
            sys.stdout.flush()
            return status
    except Stopped as stop:
        say(stop.message)
        return stop.status
    except OSError as error:
        if is_closed_pipe(error):  # the reader has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return FAILED
        say(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        misnamed = FileNotFoundError | FileExistsError | IsADirectoryError | NotADirectoryError
        is_mistake = isinstance(error, misnamed) or error.errno == errno.ENAMETOOLONG
        return MISTAKE if is_mistake else FAILED
    except (ValueError, TypeError, ImportError) as error:
        say(f"error: {error}")
        return MISTAKE
    except (OverflowError, MemoryError, RuntimeError) as error:
        say(f"error: {str(error) or 'out of memory'}")
        return FAILED


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"warning: {message}")
