"""A rule's exp, log and powers: their accuracy, and their bits on every kernel."""

import hashlib
import math

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import python_output

import whatbywhat as ww
from whatbywhat._core import KERNEL, KERNELS

pytestmark = pytest.mark.filterwarnings("ignore:.* uses .view")

EDGES = [0.0, 5e-324, 1e-310, 2.0**-1022, 0.5, 1.0, 2.0, 3.0, 709.7, 745.0, 1e19, 1e308, math.inf]
EDGES = [*EDGES, *(-x for x in EDGES), math.nan]


def functions(agent, world):
    """NumPy's do not raise. Bits are kept, as an attribute must stay finite."""
    agent.exp = np.float64(np.exp(agent.x)).view(np.int64)
    agent.log = np.float64(np.log(agent.x)).view(np.int64)
    agent.power = np.float64(np.power(agent.x, agent.y)).view(np.int64)
    agent.draw = world.normal()


def one_by_one(agent, world):
    functions(agent, world)
    if agent.index < world.step - 5:
        print("never")


def evaluated(x, y, function=functions):
    columns = {"x": x, "y": y, "draw": 0.0, "exp": 0, "log": 0, "power": 0}
    start = ww.Population(np.ones((len(x), 2)), [1, 1], utility=ww.CES(0.5), attributes=columns)
    economy = ww.Economy(start, [ww.Rule(function)], seed=1)
    economy.step()
    if KERNEL != "baseline":
        assert [*economy.vectorised.values()] == [function is functions]
    return [economy.population.attributes[n].view(float) for n in ("exp", "log", "power", "draw")]


def arguments(count=1500):
    rng = np.random.default_rng(1)
    wide = np.ldexp(rng.uniform(1, 2, count), rng.integers(-1074, 1023, count))
    near_one = 1 + np.ldexp(rng.uniform(-1, 1, count), rng.integers(-45, 0, count))
    x = np.concatenate(
        [wide, near_one, rng.uniform(0.6, 1.5, count), rng.uniform(-745, 709, count)]
    )
    # Rounded, so that the system's logarithm leaves no trace.
    return x, rng.uniform(-744, 709, len(x)) / np.log(abs(x)).astype(np.float32)


def test_they_are_right_to_the_last_place():
    x, y = arguments()
    exact = [lambda x, y: mpmath.exp(x), lambda x, y: mpmath.log(x), mpmath.power]
    usable = [x < 709, x > 0, x > 0]
    with mpmath.workdps(40):
        for found, function, where in zip(evaluated(x, y), exact, usable, strict=False):
            errors = [
                abs(function(a, b) - got) / math.ulp(got)
                for a, b, got in zip(x[where], y[where], found[where].tolist(), strict=True)
            ]
            assert max(errors) < 1.5


def test_tanh_is_right_to_two_places():
    def rule(agent, world):
        agent.x = math.tanh(agent.x)

    sizes = np.r_[np.geomspace(1e-300, 800, 999), np.linspace(0, 3, 3001)]
    x = np.r_[sizes, -sizes]
    economy = ww.Economy(ww.Population.from_attributes({"x": x}), [ww.Rule(rule)])
    economy.step()
    found = economy.population.attributes["x"].tolist()
    with mpmath.workdps(40):
        errors = [
            abs(mpmath.tanh(a) - got) / math.ulp(got) for a, got in zip(x, found, strict=True)
        ]
    assert max(errors) < 2


def test_limits_and_exact_results():
    x, y = np.array([(x, y) for x in EDGES for y in EDGES]).T
    with np.errstate(all="ignore"):
        expected = (
            np.exp(x),
            np.log(x),
            [np.array(a) ** np.array([b, b + 1]) for a, b in zip(x, y, strict=True)],
        )
    for found, wanted in zip(
        evaluated(x, y), (*expected[:2], np.array(expected[2])[:, 0]), strict=False
    ):
        np.testing.assert_allclose(found, wanted, rtol=5e-16, atol=5e-324)
    x, y = np.array([(x, y) for x in range(-12, 13) for y in range(15)], float).T
    assert_array_equal(evaluated(x, y)[2], [int(a) ** int(b) for a, b in zip(x, y, strict=True)])


def digest(function=functions):
    return hashlib.sha256(np.nan_to_num(evaluated(*arguments(), function)).tobytes()).hexdigest()


def test_vectorised_or_not():
    assert digest(one_by_one) == digest()


@pytest.mark.parametrize("kernel", [kernel for kernel in KERNELS if kernel != KERNEL])
def test_every_kernel_and_system_library(kernel):
    older = "glibc.cpu.hwcaps=-FMA,-FMA4,-AVX2" if kernel == "baseline" else ""
    code = "from rules.test_maths import digest; print(digest())"
    assert python_output(code, WHATBYWHAT_KERNEL=kernel, GLIBC_TUNABLES=older).strip() == digest()
