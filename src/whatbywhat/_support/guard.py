"""Makes it an error, at once, to use a population from two threads."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager


class ThreadGuard:
    """Many readers, or one writer that may also read. Nobody waits."""

    def __init__(self) -> None:
        self._mutex = threading.Lock()
        self._claims: dict[object, tuple[int, bool]] = {}

    @contextmanager
    def claim(self, *, write: bool) -> Iterator[None]:
        me, token = threading.get_ident(), object()
        try:
            with self._mutex:
                for thread, writes in list(self._claims.values()):
                    if thread != me and (write or writes):
                        raise RuntimeError(
                            "this economy or population is in use by another thread; "
                            "wait for it, or give each thread its own"
                        )
                self._claims[token] = (me, write)
            yield
        finally:
            self._claims.pop(token, None)
