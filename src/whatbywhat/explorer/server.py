"""Bokeh's server, for this machine's own browser alone."""

import asyncio
import errno
import logging
import secrets
import threading
import time
import webbrowser
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from socket import create_server
from typing import Any
from weakref import WeakSet

from bokeh.application import Application
from bokeh.application.handlers import FunctionHandler
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop
from tornado.web import HTTPError, RequestHandler

from .._files.results import as_netcdf
from .._support import checks
from .model import Model
from .page import Page

_SOCKET_ERRORS: dict[int | None, str] = {
    errno.EADDRINUSE: "Address already in use",
    errno.EACCES: "Permission denied",
}
_LOOPBACK = "127.0.0.1"


class _Download(RequestHandler):
    def initialize(self, pages: dict[str, Page]) -> None:
        self.pages = pages

    def get(self, token: str) -> None:
        if token not in self.pages:
            raise HTTPError(404)
        if (history := self.pages[token].shown.history) is None:
            self.set_status(204)  # the browser then stays on the page
            return
        self.set_header("Content-Type", "application/x-netcdf")
        self.set_header("Content-Disposition", 'attachment; filename="history.nc"')
        self.write(bytes(as_netcdf(history)))


class _Refusal(RequestHandler):
    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain")
        self.finish(
            "The explorer takes no requests from other sites. To open it, follow the whole address "
            "that it printed, or type this address into the browser."
        )


class _Site(BokehTornado):
    """Bokeh checks the origin of a websocket alone, but any request for the page starts a run.

    The printed address has a key that other sites cannot know, so a link with it is followed.
    Only a page that was opened for a notebook may be framed with it too.
    """

    def __init__(self, model: Model, port: int, pages: dict[str, Page], is_framed: bool) -> None:
        def open_page(document: Any) -> None:
            page = Page(document, model)
            pages[page.token] = page
            document.on_session_destroyed(lambda _: pages.pop(page.token).simulation.close())

        self.connections: WeakSet[Any] = WeakSet()
        self.key = f"/{secrets.token_urlsafe(9)}"
        self.linked_as = ("document", "iframe") if is_framed else ("document",)
        self.hosts = [f"{name}:{port}" for name in (_LOOPBACK, "localhost")]
        super().__init__(
            {"/": Application(FunctionHandler(open_page))},
            extra_websocket_origins=self.hosts,
            extra_patterns=[(r"/history/([\w-]+)", _Download, {"pages": pages})],
            check_unused_sessions_milliseconds=1000,
            unused_session_lifetime_milliseconds=10_000,
        )

    def new_connection(self, protocol: Any, socket: Any, *context: Any) -> Any:
        self.connections.add(socket)
        return super().new_connection(protocol, socket, *context)

    def find_handler(self, request: Any, **options: Any) -> Any:
        origin = request.headers.get("Origin", f"http://{request.host}")
        site = request.headers.get("Sec-Fetch-Site", "none")
        is_ours = request.host in self.hosts and origin == f"http://{request.host}"
        has_key = secrets.compare_digest(request.path[: len(self.key)].encode(), self.key.encode())
        if has_key:
            request.path = request.path.removeprefix(self.key) or "/"
        is_link = has_key and request.headers.get("Sec-Fetch-Dest") in self.linked_as
        if is_ours and (site in ("none", "same-origin") or is_link):
            return super().find_handler(request, **options)
        return self.get_handler_delegate(request, _Refusal)


@contextmanager
def serving(model: Model, port: int, is_framed: bool = False) -> Iterator[str]:
    """Yield the page's address. The server has its own thread, so it works in a notebook too."""
    try:
        listening = create_server((_LOOPBACK, checks.integer("port", port, 0, 65535)))
    except OSError as error:
        # os.strerror does not know the numbers of Windows' sockets.
        cause = _SOCKET_ERRORS.get(error.errno) or str(error.strerror).partition(" (while")[0]
        raise ValueError(f"cannot listen on port {port} ({cause}); choose another, or 0") from None
    # It warns of each message that a closed tab no longer gets.
    logging.getLogger("bokeh.server.views.ws").setLevel(logging.ERROR)
    listening.setblocking(False)
    port, pages = listening.getsockname()[1], dict[str, Page]()
    started: Future[tuple[Any, asyncio.Event, str]] = Future()

    async def serve() -> None:
        try:
            site, stop = _Site(model, port, pages, is_framed), asyncio.Event()
            listener = HTTPServer(site)
            listener.add_socket(listening)
            server = BaseServer(IOLoop.current(), site, listener)
            server.start()
        except Exception as error:
            return started.set_exception(error)
        started.set_result((asyncio.get_running_loop(), stop, site.key))
        await stop.wait()
        for page in list(pages.values()):
            page.simulation.close(wait=True)
        listener.stop()
        # A socket that closes looks up its session, so the sockets go first.
        for connection in list(site.connections):
            if connection.ws_connection is not None:
                connection.ws_connection.stream.close()
        await asyncio.sleep(0.05)
        server.stop()
        await listener.close_all_connections()
        # Bokeh does not wait for the messages that are on their way.
        if others := asyncio.all_tasks() - {asyncio.current_task()}:
            await asyncio.wait(others, timeout=3)

    thread = threading.Thread(target=asyncio.run, args=[serve()], daemon=True)
    thread.start()
    loop, stop, key = started.result()
    try:
        yield f"http://{_LOOPBACK}:{port}{key}/"
    finally:
        loop.call_soon_threadsafe(stop.set)
        thread.join()


def serve_until_stopped(model: Model, port: int, browser: bool) -> None:
    opens = checks.flag("browser", browser)
    with serving(model, port) as address, suppress(KeyboardInterrupt):
        print(f"the explorer is at {address}; Ctrl-C ends it", flush=True)
        if opens:
            webbrowser.open(address)
        while True:
            time.sleep(1)
