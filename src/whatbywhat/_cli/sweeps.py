"""`sweep`."""

import errno
import math
import re
from argparse import Namespace
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from .. import studies
from .._files import archive
from .._files.lock import writing_to
from .._files.results import read_dataset, write_dataset
from .._scenario.document import located
from .._support import checks
from ..economy.plan import RunPlan
from ..studies.folder import BATCHES, FORMAT, MANIFEST
from ..studies.grid import require_few_runs
from ..studies.job import Job
from .sources import assignments, open_source, parsed
from .terminal import FAILED, Stopped, is_watched, say

RESULT = "sweep.nc"

_OPTIONS = ("steps", "every", "record", "follow")
_SPAN = re.compile(r"([-+.\de]+):([-+.\de]+):(\d+)")
_MOST_VALUES = 10**5  # of one span


def sweep(options: Namespace) -> int:
    source, grid = open_source(options), _grid(options)
    if "until_gain" in source.run_options:
        raise ValueError("a sweep's runs all have the same length; take until_gain out of [run]")
    folder = options.out or Path("out") / f"{source.name}-sweep"
    seed = source.seed
    if seed is None and (folder / MANIFEST).exists() and not options.force:
        seed = archive.read_json(folder / MANIFEST, "sweep", FORMAT).get("seed")
    settings = {key: value for key, value in source.run_options.items() if key in _OPTIONS}
    seed, replicates = checks.seed_or_drawn(seed), options.replicates
    Job(source.factory, grid, replicates, seed, RunPlan.checked(**settings)).validate()
    with _cluster(options.scheduler) as client, writing_to(folder):
        if options.force:
            for path in [folder / RESULT, *folder.glob(BATCHES), folder / MANIFEST]:
                path.unlink(missing_ok=True)
        elif (folder / RESULT).exists() and not _only_adds_to(folder, grid, replicates):
            advice = (
                "it has runs that this grid lacks; move it away, or choose another place "
                "(--force would also delete the kept runs)"
            )
            raise FileExistsError(errno.EEXIST, advice, str(folder / RESULT))
        settings |= {"seed": seed, "replicates": replicates, "executor": client}
        again = "the same command without --force" if options.force else "the same command"
        try:
            runs = studies.sweep(
                source.factory, grid, **settings, out=folder, progress=is_watched()
            )
            write_dataset(folder / RESULT, runs)
        except Stopped as stop:
            say(f"stopped; finished runs are kept, and {again} does the rest")
            return stop.status
        except ConnectionError:
            say(f"the Dask cluster is gone; finished runs are kept, and {again} does the rest")
            return FAILED
    failed = int(runs["failed"].sum())
    print(f"{runs['failed'].size - failed:,} runs done, {failed:,} failed; wrote {folder / RESULT}")
    return FAILED if failed else 0


def _grid(options: Namespace) -> dict[str, list[Any]]:
    grid: dict[str, list[Any]] = {}
    for name, text in assignments("--vary", options.vary).items():
        if name in assignments("--set", options.set):
            raise ValueError(f"{name} has both --set and --vary; keep one")
        with located(f"--vary {name}"):
            grid[name] = _values(text)
        require_few_runs(math.prod(map(len, grid.values())), "--vary")
    return grid


def _values(text: str) -> list[Any]:
    if span := _SPAN.fullmatch(text):
        count = checks.integer("the number of values", int(span[3]), 1, _MOST_VALUES)
        spaced = np.linspace(float(span[1]), float(span[2]), count)
        return [float(f"{value:.12g}") for value in spaced]  # 0.3, so that it can be selected
    return [parsed(part.strip()) for part in text.removeprefix("[").removesuffix("]").split(",")]


def _only_adds_to(folder: Path, grid: dict[str, list[Any]], replicates: int) -> bool:
    """Whether the new result will hold all of the one that is there."""
    axes = grid | {"replicate": list(range(replicates))}
    if not (folder / MANIFEST).exists():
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
