"""Versioned JSON: alone, or in an npz file beside plain arrays. Neither ever holds a pickle."""

import json
import math
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .._version import __version__
from .atomic import PathLike, replacing

_DESCRIPTION = "description.json"
_BATCH_NUMBERS = 1 << 18

Arrays = dict[str, NDArray[Any]]


def header(kind: str, format_version: int) -> dict[str, Any]:
    return {"kind": f"whatbywhat {kind}", "format": format_version, "version": __version__}


def check_header(path: PathLike, found: Any, kind: str, format_version: int) -> None:
    if not isinstance(found, dict) or found.get("kind") != header(kind, 0)["kind"]:
        raise ValueError(f"{path} is not a whatbywhat {kind}")
    if not isinstance(found.get("format"), int) or found["format"] > format_version:
        raise ValueError(
            f"{path} has format {found.get('format')}, from the newer whatbywhat "
            f"{found.get('version')}; this is {__version__}, so upgrade it"
        )


def write_json(path: PathLike, kind: str, format_version: int, content: dict[str, Any]) -> None:
    with replacing(path) as file:
        file.write(json.dumps(header(kind, format_version) | content, indent=2).encode() + b"\n")


def read_json(path: PathLike, kind: str, format_version: int) -> dict[str, Any]:
    try:
        content: dict[str, Any] = json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None
    check_header(path, content, kind, format_version)
    return content


def write(path: PathLike, description: dict[str, Any], arrays: Mapping[str, NDArray[Any]]) -> None:
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(_DESCRIPTION, json.dumps(description))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


class Archive:
    """An open file of arrays, which are read only on request."""

    def __init__(self, members: zipfile.ZipFile) -> None:
        self._members = members
        # Checksums and sizes first: a damaged header could ask for any amount of memory.
        if (name := members.testzip()) is not None:
            raise zipfile.BadZipFile(f"{name} fails its checksum")
        self.description: dict[str, Any] = json.loads(members.read(_DESCRIPTION))
        self.shapes: dict[str, tuple[int, ...]] = {}
        for member in members.infolist():
            if member.filename.endswith(".npy"):
                with members.open(member) as file:
                    shape, _, dtype = _read_header(file)
                    size = file.tell() + math.prod(shape) * dtype.itemsize
                    if dtype.hasobject or size != member.file_size:
                        raise ValueError(f"{member.filename} is no plain array")
                self.shapes[member.filename.removesuffix(".npy")] = shape

    def array(self, name: str) -> NDArray[Any]:
        with self._members.open(f"{name}.npy") as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    def read_into(self, name: str, *targets: NDArray[Any]) -> None:
        """Fill arrays that stand side by side in the stored one, with no second copy of it."""
        with self._members.open(f"{name}.npy") as file:
            shape, by_column, dtype = _read_header(file)
            tables = [target[:, None] if target.ndim == 1 else target for target in targets]
            width = sum(table.shape[1] for table in tables)
            if by_column or (shape[0], math.prod(shape[1:])) != (len(tables[0]), width):
                raise ValueError(f"{name} has the wrong shape, {shape}")
            lines = 1 + _BATCH_NUMBERS // width
            for start in range(0, shape[0], lines):
                content = file.read(lines * width * dtype.itemsize)
                batch = np.frombuffer(content, dtype).reshape(-1, width)
                for table in tables:
                    table[start : start + lines] = batch[:, : table.shape[1]]
                    batch = batch[:, table.shape[1] :]


def _read_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    if np.lib.format.read_magic(file) != (1, 0):
        raise ValueError("an array has an unknown version")
    return np.lib.format.read_array_header_1_0(file)


@contextmanager
def opened(path: PathLike, kind: str, format_version: int) -> Iterator[Archive]:
    with open(path, "rb") as file:
        try:
            archive = Archive(zipfile.ZipFile(file))
        except MemoryError:
            raise
        except Exception as error:  # zipfile raises a dozen kinds for damaged bytes
            raise ValueError(f"{path} is damaged, or is not a whatbywhat {kind}: {error}") from None
        check_header(path, archive.description, kind, format_version)
        yield archive
