"""A rule does what it does in plain Python, or is refused with its line and a remedy."""

import math
import operator
import random
import sys
import types

import numba
import numpy as np
import pandas as pd
import pytest
from numba.extending import register_jitable
from numpy.random import normal
from rules.plain_python import assert_as_in_python, compiled, people
from support import python_output

import whatbywhat as ww

TABLE, GOODS = np.arange(12.0).reshape(3, 4), {"wheat": 1.0}
RNG = np.random.default_rng(1)


def is_dear(agent, world):
    return agent.prices[1] * world.mean[1] > world.mean[0]


@numba.njit("int64(float64)")
def bags(amount):
    return amount / 2


@register_jitable
def inverse(n):
    return n**-1


def is_even(n):
    return True if n == 0 else is_odd(n - 1)


def is_odd(n):
    return False if n == 0 else is_even(n - 1)


def applied(function, x):
    return function(x)


package = types.ModuleType("package")
package.inner = types.ModuleType("package.inner")
package.inner.is_dear, package.SHARE = is_dear, 0.25


def helpers(agent, world, factor=2, *, rate=0.5):
    agent.flag = package.inner.is_dear(agent, world) and is_even(agent.index)
    agent.k = bags(7 * agent.y)
    agent.x = inverse(agent.index + 1) * package.SHARE * factor + rate + applied(lambda n: n**-2, 2)


def arrays(agent, world):
    agent.x = np.sum(np.exp(agent.prices * 1e-4) ** 0.3) + np.log(agent.y) + TABLE[agent.k % 3, -1]
    agent.k = np.argmax(agent.inventory / world.mean)
    agent.y = np.sort(agent.inventory)[1] + len([n for n in range(agent.index)])  # noqa: C416
    agent.inventory = agent.inventory[::-1] * 1.0


def labels(agent, world):
    for good in ("gold", "wheat"):
        agent.inventory[good] += world.mean[good]
    agent.x = agent.prices["iron"]


def swaps(one, other, world):
    old = one.inventory
    one.inventory, other.inventory = other.inventory, old
    old[0] *= 2  # which now belongs to the other
    rich, poor = (one, other) if one.y > other.y else (other, one)
    rich.y, poor.k = poor.y, rich.k
    one.prices = other.prices
    other.prices[1] *= 3


def keeps_the_old_array(agent, world):
    old = agent.inventory
    fresh = old * 2
    agent.inventory = fresh
    fresh[1] = 7
    agent.x = old[0]


def powers(agent, world):
    agent.x = world.ten**-1 + world.ten**20 / 1e19 + pow(agent.index + 1, -2) + (-2.0) ** agent.k
    agent.k = world.ten**17 % 7 + (-1) ** agent.index % 5


def whole_powers(agent, world):
    agent.k = 0
    for n in range(2 ** (agent.index % 3)):
        agent.k += n


def widens(agent, world):
    agent.flag += agent.k
    agent.k += 0.5


@pytest.mark.parametrize(
    "function", [helpers, arrays, labels, swaps, keeps_the_old_array, powers, whole_powers, widens]
)
def test_it_gives_pythons_numbers(function):
    assert assert_as_in_python(function, ten=10)


def mistakes(agent, world):
    if world.kind == 0:
        agent.flag = math.log(-agent.y) > 0
    elif world.kind == 1:
        agent.flag = math.sqrt(-agent.y) > 0
    elif world.kind == 2:
        agent.x = min(math.exp(1e3 + agent.y), 1)
    elif world.kind == 3:
        agent.x = min((0 * agent.y) ** -1, 1)
    elif world.kind == 4:
        agent.k = int(agent.y * math.nan)
    elif world.kind == 5:
        agent.x = TABLE[0, agent.index]
    elif world.kind == 6:
        agent.x = TABLE.flat[agent.index + 5]
    elif world.kind == 7:
        agent.x = TABLE[0][np.array([0, agent.index])].sum()
    elif world.kind == 8:
        agent.inventory[-4] = 1
    elif world.kind == 9:
        agent.flag = math.acos(2 + agent.y) > 0
    else:
        if agent.flag:
            bonus = 1.0
        agent.x = bonus


@pytest.mark.filterwarnings("ignore:.* uses .flat")
@pytest.mark.parametrize("kind", range(11))
def test_it_raises_where_python_does(kind):
    assert not assert_as_in_python(mistakes, kind=kind)


