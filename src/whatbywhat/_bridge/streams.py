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
