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
# Windows cannot replace a file that is open, and a virus scanner may hold one for a moment.
_RENAME_PAUSES = (0.01, 0.05, 0.1, 0.3, 0.5, 1, 2) if sys.platform == "win32" else ()


class FileInUse(PermissionError):
    """The file could not be replaced, so its new content is at `spare_path`."""


def spare_path(path: PathLike) -> Path:
    target = Path(os.path.realpath(path))
    return target.with_stem(f"{target.stem}.new")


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
    if not _can_write_beside(target):
        raise PermissionError(errno.EACCES, "its folder cannot be written to", str(path))
    return target


def _can_write_beside(target: Path) -> bool:
    """On Windows, os.access says yes for every folder."""
    if sys.platform != "win32":
        return os.access(target.parent, os.W_OK)
    try:
        (draft := _draft_of(target)).touch()
    except PermissionError:
        return False
    with suppress(PermissionError):
        draft.unlink()
    return True


def _draft_of(target: Path) -> Path:
    return target.with_name(f".{target.name[:_DRAFT_STEM]}.{os.urandom(4).hex()}.part")


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    target = require_writable(path)
    draft = _draft_of(target)
    try:
        with draft.open("x+b") as file:
            _copy_permissions(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        _rename(draft, target)
    except OSError as error:
        kind = FileInUse if isinstance(error, FileInUse) else OSError
        raise kind(error.errno, error.strerror or str(error), str(path)) from None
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
    try:
        return os.replace(draft, target)
    except PermissionError:
        if not _RENAME_PAUSES:
            raise
    cause, spare = "it is open in another program, or read-only", spare_path(target)
    try:
        os.replace(draft, spare)
    except PermissionError:
        raise PermissionError(errno.EACCES, f"{cause}, and so is {spare.name}") from None
    raise FileInUse(errno.EACCES, f"{cause}, so the new one is called {spare.name}")


def remove_drafts(folder: Path) -> None:
    """What a killed writer left behind. The caller holds the folder's lock."""
    for draft in folder.glob(".*.????????.part"):
        draft.unlink(missing_ok=True)
