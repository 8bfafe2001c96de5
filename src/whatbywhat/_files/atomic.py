"""Write aside, fsync, rename: a crash or a full disk leaves the old file whole."""

import errno
import os
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

PathLike = str | os.PathLike[str]

_DRAFT_STEM = 40  # characters of the name, so that a draft's is never too long
# On Windows a virus scanner or an indexer may hold a new file open for a moment.
_RENAME_PAUSES = (0.01, 0.05, 0.1, 0.3, 0.5, 1, 2) if sys.platform == "win32" else ()


def require_writable(path: PathLike) -> Path:
    """Fail before a long run, not after it."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "its folder does not exist", str(path))
    with suppress(FileNotFoundError):
        mode = os.stat(path).st_mode
        if stat.S_ISDIR(mode):
            raise IsADirectoryError(
                errno.EISDIR, "a file is needed, but this is a folder", str(path)
            )
        if not stat.S_ISREG(mode):
            raise FileExistsError(errno.EEXIST, "it is not a regular file; name another", str(path))
    if not os.access(target.parent, os.W_OK):
        raise PermissionError(errno.EACCES, "its folder cannot be written to", str(path))
    return target


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    target = require_writable(path)
    draft = target.with_name(f".{target.name[:_DRAFT_STEM]}.{os.urandom(4).hex()}.part")
    try:
        with draft.open("x+b") as file:
            _copy_permissions(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        _rename(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        draft.unlink(missing_ok=True)
    if sys.platform != "win32":
        with suppress(OSError):  # some network file systems cannot sync a folder
            folder = os.open(target.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)


def _copy_permissions(old: Path, new: Path) -> None:
    """As far as the user and the file system may. Only root can give a file away."""
    if sys.platform == "win32" or not old.exists():
        return
    status = old.stat()
    for owner in (-1, status.st_uid):
        with suppress(OSError):
            os.chown(new, owner, status.st_gid)
    with suppress(OSError):
        new.chmod(stat.S_IMODE(status.st_mode))


def _rename(draft: Path, target: Path) -> None:
    for pause in _RENAME_PAUSES:
        with suppress(PermissionError):
            return os.replace(draft, target)
        time.sleep(pause)
    return os.replace(draft, target)


def remove_drafts(folder: Path) -> None:
    """What a killed writer left behind. The caller holds the folder's lock."""
    for draft in folder.glob(".*.????????.part"):
        draft.unlink(missing_ok=True)
