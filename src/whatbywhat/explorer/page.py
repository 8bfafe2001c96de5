"""One visitor's page: its controls, its plots and its simulation."""

import math
import secrets
from time import monotonic
from typing import Any

from bokeh.layouts import column, row
from bokeh.models import Button, CategoricalSlider, CustomJS, Div, Row, Select, Spacer, TextInput

from ..history import RoundoffWarning
from .controls import Control
from .model import Model, Settings
from .plots import Plot
from .simulation import Frame, Simulation

_FULL_SPEED = "as many as it can"
_SPEEDS = {"5": 5, "30": 30, "300": 300, _FULL_SPEED: math.inf}
_PRICES = {"the fundamental prices": "fundamental", "the agents' prices": "agents"}
_WIDTH = 280
_ROUNDOFF = (
    "Round-off now decides most trades. The agents agree to the last digits of the arithmetic, "
    "so which products they swap is noise."
)
_NOTICE = {"background": "#fff3cd", "padding": "6px 10px", "border-radius": "4px"}
_CODE = {"font-family": "monospace", "overflow-wrap": "anywhere", "user-select": "all"}
_GRID = {
    "display": "grid",
    "grid-template-columns": "repeat(auto-fit, minmax(min(400px, 100%), 1fr))",
    "row-gap": "12px",
}
# The next frame is sent once the browser has drawn this one, so that none pile up.
_ACKNOWLEDGE = "requestAnimationFrame(() => setTimeout(() => { drawn.tags = cb_obj.tags }))"
# With several roots, a new text does not make the browser lay out the plots again.
_TEMPLATE = """
{% block contents %}
<div style="display: flex; flex-wrap: wrap; gap: 20px; padding: 10px; align-items: flex-start">
  <div>{{ embed(roots[0]) }}</div>
  <div style="flex: 1 1 340px; min-width: 0">
    {% for k in (1, 2, 3) %}<div>{{ embed(roots[k]) }}</div>{% endfor %}
  </div>
</div>
{% endblock %}
"""
_REST = 3  # at full speed the browser rests this many times as long as it draws


def _text(name: str, text: str = "", **options: Any) -> Div:
    """Never read as HTML or TeX, since it may hold the user's words."""
    return Div(name=name, text=text, render_as_text=True, disable_math=True, **options)