def beyond(agent, world):
    large = world.large + agent.index
    choices = large * world.a, large + world.b, -large - world.c, large << world.d
    agent.flag = choices[0] > 0 or (-agent.y) ** world.e > 0


@pytest.mark.parametrize("name", "abcde")
def test_what_it_cannot_hold_is_an_error(name):
    plain = {"large": 2**62, "a": -1, "b": 0, "c": 0, "d": 0, "e": 1.0}
    compiled(beyond, people(), plain, False)
    large = {"a": 2, "b": 2**62, "c": 2**62, "d": 1, "e": 0.5}
    with pytest.raises(RuntimeError, match="outgrew 64 bits|no real value"):
        compiled(beyond, people(), plain | {name: large[name]}, False)


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("agent.x = np.random.random()", r"world\.uniform"),
        ("agent.x = random.gauss(0, 1)", r"world\.normal"),
        ("agent.x = normal()", "economy's seed"),
        ("agent.x = RNG.random()", "economy's seed"),
        ("agent.last = 1", "give the population such an attribute"),
        ("agent.index = 1", "cannot be assigned"),
        ("world.step = 1", "only a WorldRule"),
        ("world.mean[0] = 1", "only a WorldRule"),
        ("agent.x = agent.inventory", "is one number"),
        ("agent.inventory[agent.y] = 1", r"write int\(...\)"),
        ("agent.inventory['what'] = 1", "did you mean 'wheat'"),
        ("agent.x = GOODS['wheat']", "pass numbers in the rule's parameters"),
        ("agent.x = world.uniform(1, 2, 3)", r"world\.uniform\(low, high\) does not take"),
        ("agent.x = world.integer(2.5)", "must be a whole number"),
    ],
)
def test_a_refusal_has_the_line_and_a_remedy(line, remedy, tmp_path):
    path, scope = tmp_path / "model.py", globals() | {"random": random, "normal": normal}
    path.write_text(f"def helper(agent, world):\n    {line}\ndef rule(a, w):\n    helper(a, w)\n")
    exec(compile(path.read_text(), path, "exec"), scope)
    with pytest.raises(TypeError, match=remedy) as error:
        ww.Economy(people(), [ww.Rule(scope["rule"])])
    assert str(error.value).endswith(f"model.py, line 2: {line}")


def test_installed_rules_have_their_own_closures_and_helpers(tmp_path, monkeypatch):
    folder = tmp_path / "site-packages"
    folder.mkdir()
    (folder / "installed_rules.py").write_text(
        "def half(x):\n    return x / 2\n"
        "def setting(value):\n    def rule(agent, world):\n        agent.x = half(value)\n"
        "    return rule\n"
    )
    monkeypatch.syspath_prepend(folder)
    setting = __import__("installed_rules").setting
    del sys.modules["installed_rules"]
    assert [compiled(setting(n), people(), {}, False)["x"][0] for n in (2, 3)] == [1, 1.5]


def test_a_global_is_read_when_the_economy_is_made():
    table = np.ones(200_000)

    def rule(agent, world):
        agent.x = table[100_000]

    first = ww.Economy(people(), [ww.Rule(rule)])
    table[100_000] = 9
    with pytest.warns(RuntimeWarning, match="table has changed, but the rule rule keeps"):
        first.run(1)
    second = first.branch()
    second.run(1)
    assert [one.population.attributes["x"][0] for one in (first, second)] == [1, 9]


def pay(agent, world):
    agent.x = world.wage[agent.index]
    agent.y = world.table[agent.index, 0] + world.factor["gold"] + world.agents


def test_labelled_parameters_are_matched(tmp_path):
    start = ww.Population.from_dataframe(
        people(2).to_dataframe().set_axis(["ann", "bob"]), products=["wheat", "iron", "gold"]
    )
    parameters = {
        "wage": pd.Series({"bob": 100, "ann": 1}),
        "factor": pd.Series({"gold": 3.0, "wheat": 1, "iron": 2}),
        "table": pd.DataFrame([[0, 0, 10], [0, 0, 20]], ["bob", "ann"], ["gold", "iron", "wheat"]),
        "agents": 0.5,  # a parameter keeps a name that the world has gained since
    }
    ww.Economy(start, [ww.Rule(pay, parameters=parameters)]).save(tmp_path / "c.npz")
    economy = ww.Economy.load(tmp_path / "c.npz", functions=[pay])
    economy.step()
    assert [economy.population.attributes[n].tolist() for n in "xy"] == [[1, 100], [23.5, 13.5]]


