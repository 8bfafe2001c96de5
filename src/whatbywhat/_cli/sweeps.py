"""`sweep` and `sensitivity`."""

import errno
import math
import re
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from .. import studies
from .._files import archive
from .._files.lock import writing_to
from .._files.point_table import read_points
from .._files.results import read_dataset, write_dataset, write_table
from .._scenario.document import located
from .._support import checks
from ..history.dataset import new_frame
from ..studies.bounds import Box
from ..studies.folder import BATCHES, FORMAT, MANIFEST
from ..studies.grid import require_few_runs
from ..studies.request import SweepRequest
from .sources import Source, assignments, open_source, parsed
from .terminal import FAILED, Stopped, is_watched

RESULT, TABLE, INDICES = "sweep.nc", "outcomes.csv", "indices.csv"

_OPTIONS = ("steps", "every", "record", "follow", "by", "until_gain")
_SPAN = re.compile(r"([-+.\de]+):([-+.\de]+):(\d+)")
_MOST_VALUES = 10**5  # of one span


def sweep(options: Namespace) -> int:
    source, points = open_source(options), _points(options)
    folder = options.out or Path("out") / f"{source.name}-sweep"
    settings = _settings(source, options, folder) | {"common_seeds": options.common_seeds}
    request = SweepRequest(source.factory, points, **settings)
    request.validate()
    with _working_in(folder, options, [RESULT, TABLE]) as where:
        if (folder / RESULT).exists() and not _only_adds_to(folder, request):
            advice = (
                "it has runs that this grid lacks; move it away, or choose another place "
                "(--force would also delete the kept runs)"
            )
            raise FileExistsError(errno.EEXIST, advice, str(folder / RESULT))
        runs = studies.sweep(source.factory, points, **settings, **where)
        write_dataset(folder / RESULT, runs)
        if options.outcome:
            write_table(folder / TABLE, _tidy(runs, request))
    failed = int(runs["failed"].sum())
    written = f"{folder / RESULT}" + (f" and {folder / TABLE}" if options.outcome else "")
    print(f"{runs['failed'].size - failed:,} runs done, {failed:,} failed; wrote {written}")
    return FAILED if failed else 0


def sensitivity(options: Namespace) -> int:
    source, bounds = open_source(options), _varied(options, "--bound", options.bound, _ends)
    folder = options.out or Path("out") / f"{source.name}-sensitivity"
    settings = _settings(source, options, folder)
    box = Box(source.factory, bounds)
    centre = box.frame(box.scaled(np.full((1, len(box)), 0.5)))
    SweepRequest(source.factory, centre, **settings).validate()  # before anything is replaced
    with _working_in(folder, options, [INDICES]) as where:
        settings |= {"method": options.method, "samples": options.samples}
        found = studies.sensitivity(source.factory, bounds, **settings, **where)
        table = found.to_dataframe(["outcome", "parameter"]).reset_index()
        write_table(folder / INDICES, table)
    print(table.drop(columns="failed_runs").to_string(index=False, float_format="{:.3f}".format))
    print(f"wrote {folder / INDICES}")
    return FAILED if found["failed_runs"].any() else 0


def _settings(source: Source, options: Namespace, folder: Path) -> dict[str, Any]:
    seed = source.seed
    if seed is None and (folder / MANIFEST).exists() and not options.force:
        seed = archive.read_json(folder / MANIFEST, "sweep", FORMAT).get("seed")
    return {key: value for key, value in source.run_options.items() if key in _OPTIONS} | {
        "seed": checks.seed_or_drawn(seed),
        "replicates": options.replicates,
        "outcomes": options.outcome,
    }


@contextmanager
def _working_in(folder: Path, options: Namespace, results: list[str]) -> Iterator[dict[str, Any]]:
    """Yields the arguments that say where runs are done and kept."""
    again = "the same command without --force" if options.force else "the same command"
    with _cluster(options.scheduler) as client, writing_to(folder):
        if options.force:
            for path in [*map(folder.joinpath, results), *folder.glob(BATCHES), folder / MANIFEST]:
                path.unlink(missing_ok=True)
        try:
            yield {"executor": client, "out": folder, "progress": is_watched()}
        except Stopped as stop:
            stop.message = f"stopped; finished runs are kept, and {again} does the rest"
            raise
        except ConnectionError:
            raise RuntimeError(
                f"the Dask cluster is gone; finished runs are kept, and {again} does the rest"
            ) from None


def _tidy(runs: Any, request: SweepRequest) -> Any:
    """A row for each run: its point, its replicate, its outcomes, and how it went."""
    table = runs.to_dataframe(list(request.grid.axes)).reset_index()
    first = [*request.grid.labels, "replicate", *request.experiment.outcomes]
    return table[list(dict.fromkeys([*first, *table]))]


def _points(options: Namespace) -> Any:
    grid = _varied(options, "--vary", options.vary, _values)
    require_few_runs(math.prod(map(len, grid.values())), "--vary")
    if options.points is None:
        return grid
    if grid:
        raise ValueError("give either --points or --vary")
    columns = read_points(options.points)
    if twice := sorted(columns.keys() & assignments("--set", options.set).keys()):
        raise ValueError(f"{twice[0]} is in both --set and --points; keep one")
    return new_frame(columns)


def _varied(
    options: Namespace, flag: str, given: list[str], read: Callable[[str], Any]
) -> dict[str, Any]:
    found = {}
    for name, text in assignments(flag, given).items():
        if name in assignments("--set", options.set):
            raise ValueError(f"{name} has both --set and {flag}; keep one")
        with located(f"{flag} {name}"):
            found[name] = read(text)
    return found


def _ends(text: str) -> Any:
    if whole := re.fullmatch(r"(-?\d+)\.\.(-?\d+)", text):
        return range(int(whole[1]), int(whole[2]) + 1)
    return [parsed(part.strip()) for part in re.split("[:,]", text)]


def _values(text: str) -> list[Any]:
    if span := _SPAN.fullmatch(text):
        count = checks.integer("the number of values", int(span[3]), 1, _MOST_VALUES)
        spaced = np.linspace(float(span[1]), float(span[2]), count)
        return [float(f"{value:.12g}") for value in spaced]  # 0.3, so that it can be selected
    return [parsed(part.strip()) for part in text.removeprefix("[").removesuffix("]").split(",")]


def _only_adds_to(folder: Path, request: SweepRequest) -> bool:
    """Whether the new result will hold all of the one that is there."""
    if not (folder / MANIFEST).exists():
        return False
    try:
        old = read_dataset(folder / RESULT)
        dims = old["failed"].dims
    except (ValueError, KeyError):
        return False
    grid = request.grid
    if set(dims) != set(grid.axes) or ("step" in old.dims) == bool(request.experiment.outcomes):
        return False
    if "point" in dims and "point" not in grid.labels:
        if set(old["failed"].coords) != set(grid.coordinates()):
            return False
        rows = zip(*(old[name].values.tolist() for name in grid.labels), strict=True)
        is_within = set(rows) <= set(zip(*grid.labels.values(), strict=True))
        return is_within and old.sizes["replicate"] <= grid.replicates
    return all(set(old[name].values.tolist()) <= set(axis) for name, axis in grid.axes.items())


def _cluster(address: str | None) -> AbstractContextManager[Any]:
    if address is None:
        return nullcontext()
    try:
        from distributed import Client
    except ImportError:
        raise ValueError('--scheduler needs Dask: pip install "dask[distributed]"') from None
    client: AbstractContextManager[Any] = Client(address, timeout=10)
    return client
