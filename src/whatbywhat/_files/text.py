"""Text files, however they were saved."""

import codecs
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from .._support.machine import require_memory
from .atomic import PathLike

_BYTES_PER_BYTE = 8  # the file, its text, its cells and its numbers
_STANDARD_INPUT = ("/dev/stdin", "/dev/fd/")
_MARKS = {  # UTF-32 first: its little-endian mark starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WESTERN_WORD = re.compile(r"(?=.*[A-Za-z])(?!.*[^\x00-\x7f]{3})[\x00-\x7f\xa0À-ÿŒœŠšŽž\u2019]*")


class Text(NamedTuple):
    path: PathLike
    content: str  # with \n between lines
    guessed: bool  # nothing in the file says which code page it is in

    def vouch_for(self, labels: Iterable[tuple[str, str]]) -> None:
        """Where the code page was a guess, check the (place, label) pairs that depend on it."""
        if not self.guessed:
            return
        doubtful = [(place, label) for place, label in labels if not label.isascii()]
        for place, label in doubtful:
            if not _WESTERN_WORD.fullmatch(label):
                raise ValueError(
                    f"{self.path}, {place}: the file is not UTF-8, and in Windows' Western code "
                    f"page it reads {label!r}; save it as UTF-8, or give its encoding, "
                    'such as encoding="cp1251"'
                )
        if doubtful:
            warnings.warn(
                f"{self.path} is not UTF-8, so it was read in Windows' Western code page, which "
                f'gives {doubtful[0][1]!r}; encoding="cp1252" confirms that',
                UnicodeWarning,
                stacklevel=2,
            )


def read_text(path: PathLike, encoding: str | None = None) -> Text:
    if Path(path).is_char_device() and not str(path).startswith(_STANDARD_INPUT):
        raise ValueError(f"{path} is a device, not a file")
    size = Path(path).stat().st_size
    require_memory(_BYTES_PER_BYTE * size, f"reading {path}", "is it the right file?")
    raw = Path(path).read_bytes()
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise ValueError(f"{path} is a workbook or an archive, not text; save it as plain text")
    known = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), encoding)
    if known is None and 8 * (start := raw[:4096]).count(0) > len(start):
        known = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    guessed = False
    try:
        content = raw.decode(known or "utf-8")
    except LookupError:
        raise ValueError(f'encoding {encoding!r} is unknown; try "utf-8" or "cp1252"') from None
    except UnicodeDecodeError as error:
        if known:
            line = raw.count(b"\n", 0, error.start) + 1
            raise ValueError(f"{path}, line {line}: this is not {known} text") from None
        content, guessed = raw.decode("cp1252", errors="replace"), True
    if "\0" in content:
        line = content.count("\n", 0, content.index("\0")) + 1
        raise ValueError(f"{path} is not a text file: line {line} holds a NUL")
    content = content.replace("\ufeff", "").removesuffix("\x1a")
    if "\r" in content:
        content = content.replace("\r\n", "\n").replace("\r", "\n")
    return Text(path, content, guessed)
