"""A panel as a Bokeh plot."""

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, DataRange1d, Legend, LegendItem, PlainText, Title
from bokeh.palettes import Category10_10 as COLOURS
from bokeh.plotting import figure

from ..history.presenting import is_constant
from .panels import Panel

_LEAST_SPAN = 1e-6
_DOTS = {"size": 3, "line_width": 0}
_LEGEND = {"ncols": 2, "location": "top_left", "border_line_width": 0, "padding": 0, "margin": 4}


class Plot:
    """The live run, over the pinned one in paler colours."""

    def __init__(self, panel: Panel) -> None:
        self.outline, items = panel.outline, []
        self.live = ColumnDataSource(self._columns(None), name=panel.title)
        self.pinned = ColumnDataSource(self._columns(None), name=f"{panel.title}, pinned")
        self.figure = figure(
            title=Title(text=PlainText(text=panel.title)),
            sizing_mode="stretch_width",
            frame_height=220,
            styles={"min-width": "0"},
            toolbar_location=None,
            tools="",
            min_border_left=70,
            min_border_right=20,
            y_range=DataRange1d(min_interval=_LEAST_SPAN, default_span=1),
        )
        # A legend is built anew whenever its data change, so it gets data that never do.
        for_legend = ColumnDataSource({name: [np.nan] for name in self.live.data})
        for k, line in enumerate(panel.lines):
            style: dict[str, Any] = {"x": "x", "y": f"y{k}", "color": COLOURS[line.colour]}
            pale: dict[str, Any]
            if panel.is_dots:
                draw, style, pale = self.figure.scatter, style | _DOTS, {"color": "silver"}
            else:
                draw, pale = self.figure.line, {"alpha": 0.3, "line_width": 3}
                style["line_dash"] = "dashed" if line.is_dashed else "solid"
            draw(source=self.pinned, **style | pale)
            draw(source=self.live, **style)
            drawn = draw(source=for_legend, **style)
            items.append(LegendItem(label={"value": line.label}, renderers=[drawn]))
        # Below the frame, so that frames side by side line up however long their legends are.
        self.figure.add_layout(Legend(items=items, spacing=8, **_LEGEND), "below")
        # Bokeh would read a bare string with dollar signs as TeX.
        self.figure.xaxis.axis_label = PlainText(text=panel.across)
        self.figure.yaxis.axis_label = PlainText(text=panel.up)
        self.figure.axis.axis_label_text_font_style = "normal"
        self.figure.axis.minor_tick_line_color = None  # each element slows every frame
        self.figure.grid.visible = False
        for axis in self.figure.axis:
            axis.ticker.desired_num_ticks = 4

    def show(self, panel: Panel | None) -> None:
        self.live.data = self._columns(panel)
        if panel is not None:
            self.figure.y_range.min_interval = _least_span(panel)

    def pin(self, panels: tuple[Panel, ...]) -> None:
        """Take the one with the same lines, if there is one."""
        alike = (panel for panel in panels if panel.outline == self.outline)
        self.pinned.data = self._columns(next(alike, None))

    def _columns(self, panel: Panel | None) -> dict[str, Any]:
        names = ["x", *(f"y{k}" for k in range(len(self.outline[-1])))]
        if panel is None:
            return {name: np.empty(0) for name in names}
        columns = zip(names, (panel.x, *panel.lines.values()), strict=True)
        return {name: np.where(np.isfinite(values), values, np.nan) for name, values in columns}


def _least_span(panel: Panel) -> float:
    """The axis of a conserved sum should not magnify its round-off."""
    values = np.concatenate(list(panel.lines.values()))
    values = values[np.isfinite(values)]
    if len(values) and is_constant(values.min(), values.max()):
        return float(f"{abs(values[0]) / 10:.0e}")
    return _LEAST_SPAN
