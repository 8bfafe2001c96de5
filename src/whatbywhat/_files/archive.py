"""Versioned JSON: alone, or in an npz file beside plain arrays. Neither ever holds a pickle."""

import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._version import __version__
from .atomic import PathLike, replacing

_DESCRIPTION = "description.json"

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
    except ValueError as error:
        raise ValueError(f"{path} is damaged: {error}") from None
    check_header(path, content, kind, format_version)
    return content


def write(path: PathLike, description: dict[str, Any], arrays: Mapping[str, NDArray[Any]]) -> None:
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(_DESCRIPTION, json.dumps(description))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def read(path: PathLike, kind: str, format_version: int) -> tuple[dict[str, Any], Arrays]:
    with open(path, "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                # Checksums first: a damaged header could otherwise ask for any amount of memory.
                if (member := archive.testzip()) is not None:
                    raise zipfile.BadZipFile(f"{member} fails its checksum")
                description = json.loads(archive.read(_DESCRIPTION))
                arrays = {
                    name.removesuffix(".npy"): np.lib.format.read_array(
                        archive.open(name), allow_pickle=False
                    )
                    for name in archive.namelist()
                    if name.endswith(".npy")
                }
        except MemoryError:
            raise
        except Exception as error:  # zipfile raises a dozen kinds for damaged bytes
            raise ValueError(f"{path} is damaged, or is not a whatbywhat {kind}: {error}") from None
    check_header(path, description, kind, format_version)
    return description, arrays
