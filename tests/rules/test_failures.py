"""A compiled rule that fails says where and on what, and one that never ends can be stopped."""

import signal
import time

import numpy as np
import pytest
from rules.plain_python import compiled, people
from support import python_process

import whatbywhat as ww
from whatbywhat._compiler import compiling


def share(amount, count):
    return amount / count


def divides(agent, world):
    agent.y = 5.0
    agent.x = share(agent.x, agent.k - 2)


def overdraws(agent, world):
    if agent.k == 2:
        raise ValueError(f"agent {agent.index} owes {agent.x}, and flag is {agent.flag}", agent.v)


def looks_too_far(agent, world):
    agent.x = agent.v[agent.k + 1]


def sorts(agent, world):
    agent.x = np.sort(agent.v[: 2 - agent.k]).max()


def overflows(agent, world):
    agent.x *= 1e308 if agent.k == 2 else 1.0


def eats(agent, world):
    agent.inventory["gold"] -= agent.k


def resets(agent, world):
    agent.x, agent.k = 0.0, 0


@pytest.mark.parametrize(
    ("function", "what", "line", "values"),
    [
        (divides, "ZeroDivisionError", "return amount / count", "k = 2, x = -7.5"),
        (overdraws, r"agent 1 owes -7\.5, and flag is True.*\[4\. 5\. 6\.\]", "raise Val", "k = 2"),
        (looks_too_far, "IndexError", r"agent.x = agent.v\[", r"v = \[4\.0, 5\.0, 6\.0\]"),
        (sorts, "ValueError", r"agent.x = np.sort", "k = 2"),
        (overflows, "set x to -inf", r"agent.x \*= 1e308", "x = -7.5"),
        (eats, "holding of 'gold'", r"agent.inventory\[", r"inventory\['gold'\] = 0\.001"),
    ],
)
def test_a_failure_has_its_line_its_message_and_the_agents_values(function, what, line, values):
    start = people(3, k=[0, 2, 2], x=[1, -7.5, 3], flag=True, v=np.arange(1.0, 10).reshape(3, 3))
    pattern = rf"(?s)agent 1, .*{what}.*test_failures.py, line \d+: {line}.*agent 1 had .*{values}"
    with pytest.raises((RuntimeError, ValueError), match=pattern):
        ww.Economy(start, [ww.Rule(function), ww.Rule(resets)]).step()


def test_a_failure_of_a_pair_has_the_values_of_both():
    def meet(one, other, world):
        one.y /= one.k + other.k

    with pytest.raises(RuntimeError, match=r"(?s)(agent \d had k = -?4.*){2}"):
        ww.Economy(people(2, k=[4, -4]), [ww.PairRule(meet)]).step()


def test_an_f_string_shows_a_real_number(capfd):
    compiled(lambda agent, world: print(f"x is {agent.x}"), people(2, x=[0.1, 1e30]), {}, False)
    assert capfd.readouterr().out == "x is 0.1\nx is 1e+30\n"


def depth(n):
    return 0 if n == 0 else 1 + depth(n - 1)


def count_down(n):
    return 0 if n == 0 else count_down(n - 1)


@pytest.mark.parametrize("helper", [depth, count_down])
def test_endless_recursion_is_an_error(helper):
    def rule(agent, world):
        agent.k = helper(agent.k)

    compiled(rule, people(2, k=[3000, 0]), {}, False)
    with pytest.raises(RuntimeError, match=r"(?s)agent 4999, raised RecursionError.*k = -1"):
        compiled(rule, people(5000, k=[1] * 4999 + [-1]), {}, False)


ENDLESS = """
import signal, sys, numpy as np, whatbywhat as ww
signal.signal(signal.SIGINT, signal.default_int_handler)
def branches(n):
    return 1 if n < 2 else branches(n - 1) + branches(n - 2)
def rule(agent, world):
    {}
economy = ww.Economy(ww.Population.from_attributes({{"x": {}}}), [ww.Rule(rule)], threads=2)
print(flush=True)
try:
    economy.run(1)
except KeyboardInterrupt as error:
    print(*error.__notes__)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "start"),
    [
        ("while agent.x < 1: agent.x *= 1.5", "np.zeros(100_000)"),
        ("while agent.x < 1: agent.x *= 1.5", "np.r_[np.full(1500, 1e-300), 0, np.ones(5000)]"),
        ("for k in range(10**18): agent.x = agent.x / 2 + k", "[1.0, 1.0]"),
        ("agent.x = branches(200)", "[1.0, 1.0]"),
    ],
)
def test_ctrl_c_stops_an_endless_rule(line, start):
    with python_process("-c", ENDLESS.format(line, start)) as process:
        process.stdout.readline()
        time.sleep(0.5)
        process.send_signal(signal.SIGINT)
        assert "it was stopped in a loop" in process.communicate(timeout=60)[0]


def test_a_parameter_of_a_new_length_needs_no_compilation(monkeypatch):
    def rule(agent, world):
        agent.x = world.table[agent.index % len(world.table), -1]

    compiled(rule, people(), {"table": np.ones((2, 3))}, False)
    monkeypatch.setattr(compiling, "_built", None)
    for shape in (1, 1), (5, 2), (1000, 40):
        table = np.random.default_rng(1).random(shape)
        found = compiled(rule, people(), {"table": table}, False)["x"]
        assert found.tolist() == table[np.arange(11) % shape[0], -1].tolist()


@pytest.mark.parametrize("length", [2, 3])
def test_a_loop_over_a_short_parameter_is_vectorised(length):
    def rule(agent, world):
        for rate in world.rates:
            agent.y *= 1 + rate

    economy = ww.Economy(
        people(10_000, y=1.0), [ww.Rule(rule, parameters={"rates": [0.5] * length})]
    )
    economy.step()
    assert economy.population.attributes["y"][0] == pytest.approx(1.5**length)
    assert economy.vectorised == {"the rule rule": True}
