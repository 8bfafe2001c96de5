"""A folder that keeps a sweep's finished runs. docs/reference/formats.md describes it."""

import json
import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._files import archive
from .._files.atomic import PathLike, remove_drafts
from .._files.lock import writing_to
from ..history import format1
from ..history.schema import Schema, Segment, joined, schema_from_json, union
from .dispatch import dispatch
from .performing import Batch, Finished
from .request import SweepRequest
from .workers import Workers

FORMAT = 2
MANIFEST = "sweep.json"
BATCHES = "runs-*.npz"
SUPERSEDED = "superseded"  # the folder for batches whose runs no longer come out the same

_MOST_REPEATED = 8  # runs
_CLOSE = 1e-9  # of a variable's size

# Format 1 has no fingerprints. Its runs are checked against this many steps of the model.
_CHECKED_STEPS = 4
_CHECKED_VARIABLES = ("log_total", "mean_log_price", "var_log_price")
_CHECKED_AT_ONCE = 20_000  # runs, which bounds the memory of a restart


class _Kept(NamedTuple):
    run: int  # its number in this grid
    fingerprint: str | None = None
    settled_step: int | None = None


@contextmanager
def open_folder(path: PathLike, request: SweepRequest) -> Iterator["Folder"]:
    with writing_to(Path(path)):
        yield Folder(Path(path), request)


class Folder:
    def __init__(self, path: Path, request: SweepRequest) -> None:
        self.path, self.request, self.grid = path, request, request.grid
        self.warnings: list[Warning] = []
        manifest, settings = path / MANIFEST, json.loads(json.dumps(request.settings()))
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
        is_kept, is_valid = np.zeros((2, len(self.grid)), dtype=bool)
        listed: dict[Path, dict[int, _Kept]] = {}
        count = 0
        for file in files:
            listed[file] = self._list(file, numbers)
            count += len(listed[file])
            if count > _CHECKED_AT_ONCE or file == files[-1]:
                yield from self._checked(listed, workers, is_kept, is_valid)
                listed, count = {}, 0
        if len(stale := np.flatnonzero(is_kept & ~is_valid)):
            message = (
                f"{len(stale):,} runs in {self.path} were of another model than the factory now "
                f"builds, or had other outcomes, such as {self.grid.describe(int(stale[0]))}; "
                "they were done again. Under another version of Python, any function of yours "
                "counts as changed"
            )
            self.warnings.append(RuntimeWarning(message))

    def _checked(
        self, listed: dict[Path, dict[int, _Kept]], workers: Workers, is_kept: Any, is_valid: Any
    ) -> Iterator[Batch]:
        runs = {kept.run for places in listed.values() for kept in places.values()}
        is_old = {
            file: any(kept.fingerprint is None for kept in places.values())
            for file, places in listed.items()
        }
        steps = (
            min(self.request.experiment.plan.steps, _CHECKED_STEPS) if any(is_old.values()) else 0
        )
        unsure = sorted(run for run in runs if not is_valid[run])
        starts: dict[int, Finished] = {}
        for batch in dispatch(self.request.task(True, first_steps=steps), unsure, workers):
            starts |= {run: start for run, start in batch.items() if isinstance(start, Finished)}
        is_kept[list(starts)] = True
        if not self._repeats_itself(listed, starts, workers):
            (self.path / SUPERSEDED).mkdir(exist_ok=True)
            for file in listed:
                file.replace(self.path / SUPERSEDED / file.name)
            return
        # A run with a fingerprint is surer than one of format 1, so those files come first.
        for file in sorted(listed, key=is_old.__getitem__):
            valid: Batch = {}
            for place, segment in _read_segments(file) if listed[file] else ():
                kept = listed[file].get(place)
                if kept and kept.run in starts and self._is_same(kept, segment, starts[kept.run]):
                    start = starts.pop(kept.run)
                    valid[kept.run] = start._replace(
                        segment=segment, settled_step=kept.settled_step
                    )
            is_valid[list(valid)] = True
            yield valid

    def _repeats_itself(
        self, listed: dict[Path, dict[int, _Kept]], starts: dict[int, Finished], workers: Workers
    ) -> bool:
        """Python code can change in ways that no fingerprint sees, so some runs are done again."""
        trusted = {
            kept.run: (file, place)
            for file, places in listed.items()
            for place, kept in places.items()
            if (start := starts.get(kept.run))
            and start.calls_users_code
            and kept.fingerprint == start.fingerprint
        }
        sample = self.grid.varied(sorted(trusted), _MOST_REPEATED)
        # All are awaited, or a later dispatch would take those still running for its own.
        for batch in list(dispatch(self.request.task(False), sample, workers)):
            for run, again in batch.items():
                file, place = trusted[run]
                kept = dict(_read_segments(file))[place]
                if isinstance(again, str) or not _is_close(kept, again.segment):
                    return False
        return True

    def _is_same(self, kept: _Kept, segment: Segment, start: Finished) -> bool:
        if kept.fingerprint is not None:
            return kept.fingerprint == start.fingerprint
        return not self.request.experiment.fingerprint and _starts_alike(segment, start.segment)

    def _list(self, file: Path, numbers: dict[str, int]) -> dict[int, _Kept]:
        """By place in the file."""
        try:
            with archive.opened(file, "sweep batch", FORMAT) as stored:
                is_old, runs = stored.description["format"] == 1, stored.description["runs"]
        except ValueError as error:
            self.warnings.append(RuntimeWarning(f"{error}; its runs were done again"))
            return {}
        return {
            place: _Kept(numbers[identity], *(() if is_old else known))
            for place, (identity, *known) in enumerate(runs)
            if identity in numbers
        }

    def keep(self, batch: Batch) -> None:
        """Failures are not kept, so a restart tries them again."""
        groups: dict[tuple[Schema, int], dict[int, Finished]] = defaultdict(dict)
        for run, result in batch.items():
            if isinstance(result, Finished):
                groups[result.segment.schema, len(result.segment.entries)][run] = result
        for (schema, _), results in groups.items():
            runs = [
                (self.grid.identity(run), done.fingerprint, done.settled_step)
                for run, done in results.items()
            ]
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


def _is_close(kept: Segment, fresh: Segment) -> bool:
    """Not equal, as last digits may move between releases."""
    if union(kept.schema) != union(fresh.schema) or kept.entries.shape != fresh.entries.shape:
        return False
    old, new = joined([kept]), joined([fresh])
    for place in old.schema.places:
        before, after = old.entries[:, place.columns], new.entries[:, place.columns]
        margin = _CLOSE * np.abs(before[np.isfinite(before)]).max(initial=0)
        if not np.allclose(before, after, rtol=0, atol=margin, equal_nan=True):
            return False
    return True


def _starts_alike(kept: Segment, fresh: Segment) -> bool:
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
