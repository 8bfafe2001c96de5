"""Carries a forked worker's results to its parent. A pipe would copy each history five times."""

import mmap
import pickle
from typing import Any, NamedTuple

import numpy as np

_BYTES = 32 << 20  # only the pages that are used take memory
_SMALLEST_ARRAY = 4096  # bytes


class Message(NamedTuple):
    """What goes through the pipe."""

    pickled: bytes
    places: list[slice]  # in the mailbox, of the arrays that the pickle leaves out


class Mailbox:
    """Memory that is shared with a process which is forked later. It holds one message's arrays."""

    def __init__(self) -> None:
        self._memory = memoryview(mmap.mmap(-1, _BYTES))

    def pack(self, value: Any) -> Message:
        places: list[slice] = []

        def stays_in_pickle(array: pickle.PickleBuffer) -> bool:
            start, numbers = places[-1].stop if places else 0, array.raw()
            if not _SMALLEST_ARRAY <= len(numbers) <= _BYTES - start:
                return True
            places.append(slice(start, start + len(numbers)))
            self._memory[places[-1]] = numbers
            return False

        return Message(pickle.dumps(value, 5, buffer_callback=stays_in_pickle), places)

    def unpack(self, message: Message) -> Any:
        """The arrays are copied, so the mailbox is then free."""
        pickled, places = message
        copied = np.array(self._memory[: places[-1].stop if places else 0]).data
        return pickle.loads(pickled, buffers=[copied[place] for place in places])
