"""A folder that keeps a sweep's finished runs. docs/formats.md describes it."""

import json
import os
import warnings
from collections.abc import Iterator
from pathlib import Path

from .._files import archive
from .._files.atomic import PathLike, remove_drafts
from .._layout import Layout
from ..history import Segment
from .job import Batch, Job

FORMAT = 1
MANIFEST = "sweep.json"
BATCHES = "runs-*.npz"


class Folder:
    def __init__(self, path: PathLike, job: Job) -> None:
        self.path, self.grid = Path(path), job.grid
        self.path.mkdir(parents=True, exist_ok=True)
        manifest, settings = self.path / MANIFEST, json.loads(json.dumps(job.settings()))
        if not manifest.exists():
            if any(self.path.glob(BATCHES)):
                raise ValueError(f"{path} holds runs but no {MANIFEST}; use another folder")
            archive.write_json(manifest, "sweep", FORMAT, settings)
        stored = archive.read_json(manifest, "sweep", FORMAT)
        for name, value in settings.items():
            if stored.get(name) != value:
                raise ValueError(
                    f"{path} holds a sweep with {name}={stored.get(name)!r}, not {value!r}; "
                    "use another folder"
                )
        remove_drafts(self.path)

    def finished(self) -> Iterator[Batch]:
        numbers = {self.grid.identity(run): run for run in range(len(self.grid))}
        for file in sorted(self.path.glob(BATCHES)):
            try:
                description, arrays = archive.read(file, "sweep batch", FORMAT)
            except ValueError as error:
                warnings.warn(f"{error}; its runs are done again", RuntimeWarning, stacklevel=3)
                continue
            yield {
                numbers[identity]: Segment(Layout.from_json(layout), arrays[f"run{k}"])
                for k, (identity, layout) in enumerate(description["runs"])
                if identity in numbers
            }

    def keep(self, batch: Batch) -> None:
        """Failures are not kept, so a restart tries them again."""
        done = {run: outcome for run, outcome in batch.items() if isinstance(outcome, Segment)}
        if done:
            runs = [(self.grid.identity(run), segment.layout) for run, segment in done.items()]
            archive.write(
                self.path / BATCHES.replace("*", os.urandom(8).hex()),
                archive.header("sweep batch", FORMAT) | {"runs": runs},
                {f"run{k}": segment.rows for k, segment in enumerate(done.values())},
            )
