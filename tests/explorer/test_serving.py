"""The explorer without a browser: its controls, its thread, and whom it serves."""

import http.client
import os
import threading
from contextlib import closing
from urllib.parse import urlsplit

import pytest
import xarray as xr
from support import DATA, wait_until

import whatbywhat as ww
from whatbywhat._cli import main
from whatbywhat._cli.sources import EXPERIMENTS
from whatbywhat.explorer.controls import controls_of
from whatbywhat.explorer.model import Model
from whatbywhat.explorer.server import serving
from whatbywhat.explorer.simulation import MOST_POINTS, Simulation

SOURCES = EXPERIMENTS | {k: ww.Scenario(DATA / f"format-{k}/scenario.toml") for k in "12"}


def played(model):
    simulation = Simulation(model, lambda: None)
    try:
        simulation.play(True)
        wait_until(lambda: simulation.frame.step == model.steps or simulation.frame.message)
        assert simulation.frame.message == ""
        return simulation.frame
    finally:
        simulation.close(wait=True)


@pytest.mark.parametrize("name", SOURCES)
def test_the_controls_start_at_the_defaults(name):
    frame = played(Model(SOURCES[name], None, 7, 5, {}))
    xr.testing.assert_equal(frame.history, SOURCES[name](seed=7).run(5, record=["inequality"]))
    titles = {panel.title for panel in frame.panels}
    assert {"Mean log price", "Inequality of wealth", "The agents' holdings"} <= titles
    assert ("Closing price" in titles) == ("closing_price" in frame.history)
    assert ("Variance of log prices" in titles) == ("Barter" in frame.history.parameters)


def test_a_long_run_keeps_little_and_can_be_repeated():
    model = Model(ww.paper.money_from_shocks, {"agents": [10]}, 1, 200_001, {})
    frame, names = played(model), {"money_from_shocks": ww.paper.money_from_shocks}
    assert frame.history.sizes["step"] < 5 * MOST_POINTS
    assert MOST_POINTS // 3 <= len(frame.panels[0].x) <= MOST_POINTS + 1
    exec(model.repeating(frame.settings, frame.step, frame.every, frame.recording), names)
    xr.testing.assert_equal(names["history"], frame.history.sel(step=frame.panels[0].x))


def test_a_factory_may_return_a_branch():
    def late_tax(*, tax=0.1, seed):
        economy = ww.paper.steady_state(seed=seed)
        economy.run(20)
        return economy.branch(operations=[*economy.operations, ww.Tax(tax)])

    frame = played(Model(late_tax, None, 1, 30, {}))
    assert frame.first_step == 20
    xr.testing.assert_equal(frame.history, late_tax(seed=1).run(10, record=["inequality"]))


def test_an_own_measure_gets_a_plot():
    most = ww.Probe("most", lambda population: population.inventories.max(axis=0))
    frame = played(Model(ww.paper.relaxation, {}, 1, 3, {"record": [most]}))
    (panel,) = (panel for panel in frame.panels if panel.up == "most")
    assert [line.label for line in panel.lines] == ["most[0]", "most[1]"]


def test_what_the_controls_offer():
    given = {"nu": (0.2, 0.6), "agents": (10, 20), "exact": [True, False], "rate": range(3)}
    nu, agents, exact, _ = controls_of(ww.paper.money, given).values()
    assert (nu.values[0], nu.values[nu.start], nu.values[-1]) == (0.2, 0.4, 0.6)
    assert agents.values == list(range(10, 21))
    assert (exact.is_slider, exact.values[exact.start]) == (False, False)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"parameters": {"mu": (0, 1)}}, "no parameter 'mu'"),
        ({"parameters": {"nu": (1, 0)}}, "low end below"),
        ({"parameters": {"nu": []}}, "offers no value"),
        ({"parameters": {"nu": 0.5}}, "must be"),
        ({"parameters": {"seed": (1, 5)}}, "own control for the seed"),
        ({"factory": lambda size, seed: None}, "size"),
        ({"record": ["gini"]}, "gini"),
        ({"port": 70_000}, "port"),
    ],
)
def test_mistakes_are_refused_at_once(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ww.explore(**{"factory": ww.paper.money, "browser": False} | arguments)


def test_it_serves_its_own_origin_alone(capsys):
    with serving(Model(ww.paper.money, None, 1, None, {}), 0) as address:
        place = urlsplit(address)

        def status(path, **headers):
            with closing(http.client.HTTPConnection(place.hostname, place.port)) as connection:
                connection.request("GET", path, headers=headers)
                return connection.getresponse().status

        assert place.hostname == "127.0.0.1"
        assert status("/") == status("/", Host=f"localhost:{place.port}") == 200
        for path in ("/", "/ws", "/history/x"):
            assert status(path, Origin="http://other.invalid") == 403
            assert status(path, Host="other.invalid") == 403
            assert status(path, **{"Sec-Fetch-Site": "cross-site"}) == 403
        link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
        assert (status(place.path, **link), status("/", **link)) == (200, 403)
        assert status(place.path[:-2] + "/", **link) == 403
        assert status(place.path, **link | {"Sec-Fetch-Dest": "iframe"}) == 403
        assert status(place.path, **link, Host="other.invalid") == 403
        assert status("/history/x") == 404
        assert main(["explore", "money", "--no-browser", "--port", str(place.port)]) == 2
        assert f"port {place.port} (Address already in use)" in capsys.readouterr().err


def priority():
    return os.nice(0) if hasattr(os, "nice") else None


def test_a_closed_page_is_not_notified_and_a_run_has_the_usual_priority():
    building, may_end, notices, priorities = threading.Event(), threading.Event(), [], []

    def slow(seed):
        if threading.current_thread() is not threading.main_thread():
            priorities.append(priority())
            building.set()
            may_end.wait()
        return ww.paper.relaxation(seed=seed)

    simulation = Simulation(Model(slow, {}, 1, None, {}), lambda: notices.append(1))
    building.wait()
    simulation.close()
    may_end.set()
    simulation.close(wait=True)
    assert (notices, priorities) == ([], [priority()])
