"""Compares the bits of results between two platforms, compilers or sets of libraries.

`write FOLDER` keeps hashes of this one's results, and a checkpoint. `compare FOLDER` fails unless
another gives the same, and goes on from that checkpoint to the same bits. `--gallery` adds the
first economy of each script in the gallery.
"""

import json
import math
import os
import runpy
import sys
from pathlib import Path
from unittest import mock

import numpy as np

import whatbywhat as ww

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from engine.test_determinism import CASES, result  # noqa: E402
from support import busy_economy  # noqa: E402

from whatbywhat._support.fingerprint import fingerprint  # noqa: E402

STEPS = 20
os.environ["MPLBACKEND"] = "agg"


def invest(agent, world):
    growth = math.exp(world.normal(0, 0.1)) * (1 + 0.1 * math.tanh(world.step / 10))
    agent.wealth = agent.wealth**0.99 * growth + math.log(1 + world.exponential(0.1))


def share(one, other, world):
    pot, part = one.wealth + other.wealth, math.sqrt(world.uniform())
    one.wealth, other.wealth = part * pot, (1 - part) * pot


def donate(agent, world):
    gift = 0.01 * world.poisson(2.0) * agent.wealth
    agent.wealth -= gift
    world.population[world.integer(world.agents)].wealth += gift


def economy_of_rules():
    people = ww.Population.from_attributes({"wealth": np.ones(3001)})
    steps = [ww.Rule(invest), ww.PairRule(share), ww.TurnRule(donate), ww.Total("all", "wealth")]
    return ww.Economy(people, steps, world={"all": 0.0}, seed=1)


def after_a_run(economy):
    numbers = [dict(economy.run(STEPS).data_vars)]
    numbers += [dict(one.to_dataset().data_vars) for one in economy.populations.values()]
    return fingerprint([{name: one.values for name, one in some.items()} for some in numbers])


class Built(BaseException):
    """It ends a script at its first economy, and carries that."""


def first_economy_of(script):
    build = ww.Economy.__init__

    def build_and_stop(economy, *arguments, **options):
        build(economy, *arguments, **options)
        raise Built(economy)

    try:
        with mock.patch.object(ww.Economy, "__init__", build_and_stop):
            runpy.run_path(str(script), run_name="__main__")
    except Built as built:
        return built.args[0]
    raise AssertionError(f"{script} builds no economy")


def results(folder, with_gallery):
    yield from ((str(case), result(case)) for case in CASES)
    for name in ("relaxation", "money", "bubble"):
        yield name, after_a_run(getattr(ww.paper, name)(seed=1))
    yield "a checkpoint", after_a_run(ww.Economy.load(folder / "checkpoint.npz"))
    yield "rules", after_a_run(economy_of_rules())
    for script in sorted(ROOT.glob("examples/gallery/*.py")) if with_gallery else ():
        yield script.name, after_a_run(first_economy_of(script))


if __name__ == "__main__":
    action, folder = sys.argv[1], Path(sys.argv[2])
    if action == "write":
        folder.mkdir(parents=True, exist_ok=True)
        busy_economy(3001).run(5, checkpoint=folder / "checkpoint.npz")
    found = dict(results(folder, "--gallery" in sys.argv))
    if action == "write":
        (folder / "hashes.json").write_text(json.dumps(found))
    else:
        expected = json.loads((folder / "hashes.json").read_text())
        if others := [name for name in found if found[name] != expected[name]]:
            sys.exit(f"other bits: {', '.join(others)}")
        print(f"{len(found)} results have the same bits")
