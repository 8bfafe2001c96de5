"""The page in headless Chromium, against plain runs."""

import shlex
import shutil
import signal
from contextlib import contextmanager
from urllib.parse import urljoin

import numpy as np
import pytest
import xarray as xr
from kinds.shops import town
from numpy.testing import assert_array_equal
from playwright.sync_api import expect, sync_playwright
from support import python_process

import whatbywhat as ww
from whatbywhat._cli import main
from whatbywhat.explorer.model import Model
from whatbywhat.explorer.server import serving

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
MARKUP = "<img src=x onerror='window.ran=1'>$$x$$"

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not CHROMIUM, reason="it needs Chromium, which .ci/run installs"),
]
expect.set_options(timeout=60_000)


@contextmanager
def visiting(address):
    """Nothing may come from elsewhere, and no script may fail."""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page()
        fetched, errors = [], []
        page.on("request", lambda request: fetched.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.set_content(f'<a href="{address}">a link on another page</a>')
        page.get_by_role("link").click()
        yield page
        site = urljoin(address, "/")
        assert [url for url in fetched if not url.startswith((site, "data:"))] == []
        assert errors == []


def click(page, label):
    page.get_by_role("button", name=label, exact=True).click()


def slide(page, slider, *keys):
    for key in keys:
        page.locator(".noUi-handle").nth(slider).press(key)


def sees(page, text):
    expect(page.get_by_text(text).first).to_be_visible()


def plotted(page, title, column):
    script = "([name, column]) => [...Bokeh.documents[0].get_model_by_name(name).data[column]]"
    return np.array(page.evaluate(script, [title, column]), float)


def test_from_the_terminal(tmp_path):
    command = "-m whatbywhat explore money --set rate=0.9 --steps 90 --port 0 --no-browser"
    with python_process(*command.split()) as server:
        address = server.stdout.readline().split()[4].rstrip(";")
        with visiting(address) as page:
            sees(page, "Step 0 with 100 agents")
            slide(page, 1, "ArrowRight", "ArrowRight")
            sees(page, "--set nu=0.12")
            click(page, "Step")
            sees(page, "Step 1 with")
            click(page, "Play")
            sees(page, "Step 90 with")
            sees(page, "Round-off now decides most trades")
            plain = ww.paper.money(nu=0.12, rate=0.9, seed=1).run(90, record=["inequality"])
            assert_array_equal(plotted(page, "Mean log price", "y1"), plain.mean_log_price[:, 2])
            assert_array_equal(plotted(page, "Trade share", "y2")[1:], plain.trade_share[1:, 2])
            assert_array_equal(plotted(page, "Inequality of wealth", "y0"), plain.gini)

            with page.expect_download() as download:
                click(page, "Download history")
            xr.testing.assert_equal(
                xr.load_dataset(download.value.path(), engine="h5netcdf"), plain
            )
            repeat = shlex.split(page.get_by_text("whatbywhat run money").inner_text())
            assert main([*repeat[1:], "--out", str(tmp_path)]) == 0
            xr.testing.assert_equal(xr.load_dataset(tmp_path / "history.nc"), plain)

            click(page, "Pin this run")
            sees(page, "Pinned, in pale")
            click(page, "Reset")
            sees(page, "Step 0 with")
            assert_array_equal(plotted(page, "Inequality of wealth, pinned", "y0"), plain.gini)
            assert len(plotted(page, "Inequality of wealth", "y0")) == 1

            page.get_by_label("steps a second").select_option("5")
            click(page, "Play")
            sees(page, "playing at")
            server.send_signal(signal.SIGINT)
            assert server.wait(60) == 0
        assert server.stderr.read() == ""


def risky(*, nu=0.5, last_step=3, seed):
    def give_up(economy):
        if economy.time == last_step:
            raise KeyError(MARKUP)

    goods = [MARKUP, "iron"]
    agents = ww.Population.random(
        3000, [(1, 2)] * 2, [(1, 1)] * 2, utility=ww.CES(nu), products=goods, seed=seed
    )
    return ww.Economy(agents, [ww.Barter(), ww.Custom(give_up)], seed=seed)


def test_failures_leave_the_page_working_and_labels_stay_text():
    model = Model(risky, {"nu": [0.5, 1.5], "last_step": range(3, 5)}, 1, None, {})
    with serving(model, 0) as address, visiting(address) as page:
        sees(page, "Step 0 with 3,000 agents")
        assert len(plotted(page, "The agents' holdings", "x")) == 1000
        click(page, "Play")
        sees(page, 'KeyError: "<img src=x')
        sees(page, "Step 3 with")
        slide(page, 0, "ArrowRight")
        sees(page, "ValueError: nu")
        click(page, "Play")
        slide(page, 0, "ArrowLeft")
        page.get_by_label("seed").fill("x")
        page.keyboard.press("Enter")
        sees(page, "TypeError: seed")
        page.get_by_label("seed").fill(str(2**60 + 1))
        page.keyboard.press("Enter")
        sees(page, f"history = risky(nu=0.5, last_step=3, seed={2**60 + 1})")
        click(page, "Step")
        expect(page.get_by_text("TypeError")).to_have_count(0)
        assert page.evaluate("window.ran ?? window.MathJax") is None
        assert page.locator("img").count() == 0


def test_an_economy_of_several_kinds():
    model, plain = Model(town, {"spending": [0.1, 0.2]}, 1, 20, {}), town()
    with serving(model, 0) as address, visiting(address) as page:
        sees(page, "Step 0 with 305 agents")
        click(page, "Play")
        sees(page, "Step 20 with")
        assert_array_equal(plotted(page, "sales", "y0")[1:], plain.run(20).sales[1:])
        assert_array_equal(plotted(page, "money", "y0"), plain.history.money)
        page.get_by_label("distribution of").select_option("firms.staff")
        page.wait_for_function(
            "() => Bokeh.documents[0].get_model_by_name('Distribution of firms.staff')"
        )
        sees(page, "Step 20 with")
        staff = plain.populations["firms"].attributes["staff"]
        edges = plotted(page, "Distribution of firms.staff", "x")[::2]
        shares = plotted(page, "Distribution of firms.staff", "y0")[1:-1:2]
        assert_array_equal(shares, np.histogram(staff, edges)[0] / len(staff))


def test_wealth_at_the_agents_prices():
    def lopsided(*, seed):
        ranges, utility = [(1, 2), (1, 9)], ww.CobbDouglas([99, 1])
        agents = ww.Population.random(200, ranges, ranges, utility=utility, seed=seed)
        return ww.Economy(agents, [ww.Barter(exact=True)], seed=seed)

    with serving(Model(lopsided, {}, 1, 20, {}), 0) as address, visiting(address) as page:
        sees(page, "Step 0 with")
        click(page, "Play")
        sees(page, "Warning: wealth is valued at the fundamental prices")
        expect(page.get_by_text("Step 20 with 200 agents", exact=True)).to_be_visible()
        page.get_by_label("value wealth at").select_option("the agents' prices")
        sees(page, "record=[ww.Inequality(prices='agents')]")
        expect(page.get_by_text("Warning")).to_be_hidden()
        first = lopsided(seed=1).population.wealth("agents")
        assert plotted(page, "Inequality of wealth", "y0")[0] == pytest.approx(ww.stats.gini(first))


def test_agents_without_goods():
    def counting(*, seed):
        agents = ww.Population.from_attributes({"money": [-1, 0, 4]})
        return ww.Economy(agents, [ww.Total("all", "money")], world={"all": 0}, seed=seed)

    model = Model(counting, {}, 1, None, {"record": [ww.Inequality("money")]})
    with serving(model, 0) as address, visiting(address) as page:
        sees(page, "Step 0 with 3 agents")
        click(page, "Step")
        sees(page, "Step 1 with 3 agents")
        assert_array_equal(plotted(page, "all", "y0"), [np.nan, 3])
        assert plotted(page, "Inequality of money", "y0") == pytest.approx([10 / 9] * 2)


def test_the_plots_fill_the_window():
    script = """() => Bokeh.documents[0].roots()[3].children.map(
        plot => Bokeh.index.find_one(plot).el.getBoundingClientRect().right)"""
    with serving(Model(ww.paper.money, {}, 1, 20, {}), 0) as address, visiting(address) as page:
        sees(page, "Step 0")
        for width in (1900, 1100, 400):
            page.set_viewport_size({"width": width, "height": 900})
            page.wait_for_function(f"Math.abs(Math.max(...({script})()) - {width}) < 30")
