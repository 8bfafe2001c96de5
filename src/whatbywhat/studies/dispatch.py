"""Hands out runs in batches, and narrows a failed batch down to the run that is at fault."""

from collections import deque
from collections.abc import Iterable, Iterator

from .outcomes import cause_of
from .performing import Batch, Task
from .workers import Workers

_BATCH_SECONDS = 0.2  # long beside the cost of a task, short beside a user's patience
_LARGEST_BATCH = 2000


def dispatch(task: Task, runs: Iterable[int], workers: Workers) -> Iterator[Batch]:
    """The runs of a lost batch are tried again one by one, beside all others. One that is lost
    alone gets a second try, as its worker may have been killed for another reason."""
    waiting, suspects, lost_alone = deque(runs), deque[int](), set[int]()
    size, finished = 1, list[Batch]()
    while True:
        places = workers.places()
        while (suspects or waiting) and workers.busy() < places:
            source = suspects or waiting
            count = 1 if suspects else min(size, len(waiting) // (2 * places) + 1)
            workers.submit(task, [source.popleft() for _ in range(count)])
        yield from finished  # only now, so that the workers do not wait for the caller
        if not workers.busy():
            return
        finished = []
        for numbers, result in workers.wait():
            if not isinstance(result, BaseException):
                batch, seconds = result
                pace = len(numbers) / max(seconds, 1e-9)
                size = max(1, min(2 * size, int(pace * _BATCH_SECONDS), _LARGEST_BATCH))
                finished.append(batch)
            elif numbers[0] in lost_alone:
                finished.append({numbers[0]: cause_of(result)})
            else:
                suspects += numbers
                lost_alone.update(numbers if len(numbers) == 1 else ())