class Page:
    def __init__(self, document: Any, model: Model) -> None:
        self.document, self.model, self.token = document, model, secrets.token_urlsafe()
        self.plots: list[Plot] = []
        self.shown, self.pinned = Frame(model.first_settings), Frame(model.first_settings)
        self.is_due = self.is_drawing = False
        self.sent_at = self.rests_until = 0.0
        self.widgets = {name: self._widget(name, own) for name, own in model.controls.items()}
        # As text, a seed keeps the digits that a JavaScript number would lose.
        self.seed = TextInput(name="seed", title="seed", value=str(model.seed), width=_WIDTH)
        self.seed.on_change("value", lambda attr, old, new: self.reset())
        agents = model.first_settings.parameters.get("agents")
        is_large = isinstance(agents, int | float) and agents >= 10**5
        speed = "300" if (model.steps or 0) > 2000 else "30"
        self.speed = Select(
            name="speed",
            title="steps a second",
            options=list(_SPEEDS),
            value=_FULL_SPEED if is_large else speed,
            width=_WIDTH,
        )
        self.speed.on_change("value", lambda attr, old, new: self._set_speed())
        self.prices = Select(
            name="prices",
            title="value wealth at",
            options=list(_PRICES),
            value=next(iter(_PRICES)),
            width=_WIDTH,
            visible=not model.chooses_prices,
        )
        self.prices.on_change("value", lambda attr, old, new: self.reset())
        self.attribute = Select(
            name="attribute", title="distribution of", width=_WIDTH, visible=False
        )
        self.attribute.on_change("value", lambda attr, old, new: self.simulation.show(new))
        self.play = self._button("Play", self.toggle, button_type="primary")
        self.pin = self._button("Pin this run", self.toggle_pin)
        self.status = _text("status", "Starting", styles={"font-size": "15px"})
        self.notice = _text("notice", styles=_NOTICE, visible=False)
        self.pin_note = _text("pinned", width=_WIDTH, visible=False)
        self.command = _text("command", width=_WIDTH, styles=_CODE)
        self.grid = Row(children=[Spacer()], styles=_GRID, sizing_mode="stretch_width")
        self.status.js_on_change("tags", CustomJS(args={"drawn": self.grid}, code=_ACKNOWLEDGE))
        self.grid.on_change("tags", lambda attr, old, new: self._draw_next())
        document.title = f"whatbywhat: {model.name}"
        document.template = _TEMPLATE
        for root in (self._side(), self.status, self.notice, self.grid):
            document.add_root(root)
        document.on_event("document_ready", lambda _: self._draw_next())
        self.simulation: Simulation = Simulation(model, self._schedule)
        self._set_speed()

    def _side(self) -> Any:
        download = Button(label="Download history", sizing_mode="stretch_width")
        download.js_on_click(CustomJS(args={"to": f"/history/{self.token}"}, code="location = to"))
        return column(
            _text(
                "title", self.model.name, styles={"font-size": "20px", "overflow-wrap": "anywhere"}
            ),
            row(
                self.play,
                self._button("Step", self.step),
                self._button("Reset", self.reset),
                sizing_mode="stretch_width",
            ),
            *self.widgets.values(),
            self.seed,
            self.speed,
            self.prices,
            self.attribute,
            row(self.pin, download, sizing_mode="stretch_width"),
            self.pin_note,
            _text("hint", "This repeats the run:"),
            self.command,
            width=_WIDTH + 10,
        )

    def _button(self, label: str, action: Any, **options: Any) -> Button:
        button = Button(label=label, sizing_mode="stretch_width", **options)
        button.on_click(lambda _: action())
        return button

    def _widget(self, name: str, control: Control) -> Any:
        labels = control.labels
        options = {"name": name, "title": name, "value": labels[control.start], "width": _WIDTH}
        if control.is_slider:
            widget = CategoricalSlider(categories=labels, **options)
        else:
            widget = Select(options=labels, **options)
        widget.on_change("value", lambda attr, old, new: self.reset())
        return widget

    def _set_speed(self) -> None:
        self.simulation.speed = _SPEEDS[self.speed.value]

    def reset(self) -> None:
        values = {
            name: control.values[control.labels.index(self.widgets[name].value)]
            for name, control in self.model.controls.items()
        }
        seed = self.seed.value.strip()
        self.status.text = "Starting again"
        seed = int(seed) if seed.isdecimal() else seed
        self.simulation.reset(Settings(values, seed, _PRICES[self.prices.value]))

    def toggle(self) -> None:
        starts = self.play.label == "Play"
        self.play.label = "Pause" if starts else "Play"
        self.simulation.play(starts)

    def step(self) -> None:
        self.simulation.step()

    def toggle_pin(self) -> None:
        self.pinned = Frame(self.shown.settings) if self.pinned.panels else self.shown
        for plot in self.plots:
            plot.pin(self.pinned.panels)
        self.pin.label = "Unpin" if self.pinned.panels else "Pin this run"
        self.pin_note.text = f"Pinned, in pale: {self.pinned.settings.arguments()}"
        self.pin_note.visible = bool(self.pinned.panels)

    def _schedule(self) -> None:
        """The one method that the simulation's thread calls."""
        if not self.is_due:
            self.is_due = True
            self.document.add_next_tick_callback(self._draw_if_free)

    def _draw_next(self) -> None:
        if self.is_drawing:
            self.rests_until = monotonic() + min(_REST * (monotonic() - self.sent_at), 1)
        self.is_drawing = False
        self._draw_if_free()

    def _draw_if_free(self) -> None:
        self.is_due, frame = False, self.simulation.frame
        if frame is self.shown or self.is_drawing:
            return
        goes_on = (
            frame.is_playing and self.shown.is_playing and frame.settings is self.shown.settings
        )
        if goes_on and self.simulation.speed == math.inf and monotonic() < self.rests_until:
            return
        self.document.hold("combine")
        try:
            self._draw(frame)
        finally:
            self.document.unhold()
        self.shown, self.is_drawing, self.sent_at = frame, True, monotonic()

    def _draw(self, frame: Frame) -> None:
        if frame.panels:
            self._arrange(frame)
        for k, plot in enumerate(self.plots):
            plot.show(frame.panels[k] if frame.panels else None)
        pace = f", playing at {frame.pace:,.0f} steps a second" if frame.is_playing else ""
        self.status.text = f"Step {frame.step:,} with {frame.agents:,} agents{pace}"
        if frame.history is None:
            self.status.text = "There is no run" if frame.message else "Starting"
        is_noise = frame.history is not None and frame.history.get("roundoff_share", [0])[-1] > 0.5
        others = [f"{one}." for one in frame.warnings if not isinstance(one, RoundoffWarning)]
        notices = [_ROUNDOFF] * bool(is_noise) + [f"Warning: {text}" for text in others]
        self.notice.text = frame.message or " ".join(notices)
        self.prices.visible = frame.has_products and not self.model.chooses_prices
        if frame.panels and frame.attributes != tuple(self.attribute.options):
            self.attribute.update(options=list(frame.attributes), value=frame.attribute)
            self.attribute.visible = bool(frame.attributes)
        self.notice.visible = bool(self.notice.text)
        self.play.label = "Pause" if self.simulation.is_playing else "Play"
        steps = frame.step - frame.first_step
        self.command.text = self.model.repeating(
            frame.settings, steps, frame.every, frame.recording
        )
        self.status.tags = [secrets.token_hex(4)]

    def _arrange(self, frame: Frame) -> None:
        """Making a plot is slow, so those that still fit are kept."""
        kept = {plot.outline: plot for plot in self.plots}
        if list(kept) != [panel.outline for panel in frame.panels]:
            self.plots = [kept.get(panel.outline) or Plot(panel) for panel in frame.panels]
            self.grid.children = [plot.figure for plot in self.plots]
            for plot in self.plots:
                plot.pin(self.pinned.panels)
