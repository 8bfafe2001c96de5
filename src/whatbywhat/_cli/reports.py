"""The commands that run nothing of the user's: `plot`, `new`, `info`, `paper` and `beyond`."""

import platform
from argparse import Namespace
from collections.abc import Iterable, Sequence
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._core import KERNEL, KERNELS
from .._files.atomic import replacing
from .._files.results import read_dataset
from .._support import checks
from .._support.machine import usable_cores
from .._verdicts import Claim, as_table, check_all
from .._version import __version__
from ..history.dataset import RESULT_FORMAT, run_axes
from .runs import HISTORY
from .sources import assignments, parsed
from .sweeps import RESULT
from .terminal import FAILED, quoted, refuse_to_replace

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


def plot(options: Namespace) -> int:
    from ..plot import overview

    path = options.result
    if path.is_dir():
        path /= RESULT if (path / RESULT).exists() else HISTORY
    results = read_dataset(path)
    if "step" not in results.dims or "run" in results.attrs:  # the latter is a snapshot
        raise ValueError(f"{path} holds no history")
    if results.attrs.get("format", RESULT_FORMAT) > RESULT_FORMAT:
        raise ValueError(f"{path} is from the newer whatbywhat {results.version}; upgrade this one")
    picture = options.out or path.with_suffix(f".{options.format}")
    refuse_to_replace([picture], options.force)
    _save(overview(_selected(results, assignments("--select", options.select))), picture, options)
    print(f"wrote {picture}")
    return 0


def _selected(results: "xr.Dataset", wanted: dict[str, str]) -> "xr.Dataset":
    axes = run_axes(results)
    if unknown := sorted(wanted.keys() - axes):
        hint = checks.nearest(unknown[0], axes) if axes else "it is a single run"
        raise ValueError(f"the result does not vary {unknown[0]!r}; {hint}")
    for name in axes:
        labels = results[name].values.tolist()
        if name not in wanted and name != "replicate" and len(labels) > 1:
            raise ValueError(f"this is a sweep; pick a run, as in --select {name}={labels[0]}")
        label = parsed(wanted[name]) if name in wanted else labels[0]
        if label not in labels:
            raise ValueError(f"the sweep has no {name}={label}; {checks.nearest(label, labels)}")
        results = results.isel({name: labels.index(label)})
    if results.get("failed", False):
        raise ValueError(f"that run failed: {results['error'].item()}")
    return results


def _save(figure: "Figure", path: Path, options: Namespace) -> None:
    from matplotlib import rc_context

    if options.size:
        figure.set_size_inches(options.size)
    path.parent.mkdir(parents=True, exist_ok=True)
    # Journals refuse matplotlib's default of Type 3 fonts.
    with rc_context({"pdf.fonttype": 42}), replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:] or "png", dpi=options.dpi)


def new(options: Namespace) -> int:
    refuse_to_replace([options.file], options.force)
    options.file.parent.mkdir(parents=True, exist_ok=True)
    with replacing(options.file) as file:
        file.write((resources.files(__package__) / "starter.toml").read_bytes())
    print(f"wrote {options.file}; run it with: whatbywhat run {quoted(options.file)}")
    return 0


def info(_: Namespace) -> int:
    print(f"version  {__version__}")
    print(f"kernel   {KERNEL} (this machine runs {', '.join(KERNELS)})")
    print(f"threads  {usable_cores()}")
    print(f"python   {platform.python_version()}, numpy {np.__version__}, {platform.machine()}")
    return 0


def paper(options: Namespace) -> int:
    from ..paper import _claims, _figures

    return _draw_and_check(options, _figures.NAMES, _figures.draw_all(), _claims.CLAIMS)


def beyond(options: Namespace) -> int:
    from ..beyond import _claims, _figures

    return _draw_and_check(options, _figures.NAMES, _figures.draw_all(), _claims.CLAIMS)


def _draw_and_check(
    options: Namespace, names: list[str], figures: Iterable["Figure"], claims: Sequence[Claim]
) -> int:
    seeds, table = checks.integer("--seeds", options.seeds, 10, 10**5), options.out / "claims.md"
    pictures = [options.out / f"{name}.{options.format}" for name in names]
    refuse_to_replace([*pictures, table], options.force)
    for picture, figure in zip(pictures, figures, strict=True):
        _save(figure, picture, options)
    findings = check_all(claims, seeds)
    text = as_table(findings)
    with replacing(table) as file:
        file.write(text.encode())
    print(text)
    surprises = sum(not finding.as_expected for finding in findings)
    print(f"{len(findings)} claims over seeds 1 to {seeds}; {surprises} unexpected")
    print(f"wrote {len(pictures)} figures and {table.name} to {options.out}")
    return FAILED if surprises else 0
