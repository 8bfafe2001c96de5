"""Runs one page's economy on a thread of its own, so that the controls never wait for a step."""

import math
import threading
from collections.abc import Callable
from contextlib import suppress
from time import perf_counter
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..economy.economy import Economy, run_without_warning, runner_of
from ..economy.plan import RunPlan
from ..economy.populations import single_numbers
from ..history.warnings import arithmetic_warnings
from .model import Model, Settings
from .panels import Panel, distribution_panel, history_panels, holdings_panel

if TYPE_CHECKING:
    import xarray as xr

MOST_POINTS = 1500

_BATCH_SECONDS = 0.06


class Frame(NamedTuple):
    """What the page shows at one moment."""

    settings: Settings
    message: str = ""  # of a failure
    history: "xr.Dataset | None" = None
    panels: tuple[Panel, ...] = ()
    agents: int = 0
    first_step: int = 0  # a factory may return an economy that has already run
    every: int = 1
    is_playing: bool = False
    recording: dict[str, Any] | None = None  # the options of the run
    warnings: tuple[Warning, ...] = ()
    has_products: bool = True
    attributes: tuple[str, ...] = ()  # whose distribution it could show
    attribute: str = ""  # and the one that it does
    pace: float = 0  # steps a second

    @property
    def step(self) -> int:
        return 0 if self.history is None else int(self.history["step"][-1])


def spacing_at(step: int) -> int:
    """The steps between recorded ones triple whenever the plots are full, so that the history
    grows only as the logarithm of the time. An odd spacing keeps a cycle of two in sight."""
    every = 1
    while step >= every * MOST_POINTS:
        every *= 3
    return every


