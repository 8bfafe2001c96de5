"""What the user's own rules, measures and outcomes cost."""

import subprocess
import sys
import time

import numpy as np
import pytest
from contenders import NU, population, running

import whatbywhat as ww


def levy(agent, world):
    for k in range(3):
        agent.inventory[k] += world.rate * (world.mean[k] - agent.inventory[k])


def is_poor(agent, world):
    return agent.inventory[0] < world.mean[0] / 2


POLICIES = {
    "a tax as a Rule": ww.Rule(levy, parameters={"rate": 0.01}),
    "Tax": ww.Tax(0.01),
    "a dormant Scheduled": ww.Scheduled(ww.Tax(0.01), start=10**9),
}
MEASURES = {"inequality": "inequality", "volumes": "volumes", "a Mean": ww.Mean("poor", is_poor)}
MEASURES["inequality at the agents' prices"] = ww.Inequality(prices="agents")
MEASURES["own satisfaction"] = ww.Satisfaction("own")
MEASURES["a Mean over half of the agents"] = ww.Mean("poor", is_poor, where="alive")
MEASURES["inequality over half of the agents"] = ww.Inequality(where="alive")
MEASURES["a Panel of 100 agents"] = ww.Panel("poor", is_poor, agents=range(100))


@pytest.mark.parametrize("name", POLICIES)
def test_policy(multiple, scaled, name):
    start = population(scaled(10**6), 3)
    work = running(start, POLICIES[name], ww.Barter())
    multiple(f"{name}, with barter, 1,000,000 x 3", work, running(start), rounds=5)


def test_plain_python(multiple, scaled):
    start = population(scaled(10**5), 3)
    plain, compiled = (
        running(start, POLICIES["a tax as a Rule"], compiled=way) for way in (False, True)
    )
    multiple("that Rule alone as plain Python, 100,000 x 3", plain, compiled, "compiled", rounds=3)


FORMULA = ww.Formula("log(sum((p * n) ** nu))", nu=NU)


@pytest.mark.parametrize(("agents", "products"), [(10**6, 3), (10**5, 16), (4096, 256)])
def test_formula(multiple, scaled, agents, products):
    own, built_in = (population(scaled(agents), products, utility=u) for u in (FORMULA, None))
    multiple(
        f"CES as a Formula, {agents:,} x {products}", running(own), running(built_in), rounds=5
    )


def test_exact_barter_under_a_formula(multiple, scaled):
    own, built_in = (
        running(population(scaled(10**6), 3, utility=u), ww.Shock(2, 0.1), ww.Barter(exact=True))
        for u in (FORMULA, None)
    )
    case = "exact barter under that Formula, and a shock, 1,000,000 x 3"
    multiple(case, own, built_in, "the same under CES", rounds=5)


@pytest.mark.parametrize("name", MEASURES)
def test_measure(multiple, scaled, name):
    start = population(scaled(10**6), 3)
    economy = ww.Economy(start, [ww.Barter()], seed=1)
    economy.population.attributes["alive"] = np.random.default_rng(1).random(len(start)) < 0.5

    def work(steps):
        economy.run(steps, record=[MEASURES[name]])

    multiple(f"{name} at every step, 1,000,000 x 3", work, running(start), rounds=5)


def test_compiling(keep):
    program = """if True:
        import time, whatbywhat as ww
        def rule(agent, world):
            agent.inventory[0] += 0.01 * (world.mean[0] - agent.inventory[0])
        started = time.perf_counter()
        ww.Economy(ww.paper.money().population, [ww.Rule(rule)]).step()
        print(time.perf_counter() - started)
    """
    keep("costs", "rule", float(subprocess.check_output([sys.executable, "-c", program])))


def seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def test_frames(keep, scaled):
    start = population(scaled(10**6), 3)
    frame = start.to_dataframe()
    ways = start.to_dataframe, lambda: ww.Population.from_dataframe(frame, utility=start.utility)
    keep("costs", "frames", max(float(np.median([seconds(way) for _ in range(3)])) for way in ways))


def test_outcomes(keep, scaled):
    def sweep(**options):
        grid, replicates = {"nu": [0.1, 0.2]}, scaled(10_000) // 2
        ww.sweep(ww.paper.money, grid, steps=200, replicates=replicates, seed=1, **options)

    ww.paper.money().run(1)  # loads xarray
    ratio = np.median(
        [seconds(lambda: sweep(outcomes=["money_share"])) / seconds(sweep) for _ in range(3)]
    )
    keep(
        "multiples",
        "a sweep of 10,000 runs with an outcome",
        {"ratio": float(ratio), "against": "histories"},
    )


def test_relaxation_rate(keep, scaled):
    economy = ww.beyond.networks(agents=scaled(10**5), graph="regular", seed=1)
    network = economy.operations[0].network
    keep("costs", "theory", seconds(lambda: ww.theory.relaxation_rate(economy.population, network)))
