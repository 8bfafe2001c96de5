"""One writer in a folder at a time.

The system frees the lock when its process dies. Unlike those of the filelock package, it is not
inherited by forked workers, and its file is gone afterwards, so users can list their snapshots.
"""

import errno
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_NAME = ".lock"

# The system's locks are by process, so this tells threads apart.
_holders: dict[tuple[int, Path], int] = {}


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Make the folder and hold it, or refuse at once. One thread may nest these."""
    folder.mkdir(parents=True, exist_ok=True)
    path, me = folder.resolve() / _NAME, threading.get_ident()
    key = os.getpid(), path
    if _holders.get(key) == me:
        yield
        return
    if _holders.setdefault(key, me) != me:
        raise _in_use(folder)
    try:
        with _locked(path, folder):
            yield
    finally:
        del _holders[key]


def _in_use(folder: Path) -> OSError:
    advice = "another run is writing to this folder; wait for it, or use another folder"
    return BlockingIOError(errno.EAGAIN, advice, str(folder))


if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def _locked(path: Path, folder: Path) -> Iterator[None]:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_TEMPORARY)
        try:
            try:
                msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
            except OSError:
                raise _in_use(folder) from None
            yield
        finally:
            os.close(descriptor)

else:
    import fcntl

    @contextmanager
    def _locked(path: Path, folder: Path) -> Iterator[None]:
        while True:
            with path.open("a") as file:
                try:
                    fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except (BlockingIOError, PermissionError):
                    raise _in_use(folder) from None
                except OSError:
                    pass  # some cluster file systems have no locks
                if _is_still_there(file.fileno(), path):  # or the last holder has just removed it
                    try:
                        yield
                    finally:
                        path.unlink(missing_ok=True)
                    return

    def _is_still_there(descriptor: int, path: Path) -> bool:
        with suppress(FileNotFoundError):
            return os.path.samestat(os.fstat(descriptor), path.stat())
        return False