class Simulation:
    """Its methods leave a request and return. `notify` is called when `frame` is new."""

    def __init__(self, model: Model, notify: Callable[[], None]) -> None:
        self.model, self.notify = model, notify
        self.frame = Frame(model.first_settings)
        self.speed = math.inf  # the most steps a second
        self._economy: Economy | None = None
        self._warnings: dict[type, Warning] = {}  # the latest of each kind, for the page
        self._attribute, self._must_redraw = "", False  # the visitor's choice
        self._batch = 1  # steps between two looks at the requests
        self._requests = threading.Condition()
        self._wanted: Settings | None = model.first_settings
        self._single_steps, self.is_playing, self._is_closed = 0, False, False
        self._thread = threading.Thread(target=self._serve, name="whatbywhat explorer", daemon=True)
        self._thread.start()

    def reset(self, settings: Settings) -> None:
        with self._requests:
            self._wanted, self._single_steps = settings, 0
            self._requests.notify()

    def play(self, is_playing: bool) -> None:
        with self._requests:
            self.is_playing, self._batch = is_playing, 1
            self._requests.notify()

    def step(self) -> None:
        with self._requests:
            self.is_playing, self._single_steps = False, self._single_steps + 1
            self._requests.notify()

    def show(self, attribute: str) -> None:
        with self._requests:
            self._attribute, self._must_redraw = attribute, True
            self._requests.notify()

    def close(self, wait: bool = False) -> None:
        with self._requests:
            self._is_closed = True
            self._requests.notify()
        if wait:
            self._thread.join()

    def _serve(self) -> None:
        while True:
            with self._requests:
                self._requests.wait_for(self._has_work)
                if self._is_closed:
                    self._economy = None
                    return
                wanted, self._wanted = self._wanted, None
                is_single = not wanted and self._single_steps > 0
                self._single_steps -= is_single
                must_redraw, self._must_redraw = self._must_redraw, False
            try:
                if wanted:
                    self._start(wanted)
                elif self._economy and (is_single or self.is_playing):
                    self._advance(self._economy, is_single)
                elif self._economy and must_redraw:
                    self.frame = self._frame_of(self._economy, self._economy.history, self.frame)
            except Exception as error:  # a user's factory or rule may raise anything
                self._fail(error)
            with self._requests:
                self.is_playing &= self._economy is not None or self._wanted is not None
                self.frame = self.frame._replace(is_playing=self.is_playing)
                # Under the lock, so that no call comes after `close`.
                if not (self._wanted or self._is_closed):
                    self.notify()

    def _has_work(self) -> bool:
        is_running = self.is_playing or self.frame.is_playing
        is_asked = self._wanted or self._single_steps or self._must_redraw
        return bool(self._is_closed or is_asked or is_running)

    def _start(self, settings: Settings) -> None:
        self._economy = None  # frees the old agents before the new ones are made
        self._batch = 1
        try:
            self._economy = economy = self.model.build(settings)
            self._warnings = {}
            recording = self.model.recording_for(economy, settings.prices)
            history = self._run(economy, RunPlan.checked(0, **recording))
        except Exception:
            self._economy, self.frame = None, Frame(settings)
            raise
        first = Frame(settings, first_step=economy.time, recording=recording)
        self.frame = self._frame_of(economy, history, first)

    def _run(self, economy: Economy, plan: RunPlan) -> "xr.Dataset":
        ending = run_without_warning(economy, plan)
        for warning in (*arithmetic_warnings(ending.entries), *ending.warnings):
            self._warnings[type(warning)] = warning
        return economy.history

    def _advance(self, economy: Economy, is_single: bool) -> None:
        every, end = spacing_at(economy.time), self.model.steps or 0
        count = min(self._batch, every * MOST_POINTS - economy.time)
        count = 1 if is_single else int(max(1, min(count, self.speed * _BATCH_SECONDS)))
        if economy.time < end:
            count = min(count, end - economy.time)
        started = perf_counter()
        history = self._run(economy, RunPlan(count, every))
        taken = perf_counter() - started
        self._batch = max(1, min(4 * count, round(count * _BATCH_SECONDS / taken)))
        frame = self._frame_of(economy, history, self.frame._replace(every=every))
        with self._requests:
            self.is_playing &= economy.time != end
            rest = started + count / self.speed - perf_counter()
            self._requests.wait_for(lambda: self._wanted or not self.is_playing, max(rest, 0))
        self.frame = frame._replace(pace=count / (perf_counter() - started))

    def _frame_of(self, economy: Economy, history: "xr.Dataset", before: Frame) -> Frame:
        steps = history["step"].values
        shown = np.flatnonzero((steps % before.every == 0) | (steps == steps[-1]))
        own = [one.name for one in self.model.recording["record"] if hasattr(one, "name")]
        own += [one.name for one in runner_of(economy).model.conserved]
        has_barter = runner_of(economy).log.most_in_a_step > 0
        panels = history_panels(history, shown, [*economy.world, *own], has_barter)
        if economy.population.products:
            panels.append(holdings_panel(economy.population, history))
        known = single_numbers(economy.populations)
        chosen = self._attribute if self._attribute in known else _first_to_change(economy, known)
        if chosen:
            kind, name = known[chosen]
            panels.append(distribution_panel(chosen, economy.populations[kind], name))
        return before._replace(
            history=history,
            panels=tuple(panels),
            attributes=tuple(known),
            attribute=chosen,
            agents=sum(map(len, economy.populations.values())),
            warnings=tuple(self._warnings.values()),
            has_products=bool(economy.population.products),
        )

    def _fail(self, error: Exception) -> None:
        """The steps before a failure stay on the page."""
        economy, self._economy = self._economy, None
        if economy is not None and self.frame.panels:
            with suppress(Exception), np.errstate(all="ignore"):  # the first failure is the news
                self.frame = self._frame_of(economy, economy.history, self.frame)
        self.frame = self.frame._replace(message=f"{type(error).__name__}: {error}")


def _first_to_change(economy: Economy, attributes: dict[str, tuple[str, str]]) -> str:
    """Return the first attribute that the model may change, or else the first of all."""
    kinds = runner_of(economy).context.kinds
    changing = (
        label for label, (kind, name) in attributes.items() if name in kinds[kind].changeable
    )
    return next(changing, next(iter(attributes), ""))