def by_label(agent, world):
    agent.inventory["gold"] *= 2


def by_position(agent, world):
    bump(agent.inventory)


def bump(held):
    held[1] *= 2


def by_attribute(agent, world):
    agent.inventory[agent.flag] *= 2


def test_products_in_a_branch():
    def branch(function):
        trunk = ww.Economy(people(), [ww.Rule(function)])
        return trunk.branch(population=trunk.population.without_product("iron"))

    assert branch(by_label).run(1).log_total[1].sel(product="gold") == pytest.approx(
        np.log(2 * people().inventories[:, 2].sum())
    )
    with pytest.raises(ValueError, match="'iron' by its position"):
        branch(by_position)
    with pytest.warns(RuntimeWarning, match="works out products' positions"):
        branch(by_attribute)


def test_a_compiled_helper_in_a_module():
    module = types.ModuleType("module")
    module.is_dear = numba.njit(is_dear, fastmath=True)

    def rule(agent, world):
        agent.flag = module.is_dear(agent, world)

    start = people()
    expected = start.prices[:, 1] > start.fundamental_prices[1]
    assert compiled(rule, start, {}, False)["flag"].tolist() == expected.tolist()


def test_attributes_keep_their_types():
    def rule(agent, world):
        agent.k, agent.flag = agent.k + 2**60, not agent.flag

    found = compiled(rule, people(), {}, False)
    assert found["k"].tolist() == [k + 2**60 for k in people().attributes["k"].tolist()]
    assert found["flag"].dtype == bool


def test_the_close_of_the_one_market():
    def rule(agent, world):
        agent.x = world.closing_price

    market = ww.MarketMaker("iron", "wheat", price=2e-6, beliefs=ww.LastPrice())
    economy = ww.Economy(people(), [ww.Rule(rule), market])
    closes = economy.run(3, record=[ww.Mean("close", lambda _, world: world.closing_price)])
    assert economy.population.attributes["x"][0] == closes.closing_price[2]
    np.testing.assert_allclose(closes["close"], closes.closing_price, 1e-15)
    with pytest.raises(ValueError, match="exactly one MarketMaker, but the economy has 0"):
        ww.Economy(people(), [ww.Rule(rule)])


def test_print_works_in_a_rule(capfd):
    compiled(
        lambda agent, world: print("has", agent.index, world.row), people(2), {"row": [7]}, False
    )
    assert capfd.readouterr().out == "has 0 [7]\nhas 1 [7]\n"


@pytest.mark.slow
def test_numbas_variables_change_nothing():
    code = """from rules.test_as_in_python import *
print(assert_as_in_python(mistakes, kind=5), assert_as_in_python(swaps))"""
    variables = {"NUMBA_BOUNDSCHECK": "0", "NUMBA_OPT": "0", "NUMBA_CPU_NAME": "generic"}
    assert python_output(code, **variables, NUMBA_DEBUGINFO="1").split() == ["False", "True"]


def square_all(numbers):
    numbers **= 2


def on_arrays(agent, world):
    square_all(agent.v)
    square_all(agent.counts)
    agent.v[1:] += agent.v[:-1]
    agent.v[::-1] -= agent.v
    agent.v[:2] *= agent.v[2:]
    agent.v[1::2] += agent.v[1:3][::-1]
    own = np.arange(3)
    square_all(own)
    own[0] = 0.5
    agent.x = own.sum() + len(set(agent.v))


