"""`sweep`."""

import re
from argparse import Namespace
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks as checks
from .. import _sweep
from .._files import archive
from .._files.results import read_dataset, write_dataset
from .._sweep.folder import BATCHES, FORMAT, MANIFEST
from .._sweep.job import Job
from .sources import assignments, open_source, parsed
from .terminal import FAILED, Stopped, is_watched, refuse_to_replace, say

RESULT = "sweep.nc"

_OPTIONS = ("steps", "every", "record", "follow")


def sweep(options: Namespace) -> int:
    source = open_source(options)
    grid = {name: _values(text) for name, text in assignments("--vary", options.vary).items()}
    for name in grid.keys() & assignments("--set", options.set).keys():
        raise ValueError(f"{name} has both --set and --vary; keep one")
    if "until_gain" in source.run_options:
        raise ValueError("a sweep's runs all have the same length; take until_gain out of [run]")
    folder = options.out or Path("out") / f"{source.name}-sweep"
    seed = source.seed
    if seed is None and (folder / MANIFEST).exists() and not options.force:
        seed = archive.read_json(folder / MANIFEST, "sweep", FORMAT).get("seed")
    settings = {key: value for key, value in source.run_options.items() if key in _OPTIONS}
    settings |= {"seed": checks.seed_or_drawn(seed), "replicates": options.replicates}
    Job(source.factory, grid, **settings).rehearse()
    if not _only_adds_to(folder, grid | {"replicate": list(range(options.replicates))}):
        refuse_to_replace([folder / RESULT], options.force, "it has runs that this grid lacks, so ")
    with _cluster(options.scheduler) as client:
        if options.force:
            for path in [*folder.glob(BATCHES), folder / MANIFEST]:
                path.unlink(missing_ok=True)
        try:
            runs = _sweep.sweep(
                source.factory, grid, **settings, executor=client, out=folder, progress=is_watched()
            )
        except Stopped as stop:
            say("stopped; finished runs are kept, and the same command does the rest")
            return stop.status
    write_dataset(folder / RESULT, runs)
    failed = int(runs["failed"].sum())
    print(f"{runs['failed'].size - failed:,} runs done, {failed:,} failed; wrote {folder / RESULT}")
    return FAILED if failed else 0


def _values(text: str) -> list[Any]:
    if span := re.fullmatch(r"([-+.\de]+):([-+.\de]+):(\d+)", text):
        spaced = np.linspace(float(span[1]), float(span[2]), int(span[3]))
        return [float(f"{value:.12g}") for value in spaced]  # 0.3, so that it can be selected
    return [parsed(part.strip()) for part in text.removeprefix("[").removesuffix("]").split(",")]


def _only_adds_to(folder: Path, axes: dict[str, list[Any]]) -> bool:
    """Whether the new result will hold all of the one that is there."""
    if not (folder / RESULT).exists() or not (folder / MANIFEST).exists():
        return False
    try:
        old = read_dataset(folder / RESULT, ["failed"])["failed"]
    except (ValueError, KeyError):
        return False
    return set(old.dims) == set(axes) and all(
        set(old[name].values.tolist()) <= set(labels) for name, labels in axes.items()
    )


def _cluster(address: str | None) -> AbstractContextManager[Any]:
    if address is None:
        return nullcontext()
    try:
        from distributed import Client
    except ImportError:
        raise ValueError('--scheduler needs Dask: pip install "dask[distributed]"') from None
    client: AbstractContextManager[Any] = Client(address, timeout=10)
    return client
