"""A live page in the browser, on which a model runs while its parameters are changed."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from .._support.extras import require_extra
from ..economy import Economy
from ..measures import Measure
from .model import PORT, Model


def explore(
    factory: Callable[..., Economy],
    parameters: Mapping[str, Any] | None = None,
    *,
    steps: int | None = None,
    seed: int = 1,
    record: Sequence[str | Measure] = (),
    port: int = PORT,
    browser: bool = True,
) -> None:
    """Open a live page for `factory(seed=..., **parameters)`, and serve it until Ctrl-C.

    parameters
        A control for each name: a tuple (low, high) or a range makes a slider, and a list offers
        its items. Without it, the controls and their ranges follow the factory's defaults.
    steps
        Playing pauses at this step.
    record
        What to record beside inequality, as for `Economy.run`. A `Mean` gets a plot.
    port, browser
        The page is for this machine alone. Port 0 takes any free one.

    It needs the extra `explore`.
    """
    show(Model(factory, parameters, seed, steps, {"record": record}), port, browser)


def show(model: Model, port: int, browser: bool) -> None:
    require_extra("explore", "bokeh", "the explorer")
    from .server import serve_until_stopped

    serve_until_stopped(model, port, browser)
