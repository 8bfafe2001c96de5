"""The engine's (x / y)^nu is within 3 ulp for ratios from 2^-1000 to 2^1000 and nu in [0, 1]."""

import mpmath
import numpy as np
import pytest

from whatbywhat._core import engine


def powers(x, y, nu):
    out = np.empty(len(x))
    engine.powers(x, y, nu, out)
    return out


@pytest.mark.parametrize("bits", [1e-12, 1e-3, 1, 20, 500])
def test_within_three_ulp(bits):
    rng = np.random.default_rng(1)
    x, y = 2 ** rng.uniform(-bits, bits, (2, 4000))
    nu = np.concatenate([rng.random(3000), np.repeat([1e-9, 0.01, 0.1, 0.99, 1], 200)])
    with mpmath.workprec(120):
        errors = [
            abs(mpmath.mpf(found) - (mpmath.mpf(a) / b) ** mpmath.mpf(exponent)) / np.spacing(found)
            for found, a, b, exponent in zip(powers(x, y, nu), x, y, nu, strict=True)
        ]
    assert max(errors) < 3


def test_equal_arguments_give_exactly_one():
    x = 10.0 ** np.arange(-300, 300)
    assert (powers(x, x, np.full(600, 0.1)) == 1).all()