def on_numbers(agent, world):
    agent.view += operator.pow(agent.index + 1, -1) + applied(math.sqrt, agent.y)
    agent.k = round(agent.large) - math.floor(agent.large - 1) + sum((agent.k, 2), 3) + sum([1, 2])
    agent.x = world.cube[1, 0, agent.index % 2] + len(world.nothing)
    for _ in range(agent.y // 1 > 1):
        agent.x += 1


@pytest.mark.filterwarnings("ignore:.* uses a set")
@pytest.mark.parametrize("function", [on_arrays, on_numbers])
def test_verify_finds_no_difference_in(function):
    vectors = {"v": np.random.default_rng(1).random((11, 4)), "counts": [[2, 3]] * 11}
    parameters = {"cube": np.arange(8).reshape(2, 2, 2), "nothing": np.array([], int)}
    start = people(view=1.0, large=2**53 + 1, **vectors)
    ww.Economy(start, [ww.Rule(function, parameters=parameters)]).verify(2)


def to_digits(agent, world):
    agent.x = round(agent.x, agent.digits)


def test_rounding_to_digits_is_pythons_to_the_bit():
    rng = np.random.default_rng(1)
    digits = rng.integers(-4, 18, 50_000)
    ties = (rng.integers(-(10**6), 10**6, len(digits)) + 0.5) / 10.0**digits
    numbers = np.where(rng.random(len(digits)) < 0.7, ties, rng.lognormal(0, 9, len(digits)))
    start = ww.Population.from_attributes({"x": numbers, "digits": digits})
    economy = ww.Economy(start, [ww.Rule(to_digits)])
    economy.step()
    expected = list(map(round, numbers.tolist(), digits.tolist()))
    assert economy.population.attributes["x"].tolist() == expected


def into_list(agent, world):
    totals = [0, 0]
    totals[agent.index % 2] += agent.y
    agent.x = totals[0]


def into_alias(agent, world):
    scores = agent.left if agent.index else agent.right
    scores[0] += 0.5


def into_slice(agent, world):
    agent.left[1:] *= 0.9


def passed_logarithm(agent, world):
    agent.flag = applied(math.log, -agent.y) > 0


def large_sum(agent, world):
    agent.x = sum([agent.index + 5 * 10**18, 5 * 10**18])


def real_range(agent, world):
    for _ in range(agent.y):
        agent.x += 1


def too_short(agent, world):
    agent.left = (1, 2)


def shown(agent, world):
    print(agent)


def formatted(agent, world):
    print(f"agent {agent.index} has {agent.x:.2f} now")


def halted(agent, world):
    breakpoint()


def by_town(agent, world):
    agent.flag = agent.town == "hill"


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (into_list, "a list of whole numbers cannot hold a fraction"),
        (into_alias, "holds whole numbers; give it real ones"),
        (into_slice, "holds whole numbers; give it real ones"),
        (passed_logarithm, "log has no real value"),
        (large_sum, "outgrew 64 bits"),
        (real_range, "range needs whole numbers"),
        (too_short, "left must have 3 numbers"),
        (shown, "cannot print the whole agent"),
        (formatted, "cannot have a format"),
        (halted, "a debugger cannot stop in compiled code"),
        (by_town, "'town' holds text"),
    ],
)
def test_what_compiled_code_cannot_do_as_python_does_is_an_error(function, message):
    start = people(left=[[1, 2, 3]] * 11, right=[[1, 2, 3]] * 11, town="hill")
    with pytest.raises((TypeError, RuntimeError), match=message):
        ww.Economy(start, [ww.Rule(function)]).step()


def overdrawn(agent, world):
    if agent.x < 0:
        raise ValueError(f"agent {agent.index} is overdrawn")


def test_a_rules_own_error_comes_with_its_line():
    with pytest.raises(RuntimeError, match=r"test_as_in_python.py, line \d+: raise .* overdrawn"):
        ww.Economy(people(), [ww.Rule(overdrawn)]).step()


def test_a_power_that_is_kept_whole_has_all_its_digits():
    def rule(agent, world):
        agent.flag = agent.k**2 == agent.k * agent.k
        agent.x, agent.k = agent.k**3 / 2, agent.k**2 + 1

    assert assert_as_in_python(rule, people(k=94906267))


def test_powers_of_an_array_have_the_bits_of_those_of_its_numbers():
    def rule(agent, world):
        agent.w = 8.0**agent.v
        for k in range(3):
            agent.v[k] = 8.0 ** agent.v[k]

    exponents = np.random.default_rng(1).uniform(-30, 30, (11, 3))
    found = compiled(rule, people(v=exponents, w=exponents), {}, False)
    assert found["v"].tolist() == found["w"].tolist()


def test_a_function_is_checked_when_its_argument_has_branches():
    def rule(agent, world):
        agent.k = int(math.inf if agent.flag else 1.5)

    assert not assert_as_in_python(rule)
