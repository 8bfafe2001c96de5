"""Signals, forks and Python threads."""

import _thread
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import busy_economy, fingerprint, python_output, wait_until

import whatbywhat as ww


def finished(threads):
    economy = busy_economy(20_000, threads=threads)
    economy.run(5)
    return fingerprint(economy)


@pytest.mark.parametrize("agents", [10, 50_000])
def test_ctrl_c_stops_between_steps(agents):
    economy, unbroken = (ww.paper.money_from_shocks(agents=agents, seed=1) for _ in range(2))

    def interrupt():
        wait_until(lambda: economy.time > 20)
        _thread.interrupt_main()

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        economy.run(10**7, every=10)
    economy.run(13, every=10)
    unbroken.run(economy.time, every=10)
    assert fingerprint(economy) == fingerprint(unbroken)


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_a_forked_child_goes_on_with_its_own_threads():
    code = """import os
from support import *
economy = busy_economy(20_000, threads=3)
economy.run(2)
if child := os.fork():
    os.waitpid(child, 0)
economy.run(3)
print(fingerprint(economy), flush=True)"""
    assert python_output(code).split() == [finished(1)] * 2


def test_separate_economies_in_threads():
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(finished, [1, 2, 2, 3])) == {finished(1)}


@pytest.mark.parametrize(
    "use",
    [
        lambda economy: economy.run(1),
        lambda economy: economy.step(),
        lambda economy: economy.history,
        lambda economy: economy.population.inventories,
        lambda economy: setattr(economy.population, "prices", [1, 1]),
    ],
)
def test_one_economy_in_two_threads_is_an_error(use):
    errors = []

    def intrude(economy):
        with ThreadPoolExecutor(1) as pool:
            errors.append(pool.submit(use, economy).exception())

    unbroken = ww.paper.relaxation(seed=1)
    economy = ww.Economy(unbroken.population, [ww.Custom(intrude), ww.Barter()], seed=1)
    economy.run(2)
    unbroken.run(2)
    assert ["in use by another thread" in str(error) for error in errors] == [True, True]
    assert fingerprint(economy) == fingerprint(unbroken)
