"""Options, and the `race` fixture, which times the engine with its rivals interleaved."""

import json
import platform
import statistics
import time
from datetime import date
from importlib.metadata import version
from pathlib import Path

import pytest
from contenders import Contender, on_each_kernel
from report import compare, table, write_headlines, write_report
from targets import verdicts

from whatbywhat._core import KERNEL
from whatbywhat._support.machine import usable_cores

# Seconds. These are longer than a peer's, as each lap ends in a recorded step.
LAPS = {"engine": 0.5, "engine, AVX2": 0.5, "limit": 0.5, "work": 0.5}
RESULTS = pytest.StashKey[dict]()


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="tiny sizes, only to see that it works")
    parser.addoption("--report", type=Path, help="folder for performance.md, its data and plots")
    parser.addoption("--readme", type=Path, help="a page whose table of headlines is rewritten")
    parser.addoption("--against", type=Path, help="a saved performance.json to compare with")


def pytest_configure(config):
    config.stash[RESULTS] = {}
    config.option.benchmark_columns = ["median", "iqr", "rounds"]
    config.option.benchmark_sort = "name"
    against = config.getoption("against")
    # Read now: the report may replace this very file.
    config.saved_run = json.loads(against.read_text()) if against else None


@pytest.fixture
def quick(request):
    return request.config.getoption("quick")


@pytest.fixture
def scaled(quick):
    """A number of agents or runs, cut down in quick mode."""
    return lambda count: min(count, 100 + count // 2000 * 2, 4000) if quick else count


@pytest.fixture
def keep(request):
    def keep(section, case, values):
        request.config.stash[RESULTS].setdefault(section, {})[str(case)] = values

    return keep


@pytest.fixture
def race(benchmark, quick):
    """Seconds a step, and the median of each round's ratio to the first contender."""

    def race(entries, rounds=7):
        contenders = {
            name: Contender(entry, 0.005 if quick else LAPS.get(name, 0.2))
            for name, entry in entries.items()
        }
        first, *rivals = contenders.values()

        def rivals_turn():
            for rival in rivals:
                if not rival.is_slow:
                    rival.lap()
                    time.sleep(0.02)  # lets its threads stop spinning

        benchmark.pedantic(first.lap, setup=rivals_turn, rounds=1 if quick else rounds)
        outcome = {
            name: {
                "seconds": statistics.median(contender.times),
                "ratio": statistics.median(
                    theirs / ours
                    for theirs, ours in zip(contender.times, first.times, strict=False)
                ),
            }
            for name, contender in contenders.items()
        }
        benchmark.extra_info.update(outcome)
        return outcome

    return race


@pytest.fixture
def against(race, keep):
    """Races a model of one population or several against its peers, and keeps the outcome."""

    def against(case, start, operations, rivals, **options):
        outcome = race(on_each_kernel(start, *operations, **options) | rivals)
        first = next(iter(start.values())) if isinstance(start, dict) else start
        keep("peers", case, {"agents": len(first), "race": outcome})

    return against


@pytest.fixture
def multiple(race, keep):
    """Times some work against what it is compared with, and keeps their ratio."""

    def multiple(case, work, base, against="plain barter", rounds=9):
        ratio = race({"engine": base, "work": work}, rounds)["work"]["ratio"]
        keep("multiples", case, {"ratio": ratio, "against": against})

    return multiple


def processor():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.machine())


def pytest_terminal_summary(terminalreporter, exitstatus, config):
    machine = {"cpu": processor(), "kernel": KERNEL, "threads": usable_cores()}
    machine |= {"date": str(date.today()), "quick": config.getoption("quick")}
    machine["versions"] = {
        name: version(name) for name in ("numba", "numpy", "scipy", "jax", "mesa", "bamengine")
    }
    results = config.stash[RESULTS] | {"machine": machine}
    if not machine["quick"]:
        terminalreporter.write_line(table(["work", "target", "measured", ""], verdicts(results)))
    if config.saved_run:
        terminalreporter.write_line(compare(results, config.saved_run))
    if (folder := config.getoption("report")) and not exitstatus:
        write_report(results, folder)
        terminalreporter.write_line(f"wrote {folder / 'performance.md'}")
    if (readme := config.getoption("readme")) and not exitstatus:
        write_headlines(results, readme)
