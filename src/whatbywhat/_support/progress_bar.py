"""Progress bars."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

from .notebook import is_in_notebook


@contextmanager
def progress_bar(total: int | None, unit: str, shown: bool) -> Iterator[Callable[[int], object]]:
    """Yields a function to call with each further count."""
    if not shown:
        yield lambda _: None
        return
    from tqdm import tqdm

    kind: Any = tqdm
    if is_in_notebook() and find_spec("ipywidgets"):
        from tqdm import notebook

        kind = notebook.tqdm
    # A notebook paints what goes to stderr as an error.
    with kind(total=total, unit=unit, file=sys.stdout if is_in_notebook() else None) as bar:
        yield bar.update
