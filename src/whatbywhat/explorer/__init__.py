"""A live page in the browser, on which a model runs while its parameters are changed."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from .._support.extras import require_extra
from .._support.notebook import is_in_notebook
from ..economy import Economy
from ..measures import Measure
from .model import PORT, Model

if TYPE_CHECKING:
    from .notebook import Explorer


def explore(
    factory: Callable[..., Economy],
    parameters: Mapping[str, Any] | None = None,
    *,
    steps: int | None = None,
    seed: int = 1,
    record: Sequence[str | Measure] = (),
    port: int = PORT,
    browser: bool = True,
) -> Explorer | None:
    """Open a live page for a model, and serve it until Ctrl-C.

    It needs the extra ``explore``. The page is for this machine alone.

    Parameters
    ----------
    factory : callable
        ``factory(seed=..., **parameters)`` returns an `Economy`.
    parameters : mapping, optional
        A control for each name: a tuple (low, high) or a range makes a slider, and a list offers
        its items. Without it, the controls and their ranges follow the factory's defaults.
    steps : int, optional
        Playing pauses at this step.
    seed : int
        The one that the page starts with.
    record : list
        What to record beside inequality, such as a `Mean`. Each of your measures gets a plot.
    port : int
        The port to serve on. With 0 it takes any free one.
    browser : bool
        Whether to open the page in your browser.

    Returns
    -------
    object or None
        In a notebook it shows the page in the cell, and at once returns an object whose ``stop()``
        ends it. So does a later page on the same port.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> ww.explore(ww.paper.money, {"nu": (0.05, 0.5)})  # doctest: +SKIP
    """
    model = Model(factory, parameters, seed, steps, {"record": record})
    if not is_in_notebook():
        show(model, port, browser)
        return None
    require_extra("explore", "bokeh", "the explorer")
    from .notebook import Explorer

    return Explorer(model, port)


def show(model: Model, port: int, browser: bool) -> None:
    require_extra("explore", "bokeh", "the explorer")
    from .server import serve_until_stopped

    serve_until_stopped(model, port, browser)
