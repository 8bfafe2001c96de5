"""The world's draws that take a varying number of uniform ones.

Each is compiled as one of the user's helpers would be, with the same exp and log on every CPU, and
also runs as plain Python.
"""

import math
from typing import Any

_LARGEST = 2.0**52
_FEW = 10.0  # below this mean, counting up from 0 is quicker than rejection


def choice(world: Any, weights: Any) -> int:
    total = 0.0
    for weight in weights:
        if not weight >= 0:
            raise ValueError("a weight of world.choice is negative or NaN")
        total += weight
    if not 0 < total < math.inf:
        raise ValueError("the weights of world.choice are all zero, or their sum is not finite")
    drawn, bound, last = world.uniform() * total, 0.0, 0
    for position, weight in enumerate(weights):
        bound += weight
        last = position if weight > 0 else last
        if drawn < bound:
            break
    return last


def shuffle(world: Any, vector: Any) -> None:
    for last in range(len(vector) - 1, 0, -1):
        other = world.integer(last + 1)
        vector[last], vector[other] = vector[other], vector[last]


def exponential(world: Any, mean: float = 1.0) -> float:
    if not 0 <= mean < math.inf:
        raise ValueError("the mean of world.exponential is negative or not finite")
    return -mean * math.log(world.uniform())


def poisson(world: Any, mean: float) -> int:
    """Large means use Hormann's transformed rejection (1993), with his constants."""
    if not 0 <= mean <= _LARGEST:
        raise ValueError("the mean of world.poisson must be from 0 to 2**52")
    if mean < _FEW:
        count, chance, rest = 0, math.exp(-mean), world.uniform()
        while rest > chance > 0:
            rest -= chance
            count += 1
            chance *= mean / count
        return count
    b = 0.931 + 2.53 * math.sqrt(mean)
    a, height = 0.02483 * b - 0.059, 1.1239 + 1.1328 / (b - 3.4)
    while True:
        u, v = world.uniform() - 0.5, world.uniform()
        margin = 0.5 - abs(u)
        k = ((2 * a / margin + b) * u + mean + 0.43) // 1
        if margin >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return int(k)
        hat = v * height / (a / (margin * margin) + b)
        if 0 <= k <= 2 * _LARGEST and math.log(hat) <= _log_poisson_chance(k, 1.0 * mean):
            return int(k)


def binomial(world: Any, count: int, chance: float) -> int:
    if not (0 <= count <= _LARGEST and count % 1 == 0):
        raise ValueError("the count of world.binomial must be whole, and from 0 to 2**52")
    if not 0 <= chance <= 1:
        raise ValueError("the chance of world.binomial must be from 0 to 1")
    n, p = 1.0 * count, min(1.0 * chance, 1.0 - chance)
    rarer = _few_successes(world, n, p) if n * p < _FEW else _many_successes(world, n, p)
    return int(rarer if chance <= 0.5 else n - rarer)


def _few_successes(world: Any, n: float, p: float) -> float:
    log_failure = math.log(1 - p) if p > 1e-4 else -p * (1 + p * (0.5 + p * (1 / 3 + p / 4)))
    k, chance, rest = 0.0, math.exp(n * log_failure), world.uniform()
    while rest > chance > 0 and k < n:
        rest -= chance
        k += 1
        chance *= (n - k + 1) / k * p / (1 - p)
    return k


def _many_successes(world: Any, n: float, p: float) -> float:
    """This is Hormann's transformed rejection for the binomial law (1993), with his constants."""
    spread = math.sqrt(n * p * (1 - p))
    b = 1.15 + 2.53 * spread
    a, height = 0.0248 * b + 0.01 * p - 0.0873, (2.83 + 5.1 / b) * spread
    while True:
        u, v = world.uniform() - 0.5, world.uniform()
        margin = 0.5 - abs(u)
        k = ((2 * a / margin + b) * u + n * p + 0.5) // 1
        if not 0 <= k <= n:
            continue
        if margin >= 0.07 and v <= 0.92 - 4.2 / b:
            return k
        hat, mode = v * height / (a / (margin * margin) + b), (n + 1) * p // 1
        if math.log(hat) <= _log_binomial_weight(k, n, p) - _log_binomial_weight(mode, n, p):
            return k


def _log_binomial_weight(k: float, n: float, p: float) -> float:
    """Successes and failures are two Poisson counts, given their sum."""
    return _log_poisson_chance(k, n * p) + _log_poisson_chance(n - k, n * (1 - p))


def _log_poisson_chance(k: float, mean: float) -> float:
    if k < 16:
        factorial = 1.0
        for factor in range(2, int(k) + 1):
            factorial *= factor
        return k * math.log(mean) - mean - math.log(factorial)
    # Stirling's series. Near the mean, k log(k / mean) - (k - mean) is expanded to keep its digits.
    t = (k - mean) / (k + mean)
    if abs(t) < 0.01:
        deviance = t * (k - mean) + 2 * k * t * t * t * (1 / 3 + t * t * (1 / 5 + t * t / 7))
    else:
        deviance = k * math.log(k / mean) - (k - mean)
    correction = (1 / 12 - (1 / 360 - 1 / (1260 * k * k)) / (k * k)) / k
    return -deviance - math.log(2 * math.pi * k) / 2 - correction


LAWS = {one.__name__: one for one in (choice, shuffle, exponential, poisson, binomial)}
