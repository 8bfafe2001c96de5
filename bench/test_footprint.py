"""Memory, and the costs around the engine: import, reading a table, and a sweep."""

import statistics
import subprocess
import sys
import time
import timeit
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import pytest
from contenders import loop_of
from mark0 import mark0

import whatbywhat as ww
from whatbywhat._support.machine import free_memory, usable_cores

PEAK = """
import whatbywhat as ww
ranges = [(1, 2)] * {products}
population = ww.Population.random({agents}, ranges, ranges, utility=ww.CES(0.1), seed=1)
ww.Economy(population, [{operation}], seed=1, copy=False).run(2)
print(next(line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line))
"""
IMPORT = """
import time, numpy
started = time.perf_counter()
{}
print(time.perf_counter() - started)
"""
IMPORTS = {"import": "import whatbywhat", "core": "from whatbywhat import Economy"}
OPERATIONS = {
    "barter": "ww.Barter()",
    "market": "ww.MarketMaker(1, 0, price=1, beliefs=ww.Speculation(4, 2))",
}


def printed_by(code):
    return float(subprocess.check_output([sys.executable, "-c", code]))


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
@pytest.mark.parametrize(
    ("work", "agents", "products"),
    [("barter", 10**6, 3), ("barter", 10**8, 3), ("barter", 10**5, 1024), ("market", 10**7, 2)],
)
def test_memory(keep, scaled, work, agents, products):
    count = scaled(agents)
    budget = count * (16 * products + 16) + 200e6
    if budget > free_memory():
        pytest.skip("too little memory")
    code = PEAK.format(agents=count, products=products, operation=OPERATIONS[work])
    keep("memory", f"{work}, {agents:,} x {products:,}", [1024 * printed_by(code), budget])


@pytest.mark.parametrize("case", IMPORTS)
def test_import(keep, quick, tmp_path, monkeypatch, case):
    """With bytecode, as pip installs it. The first import writes that."""
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    monkeypatch.setenv("PYTHONPYCACHEPREFIX", str(tmp_path))
    times = [printed_by(IMPORT.format(IMPORTS[case])) for _ in range(2 if quick else 12)]
    keep("costs", case, statistics.median(times[1:]))


def test_reading_a_table(benchmark, keep, scaled, tmp_path):
    values = np.random.default_rng(1).uniform(0.1, 0.9, (scaled(10**6), 4))
    np.savetxt(tmp_path / "agents.csv", values, "%.6f", ",", header="a,b,c,nu", comments="")

    benchmark.pedantic(ww.Population.from_csv, [tmp_path / "agents.csv"], rounds=2)
    keep("costs", "table", benchmark.stats["median"])
    plain = statistics.median(
        timeit.repeat(lambda: pd.read_csv(tmp_path / "agents.csv"), number=1, repeat=3)
    )
    result = {"ratio": benchmark.stats["median"] / plain, "against": "pandas.read_csv"}
    keep("multiples", "reading a CSV of 1,000,000 rows", result)


SWEEPS = {
    "10,000 runs of 100 agents x 200 steps": (ww.paper.money, {"nu": [0.1, 0.2]}, 10_000, 200),
    "2,000 runs of Mark-0, 100 firms x 500 steps": (
        partial(mark0, firms=100),
        {"hiring": [1.5, 2.0]},
        2000,
        500,
    ),
}


@pytest.mark.parametrize("case", SWEEPS)
def test_sweep(benchmark, keep, quick, scaled, case):
    """In each round the step loop alone, recording too, does half of the steps before the sweep
    and half after."""
    factory, grid, runs, steps = SWEEPS[case]
    runs, cores, halves = scaled(runs), usable_cores(), []

    def step_loop(count):
        advance = loop_of(factory(seed=1), recorded=True)
        for _ in range(count // 10):
            advance(10 * steps)

    def engine_alone():
        started = time.perf_counter()
        with ThreadPoolExecutor(cores) as pool:
            list(pool.map(step_loop, [runs // 2 // cores] * cores))
        halves.append(time.perf_counter() - started)

    def sweep():
        ww.sweep(factory, grid, steps=steps, replicates=runs // 2, seed=1)

    factory(seed=1).run(1)  # compiles, and loads xarray
    benchmark.pedantic(sweep, setup=engine_alone, teardown=engine_alone, rounds=1 if quick else 5)
    ratios = np.divide(benchmark.stats["data"], np.add(halves[::2], halves[1::2]))
    result = {"seconds": benchmark.stats["median"], "ratio": float(np.median(ratios))}
    keep("multiples", f"a sweep of {case}", result | {"against": "the bare step loop"})


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
def test_memory_of_a_sweep(keep, scaled):
    """The caller's peak, and on each core that of the largest worker."""
    code = f"""if True:
        import resource, whatbywhat as ww
        runs = ww.sweep(ww.paper.relaxation, {{"agents": [10, 20]}}, steps=5, seed=1,
                        replicates={scaled(10**6) // 2}, outcomes=["price_gap"])
        assert runs.price_gap.notnull().all()
        own = next(line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line)
        print(int(own) + {usable_cores()} * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
    """
    keep(
        "memory", "a sweep of 1,000,000 small runs with an outcome", [1024 * printed_by(code), 1e9]
    )
