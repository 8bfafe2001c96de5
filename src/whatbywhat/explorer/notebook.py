"""The explorer in a notebook's cell."""

import sys
from contextlib import ExitStack
from urllib.parse import urlsplit

from .model import Model
from .server import serving

_FRAME = (
    '<iframe src="{}" style="width: 100%; height: 720px; border: 0; background: white"></iframe>'
)
_open: dict[int | None, "Explorer"] = {}  # by port


class Explorer:
    """A page that is served in the background, at `address`, until `stop()`."""

    def __init__(self, model: Model, port: int) -> None:
        if earlier := _open.get(port):  # the cell is run again
            earlier.stop()
        self._serving = ExitStack()
        self.address = self._serving.enter_context(serving(model, port, is_framed=True))
        self._port = urlsplit(self.address).port
        _open[self._port] = self
        self._display = sys.modules["IPython"].display.display(
            {"text/html": _FRAME.format(self.address), "text/plain": self.address},
            raw=True,
            display_id=True,
        )

    def stop(self) -> None:
        """End its runs, and free its port."""
        if _open.get(self._port) is self:
            del _open[self._port]
            self._serving.close()
            self._display.update({"text/plain": "The explorer has stopped."}, raw=True)

    def __repr__(self) -> str:
        if _open.get(self._port) is not self:
            return "<Explorer: stopped>"
        return f"<Explorer at {self.address}; its stop() ends it>"
