"""The world's random draws, from the same hashes as in _compiler/draws.py."""

import math
import operator

_GOLDEN = 0x9E3779B97F4A7C15
_WORD = 2**64 - 1


class Draws:
    """An agent's nth draw is a hash of the step's key, the agent and n."""

    def __init__(self, offset: int, twist: int) -> None:
        self._offset, self._twist = offset, twist & _WORD
        self.counter = 0  # the agent's position times 2^32, plus the number of its draws so far

    def uniform(self, low: float = 0.0, high: float = 1.0) -> float:
        z = self._offset + self.counter * _GOLDEN & _WORD
        self.counter += 1
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & _WORD ^ self._twist
        z = (z ^ z >> 27) * 0x94D049BB133111EB & _WORD
        return low + (high - low) * ((((z ^ z >> 31) >> 12) + 0.5) * 2.0**-52)

    def normal(self, mean: float = 0.0, deviation: float = 1.0) -> float:
        if deviation < 0:
            raise ValueError("the deviation of a normal draw is negative")
        radius = math.sqrt(-2 * math.log(self.uniform()))
        # This is cos(2 pi u), in a form that keeps its digits near zero.
        direction = math.sin(math.pi * (2 * abs(self.uniform() - 0.5) - 0.5))
        return mean + deviation * (radius * direction)

    def integer(self, count: int) -> int:
        if not 1 <= operator.index(count) <= 2**52:
            raise ValueError("world.integer needs 1 to 2**52 values")
        return min(int(self.uniform() * count), int(count) - 1)
