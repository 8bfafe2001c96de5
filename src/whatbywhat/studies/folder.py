"""A folder that keeps a sweep's finished runs. docs/formats.md describes it."""

import json
import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .._files import archive
from .._files.atomic import PathLike, remove_drafts
from .._files.lock import writing_to
from ..history import format1
from ..history.schema import Schema, Segment, schema_from_json
from .dispatch import dispatch
from .job import Job
from .task import Batch, Finished
from .workers import Workers

FORMAT = 2
MANIFEST = "sweep.json"
BATCHES = "runs-*.npz"

# Format 1 has no fingerprints. Its runs are checked against this many steps of the model.
_CHECKED_STEPS = 4
_CHECKED_VARIABLES = ("log_total", "mean_log_price", "var_log_price")


@contextmanager
def open_folder(path: PathLike, job: Job) -> Iterator["Folder"]:
    with writing_to(Path(path)):
        yield Folder(Path(path), job)


class Folder:
    def __init__(self, path: Path, job: Job) -> None:
        self.path, self.job, self.grid = path, job, job.grid
        self.warnings: list[Warning] = []
        manifest, settings = path / MANIFEST, json.loads(json.dumps(job.settings()))
        if not manifest.exists():
            if any(path.glob(BATCHES)):
                raise ValueError(f"{path} holds runs but no {MANIFEST}; use another folder")
            archive.write_json(manifest, "sweep", FORMAT, settings)
        stored = archive.read_json(manifest, "sweep", FORMAT)
        if stored.get("follow") is not None:  # format 1 kept it as it was given
            stored["follow"] = list(dict.fromkeys(np.ravel(stored["follow"]).tolist()))
        for name, value in settings.items():
            if not _agrees(stored.get(name), value):
                raise ValueError(
                    f"{path} holds a sweep with {name}={stored.get(name)!r}, not {value!r}; "
                    "use another folder"
                )
        remove_drafts(path)

    def still_valid(self, workers: Workers) -> Iterator[Batch]:
        """The kept runs for which the factory still builds the same economy."""
        files = sorted(self.path.glob(BATCHES))
        numbers = {self.grid.identity(run): run for run in range(len(self.grid))} if files else {}
        listed = {file: self._list(file, numbers) for file in files}
        kept = {run for runs in listed.values() for run, _ in runs.values()}
        is_old = any(mark is None for runs in listed.values() for _, mark in runs.values())
        steps = min(self.job.plan.steps, _CHECKED_STEPS) if is_old else 0
        starts: dict[int, Finished] = {}
        for batch in dispatch(self.job.task(fingerprints=True, steps=steps), sorted(kept), workers):
            starts |= {run: start for run, start in batch.items() if isinstance(start, Finished)}
        # A run with a fingerprint is surer than one of format 1, so those files come first.
        for file in sorted(
            files, key=lambda file: any(m is None for _, m in listed[file].values())
        ):
            valid: Batch = {}
            for place, segment in _read_segments(file) if listed[file] else ():
                run, mark = listed[file].get(place, (-1, None))
                if run in starts and _is_same_model(mark, segment, starts[run]):
                    valid[run] = starts.pop(run)._replace(segment=segment)
            yield valid
        if starts:
            message = (
                f"{len(starts):,} runs in {self.path} were of another model than the factory now "
                f"builds, such as {self.grid.describe(min(starts))}; they were done again"
            )
            self.warnings.append(RuntimeWarning(message))

    def _list(self, file: Path, numbers: dict[str, int]) -> dict[int, tuple[int, str | None]]:
        """By place in the file, the number in this grid and the fingerprint."""
        try:
            with archive.opened(file, "sweep batch", FORMAT) as stored:
                is_old, runs = stored.description["format"] == 1, stored.description["runs"]
        except ValueError as error:
            self.warnings.append(RuntimeWarning(f"{error}; its runs were done again"))
            return {}
        return {
            place: (numbers[identity], None if is_old else fingerprint)
            for place, (identity, fingerprint) in enumerate(runs)
            if identity in numbers
        }

    def keep(self, batch: Batch) -> None:
        """Failures are not kept, so a restart tries them again."""
        groups: dict[tuple[Schema, int], dict[int, Finished]] = defaultdict(dict)
        for run, result in batch.items():
            if isinstance(result, Finished):
                groups[result.segment.schema, len(result.segment.entries)][run] = result
        for (schema, _), results in groups.items():
            runs = [(self.grid.identity(run), done.fingerprint) for run, done in results.items()]
            archive.write(
                self.path / BATCHES.replace("*", os.urandom(8).hex()),
                archive.header("sweep batch", FORMAT) | {"runs": runs, "schema": schema.to_json()},
                {"entries": np.stack([done.segment.entries for done in results.values()])},
            )


def _read_segments(file: Path) -> Iterator[tuple[int, Segment]]:
    with archive.opened(file, "sweep batch", FORMAT) as stored:
        if stored.description["format"] == 1:
            for place, (_, layout) in enumerate(stored.description["runs"]):
                yield place, format1.segment_of(layout, stored.array(f"run{place}"))
        else:
            schema = schema_from_json(stored.description["schema"])
            for place, entries in enumerate(stored.array("entries")):
                yield place, Segment(schema, entries)


def _is_same_model(fingerprint: str | None, kept: Segment, start: Finished) -> bool:
    if fingerprint is not None:
        return fingerprint == start.fingerprint
    fresh = start.segment
    if kept.schema.labels("product") != fresh.schema.labels("product"):
        return False
    _, old, new = np.intersect1d(kept.steps, fresh.steps, return_indices=True)
    return all(
        np.allclose(
            kept.entries[old, kept.schema.columns(name)[0]],
            fresh.entries[new, fresh.schema.columns(name)[0]],
            rtol=1e-7,
            atol=1e-12,
        )
        for name in _CHECKED_VARIABLES
    )


def _agrees(stored: Any, value: Any) -> bool:
    """A class may have gained arguments since the folder was written."""
    if isinstance(stored, dict) and isinstance(value, dict):
        if stored.keys() == value.keys() == {"type", "arguments"}:
            known = {k: item for k, item in value["arguments"].items() if k in stored["arguments"]}
            value = value | {"arguments": known}
        return stored.keys() == value.keys() and all(_agrees(stored[k], value[k]) for k in stored)
    if isinstance(stored, list) and isinstance(value, list):
        return len(stored) == len(value) and all(map(_agrees, stored, value))
    return bool(stored == value)
