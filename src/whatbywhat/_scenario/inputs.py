"""The files that a scenario names. Each is read once, and travels with it to a sweep's workers."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from .._support import checks

Content = TypeVar("Content")


class Inputs:
    def __init__(self, folder: Path) -> None:
        self.folder, self.checksum = folder, 0
        self._read: dict[str, Any] = {}

    def read(
        self, reader: Callable[..., Content], name: Any, *options: Any, known_by: Any = None
    ) -> Content:
        """A relative name starts from the scenario's folder. `known_by` stands for options that
        are too long to compare."""
        checks.instance("a file's name", name, str, "text in quotes")
        key = repr((reader.__name__, name, options if known_by is None else known_by))
        if key not in self._read:
            path = self.folder / Path(name).expanduser()
            self._read[key] = reader(path, *options)
            self.checksum = zlib.crc32(path.read_bytes(), self.checksum)
        content: Content = self._read[key]
        return content
