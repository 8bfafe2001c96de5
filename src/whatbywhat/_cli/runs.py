"""`run` and `resume`, and the folder that they share. docs/reference/formats.md describes it."""

from argparse import Namespace
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING

from .._files import archive
from .._files.atomic import remove_drafts
from .._files.lock import writing_to
from .._files.results import SNAPSHOTS, read_dataset, write_dataset, write_table
from ..economy.economy import Economy, runner_of
from ..economy.plan import RunPlan
from .sources import open_source
from .terminal import Stopped, is_watched, quoted, refuse_to_replace, say

if TYPE_CHECKING:
    import xarray as xr

FORMAT = 1
PLAN, CHECKPOINT, HISTORY, SNAPSHOT_FOLDER = "run.json", "checkpoint.npz", "history.nc", "snapshots"

TRADE_LOG = "trade_log.csv"

_CHECKPOINT_SECONDS = 600


def run(options: Namespace) -> int:
    source = open_source(options)
    plan = RunPlan.checked(**{"checkpoint_seconds": _CHECKPOINT_SECONDS} | source.run_options)
    folder = options.out or Path("out") / source.name
    _earlier_files(folder, options.force)
    economy = source.factory(seed=source.seed)
    economy.threads = options.threads
    _validate(economy, plan)
    with writing_to(folder):
        for path in _earlier_files(folder, options.force):
            path.unlink()
        archive.write_json(folder / PLAN, "run", FORMAT, plan.options())
        economy.save(folder / CHECKPOINT)
        return _carry_out(economy, plan, folder)


def resume(options: Namespace) -> int:
    folder = options.folder.parent if options.folder.name == CHECKPOINT else options.folder
    if not (folder / PLAN).is_file():
        raise ValueError(f"{folder} holds no {PLAN}; name the folder that `whatbywhat run` wrote")
    with writing_to(folder):
        stored = archive.read_json(folder / PLAN, "run", FORMAT)
        stored = {"steps": None} | {key: stored[key] for key in RunPlan._fields if key in stored}
        plan = RunPlan.checked(
            **stored | ({} if options.steps is None else {"steps": options.steps})
        )
        economy = Economy.load(folder / CHECKPOINT, threads=options.threads)
        if plan.steps < economy.time:
            raise ValueError(f"--steps is the step to end at, but the run is at {economy.time:,}")
        if options.steps is None and _has_ended(folder, economy, plan):
            print(f"{folder} ended at step {economy.time:,}; to go further, give --steps")
            return 0
        _validate(economy, plan)
        archive.write_json(folder / PLAN, "run", FORMAT, plan.options())
        return _carry_out(economy, plan, folder)


def _earlier_files(folder: Path, force: bool) -> list[Path]:
    ours = [folder / name for name in (PLAN, CHECKPOINT, HISTORY, TRADE_LOG)]
    ours += (folder / SNAPSHOT_FOLDER).glob(SNAPSHOTS)
    return refuse_to_replace(ours, force, "go on with `whatbywhat resume`, ")


def _has_ended(folder: Path, economy: Economy, plan: RunPlan) -> bool:
    try:
        history = read_dataset(folder / HISTORY, ["step"])
    except (OSError, ValueError):
        return False
    ended = economy.time == plan.steps or history.attrs.get("equilibrium")
    return bool(ended and history["step"][-1] == economy.time)


def _rest_of(plan: RunPlan, economy: Economy) -> RunPlan:
    """In a run's folder, `steps` is the step to end at."""
    return plan._replace(steps=plan.steps - economy.time)


def _validate(economy: Economy, plan: RunPlan) -> None:
    """Find what does not fit this economy before anything on disk changes."""
    runner_of(economy).prepare(_rest_of(plan, economy), economy.threads)


def _write_results(economy: Economy, history: "xr.Dataset", folder: Path) -> None:
    write_dataset(folder / HISTORY, history)
    if "trade_log" in runner_of(economy).recorded.record:
        write_table(folder / TRADE_LOG, economy.trade_log)


def _carry_out(economy: Economy, plan: RunPlan, folder: Path) -> int:
    snapshots = folder / SNAPSHOT_FOLDER if plan.snapshot_steps else None
    remove_drafts(folder)
    if snapshots and economy.time == 0:  # killed before its first checkpoint: all are redone
        for path in snapshots.glob(SNAPSHOTS):
            path.unlink()
    first, started = economy.time, perf_counter()
    try:
        history = economy.run(
            **_rest_of(plan, economy).options(),
            progress=is_watched(),
            checkpoint=folder / CHECKPOINT,
            snapshots=snapshots,
        )
        _write_results(economy, history, folder)
    except Stopped as stop:
        if notes := getattr(stop, "__notes__", None):  # within a rule, so the step is half done
            _write_results(economy, economy.history, folder)
            say(notes[0])
            return stop.status
        economy.save(folder / CHECKPOINT)
        _write_results(economy, economy.history, folder)
        command = f"whatbywhat resume {quoted(folder)}"
        say(f"stopped at step {economy.time:,} and saved; go on with: {command}")
        return stop.status
    except (OverflowError, ValueError):  # the model has failed
        _write_results(economy, economy.history, folder)
        raise
    endings = {1: ", at equilibrium,", 0: ", short of equilibrium,"}
    ending = endings.get(history.attrs.get("equilibrium", -1), "")
    seconds = perf_counter() - started
    agents = sum(map(len, economy.populations.values()))
    print(
        f"ran {agents:,} agents from step {first:,} to {economy.time:,}{ending} in {seconds:.1f} s"
        f" with seed {economy.seed}; wrote {folder / HISTORY}"
    )
    return 0
