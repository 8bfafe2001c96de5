"""The gallery's models of whole economies, against the same models written with other tools."""

import statistics
import subprocess
import sys
from pathlib import Path

import pytest
from bam import bam
from contenders import NEVER
from lengnick import lengnick
from mark0 import mark0
from peers.macro import bamengine_with, mesa_lengnick_from, numba_lengnick_from, numba_mark0_from

WARM_UP = 500  # steps, as an economy that has only begun does other work
MARK0 = {"hiring": 2.0, "debt_limit": 5.0, "choosiness": 2.0}


@pytest.fixture
def against_peers(race, keep, quick):
    def against_peers(case, economy, rivals):
        entries = {"engine": lambda steps: economy.run(steps, every=NEVER)} | rivals
        for advance in entries.values():
            advance(1 if quick else WARM_UP)
        agents = sum(map(len, economy.populations.values()))
        keep("peers", case, {"agents": agents, "race": race(entries)})

    return against_peers


@pytest.mark.parametrize("firms", [100, 1000, 10_000])
def test_bam(against_peers, quick, firms):
    size = 100 if quick else firms
    theirs = bamengine_with(size)
    rivals = {"bamengine": lambda steps: theirs.run(steps, collect=False)}
    against_peers(f"BAM, {61 * firms // 10:,}", bam(firms=size), rivals)
    assert not theirs.ec.collapsed


def test_lengnick(against_peers):
    economy = lengnick()
    rivals = {
        "Numba, serial": numba_lengnick_from(economy),
        "Mesa": mesa_lengnick_from(economy),
    }
    against_peers("Lengnick, 1,100", economy, rivals)


def test_mark0(against_peers):
    economy = mark0(**MARK0)
    against_peers("Mark-0, 1,000", economy, {"Numba, serial": numba_mark0_from(economy, MARK0)})


def printed_by(program):
    gallery = Path(sys.modules["bam"].__file__).parent
    output = subprocess.check_output([sys.executable, "-c", program], cwd=gallery)
    return list(map(float, output.split()))


def test_compiling_the_largest_model(keep, quick):
    program = """if True:
        import time, matplotlib.pyplot
        started = time.perf_counter()
        from bam import bam
        bam().step()
        print(time.perf_counter() - started)
    """
    keep(
        "costs", "bam", statistics.median(printed_by(program)[0] for _ in range(1 if quick else 3))
    )


def test_six_million_agents(keep, scaled):
    program = f"""if True:
        import resource, time
        from bam import bam
        economy = bam(firms={scaled(10**6)})
        economy.run(10)
        started = time.perf_counter()
        economy.run(20)
        print((time.perf_counter() - started) / 20, resource.getrusage(0).ru_maxrss * 1024)
    """
    keep("costs", "large bam", printed_by(program))
