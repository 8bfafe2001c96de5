"""`run` and `resume`, and the folder that they share. docs/formats.md describes it."""

import shlex
from argparse import Namespace
from pathlib import Path
from time import perf_counter
from typing import Any

from .. import _checks as checks
from .._files import archive
from .._files.atomic import remove_drafts
from .._files.results import SNAPSHOTS, read_dataset, write_dataset
from .._scenario.document import RUN_KEYS
from ..economy import Economy
from .sources import open_source
from .terminal import Stopped, is_watched, refuse_to_replace, say

FORMAT = 1
PLAN, CHECKPOINT, HISTORY, SNAPSHOT_FOLDER = "run.json", "checkpoint.npz", "history.nc", "snapshots"

Plan = dict[str, Any]


def run(options: Namespace) -> int:
    source = open_source(options)
    folder = options.out or Path("out") / source.name
    ours = [folder / name for name in (PLAN, CHECKPOINT, HISTORY)]
    ours += (folder / SNAPSHOT_FOLDER).glob(SNAPSHOTS)
    earlier = refuse_to_replace(ours, options.force, "go on with `whatbywhat resume`, ")
    economy = source.factory(seed=source.seed)
    economy.threads = options.threads
    plan = {"checkpoint_seconds": 600} | source.run_options
    _rehearse(economy, plan)
    folder.mkdir(parents=True, exist_ok=True)
    for path in earlier:
        path.unlink()
    archive.write_json(folder / PLAN, "run", FORMAT, plan)
    economy.save(folder / CHECKPOINT)
    return _carry_out(economy, plan, folder)


def resume(options: Namespace) -> int:
    folder = options.folder.parent if options.folder.name == CHECKPOINT else options.folder
    if not (folder / PLAN).is_file():
        raise ValueError(f"{folder} holds no {PLAN}; name the folder that `whatbywhat run` wrote")
    stored = archive.read_json(folder / PLAN, "run", FORMAT)
    plan = {"steps": None} | {key: stored[key] for key in RUN_KEYS if key in stored}
    economy = Economy.load(folder / CHECKPOINT, threads=options.threads)
    if options.steps is not None:
        if options.steps < economy.time:
            raise ValueError(f"--steps is the step to end at, but the run is at {economy.time:,}")
        plan["steps"] = options.steps
    elif _has_ended(folder, economy, plan):
        print(f"{folder} ended at step {economy.time:,}; to go further, give --steps")
        return 0
    _rehearse(economy, plan)
    archive.write_json(folder / PLAN, "run", FORMAT, plan)
    return _carry_out(economy, plan, folder)


def _has_ended(folder: Path, economy: Economy, plan: Plan) -> bool:
    try:
        history = read_dataset(folder / HISTORY)
    except (OSError, ValueError):
        return False
    ended = economy.time == plan["steps"] or history.attrs.get("equilibrium")
    return bool(ended and history["step"][-1] == economy.time)


def _rehearse(economy: Economy, plan: Plan) -> None:
    """Find the mistakes in a plan before anything on disk changes."""
    steps = checks.integer("steps", plan["steps"], economy.time) - economy.time
    for key in ("checkpoint_steps", "snapshot_steps"):
        checks.integer(key, plan.get(key, 1), 1)
    checks.number("checkpoint_seconds", plan.get("checkpoint_seconds", 1), checks.POSITIVE)
    checks.number("until_gain", plan.get("until_gain", 0), checks.NOT_NEGATIVE)
    every = checks.integer("every", plan.get("every", 1), 1)
    economy._runner.prepare(economy._layout(plan.get("record"), plan.get("follow")), steps, every)


def _carry_out(economy: Economy, plan: Plan, folder: Path) -> int:
    snapshots = folder / SNAPSHOT_FOLDER if "snapshot_steps" in plan else None
    for place in (folder, folder / SNAPSHOT_FOLDER):
        remove_drafts(place)
    if snapshots and economy.time == 0:  # killed before its first checkpoint: all are redone
        for path in snapshots.glob(SNAPSHOTS):
            path.unlink()
    first, started = economy.time, perf_counter()
    try:
        history = economy.run(
            **plan | {"steps": plan["steps"] - first},
            progress=is_watched(),
            checkpoint=folder / CHECKPOINT,
            snapshots=snapshots,
        )
        write_dataset(folder / HISTORY, history)
    except Stopped as stop:
        economy.save(folder / CHECKPOINT)
        write_dataset(folder / HISTORY, economy.history)
        command = f"whatbywhat resume {shlex.quote(str(folder))}"
        say(f"stopped at step {economy.time:,} and saved; go on with: {command}")
        return stop.status
    except OverflowError:
        write_dataset(folder / HISTORY, economy.history)
        raise
    endings = {1: ", at equilibrium,", 0: ", short of equilibrium,"}
    ending = endings.get(history.attrs.get("equilibrium", -1), "")
    seconds = perf_counter() - started
    print(
        f"ran {len(economy.population):,} agents from step {first:,} to {economy.time:,}"
        f"{ending} in {seconds:.1f} s"
        f" with seed {economy.seed}; wrote {folder / HISTORY}"
    )
    return 0
