"""An extra works when it is the only one. With --missing, its feature names the remedy instead."""

import math
import signal
import subprocess
import sys
from urllib.request import ProxyHandler, build_opener

import numpy as np

import whatbywhat as ww
from whatbywhat._support.extras import require_extra


def gift(agent, world):
    agent.inventory[0] += 1


def give(agent, world):
    world.population[world.integer(world.agents)].x += np.sort(world.population.x)[0] / 10
    agent.x += world.poisson(20)


def grow(agent, world):
    agent.x *= math.exp(math.tanh(world.normal()) / (5 - world.step))


def compile_rules():
    utility = ww.CobbDouglas()
    economy = ww.Economy(ww.Population([[1, 1]] * 2, [1, 1], utility=utility), [ww.Rule(gift)])
    economy.run(2)
    assert economy.population.inventories[0, 0] == 3

    people = ww.Population.from_attributes({"x": [1.0, 2.0, 3.0] * 20})
    economy = ww.Economy(people, [ww.TurnRule(give), ww.Rule(grow)], seed=1)
    economy.verify(3)
    try:
        economy.run(10)
    except RuntimeError as error:
        assert "ZeroDivisionError" in str(error), error  # noqa: PT017, as there is no pytest here
    assert economy.time == 4


def studies():
    bounds, options = {"nu": (0.1, 0.5)}, {"steps": 5, "seed": 1}
    found = ww.studies.sensitivity(
        ww.paper.relaxation, bounds, outcomes=["price_gap"], samples=8, **options
    )
    assert found.total_order.item() > 0
    fit = ww.studies.calibrate(
        ww.paper.relaxation,
        bounds,
        moments=lambda history: history["var_log_price"].values[-1, 1],
        target=[1e-4],
        replicates=2,
        **options,
    )
    assert 0.1 <= fit.parameters["nu"] <= 0.5
    found = ww.studies.sensitivity(
        ww.paper.relaxation, bounds, outcomes=["price_gap"], samples=8, method="morris", **options
    )
    assert found.mu_star.item() > 0
    economy = ww.beyond.networks(agents=2000, graph="regular", seed=1)
    assert ww.theory.relaxation_rate(economy.population, economy.operations[0].network) > 0.1


def dask():
    require_extra("dask", "distributed", "a cluster")
    from distributed import Client

    with Client(processes=False, dashboard_address=None) as client:
        runs = ww.sweep(ww.paper.money, {"nu": [0.1, 0.2]}, steps=3, seed=1, executor=client)
    assert not runs.failed.any()


def explore():
    if "--missing" in sys.argv:
        ww.explore(ww.paper.money, port=0, browser=False)
    from bokeh.client import pull_session

    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    command = [
        sys.executable,
        *["-m", "whatbywhat", "explore", "money", "--port", "0", "--no-browser"],
    ]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    try:
        address = server.stdout.readline().split()[4].rstrip(";")
        assert b"whatbywhat: money" in build_opener(ProxyHandler({})).open(address).read()
        closed, tab = pull_session(url=address), pull_session(url=address)
        closed.close()
        assert tab.connected
        server.send_signal(signal.SIGINT)
        errors = server.communicate(timeout=60)[1]
    finally:
        server.kill()
    assert "Traceback" not in errors, errors


extra, message = sys.argv[1], ""
try:
    {"compile": compile_rules, "studies": studies, "dask": dask, "explore": explore}[extra]()
except ImportError as error:
    message = str(error)
assert f"whatbywhat[{extra}]" in message if "--missing" in sys.argv else not message, message
