"""Streams of random draws. Each is named by a seed, a purpose, and a use of that purpose."""

import zlib

from .._core import engine

# Released seeds depend on these numbers. Any other purpose is numbered by its name.
_NUMBERED = ("populate", "pair", "shock", "speculate", "walk", "survey", "rule", "mean", "herd")


def stream_of(seed: int, purpose: str, use: int = 0) -> engine.Stream:
    """`use` tells apart two operations with one purpose, such as two shocks."""
    if purpose in _NUMBERED:
        return engine.Stream(seed, 1 + _NUMBERED.index(purpose), use)
    return engine.Stream(seed, 2**32 + zlib.crc32(purpose.encode()), use)


class Streams:
    """All streams of one economy, which can be given another seed together."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._made: dict[tuple[str, int], engine.Stream] = {}

    def of(self, purpose: str, use: int) -> engine.Stream:
        if (purpose, use) not in self._made:
            self._made[purpose, use] = stream_of(self._seed, purpose, use)
        return self._made[purpose, use]

    def reseed(self, seed: int) -> None:
        self._seed = seed
        for stream in self._made.values():
            stream.reseed(seed)
