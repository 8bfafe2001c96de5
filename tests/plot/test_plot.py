"""What the views draw."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from support import busy_economy

import whatbywhat as ww

LABELS = ["$\\bad{$", "_hidden", "US$ or CA$"]


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def economy():
    busy = busy_economy(50)
    start = busy.population
    named = ww.Population(start.inventories, start.prices, utility=start.utility, products=LABELS)
    economy = ww.Economy(named, busy.operations, seed=1)
    economy.run(5, record=["spreads"])
    return economy


@pytest.mark.parametrize("view", ["prices", "trade_shares", "spreads", "market", "inventories"])
def test_axes_are_labelled_and_labels_stay_text(economy, ax, view):
    subject = economy.population if view == "inventories" else economy.history
    assert getattr(ww.plot, view)(subject, ax=ax) is ax
    texts = [ax.xaxis.label, ax.yaxis.label, *ax.get_legend().get_texts()]
    assert all(text.get_text() and not text.get_parse_math() for text in texts)
    assert any("_hidden" in text.get_text() for text in texts)
    ax.figure.savefig(io.BytesIO())


def test_lines_hold_the_history(economy, ax):
    history = economy.history
    close, fair = ww.plot.market(history, ax=ax).lines
    assert_allclose(np.exp(close.get_ydata()), history.closing_price)
    assert_array_equal(fair.get_ydata(), history.log_fundamental_price[:, 1])
    ax.clear()
    assert_array_equal(
        ww.plot.prices(history, 2, ax=ax).lines[0].get_ydata(), history.mean_log_price[:, 2]
    )


@pytest.mark.parametrize("first", [(1, 1), (1, 2)])
def test_many_agents_become_a_density(ax, first):
    economy = ww.paper.relaxation(agents=20_000, inventories=[first, (4, 5)], seed=1)
    ww.plot.inventories(economy.population, ax=ax)
    assert ax.collections[0].get_array().sum() == 20_000


def test_a_constant_price_is_drawn_flat(ax):
    ww.plot.prices(ww.beyond.credit(seed=1).run(50), ax=ax)
    assert ax.get_ylim() == (-0.05, 0.05)


def test_many_products_stay_readable():
    figure = ww.plot.overview(busy_economy(50, 40).run(3, record=["spreads"]))
    assert [len(ax.lines) for ax in figure.axes] == [
        2,
        2,
        2,
        6,
        6,
        1,
        1,
        1,
        1,
    ]  # and credit, herding


def test_mistakes(ax):
    history = ww.paper.relaxation(seed=1).run(1)
    for call, message in [
        (lambda: ww.plot.spreads(history, ax=ax), "record="),
        (lambda: ww.plot.market(history, ax=ax), "MarketMaker"),
        (lambda: ww.plot.prices(history, "jj", ax=ax), "did you mean 'j'"),
        (lambda: ww.plot.prices(history.expand_dims("nu"), ax=ax), "select one by nu"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_views_of_wealth_keep_labels_as_text():
    ranges, labels = [(1, 9)] * 2, np.resize(["_a", "$b^$"], 5000)
    people = ww.Population.random(
        5000, ranges, ranges, utility=ww.CES(0.5), seed=1, attributes={"kind": labels}
    )
    economy = ww.Economy(people, [ww.Shock(0, 0.2), ww.Barter()], seed=1)
    economy.run(5, record=["inequality", "satisfaction", "volumes"], by="kind")
    taxed = economy.branch(operations=[*economy.operations, ww.Tax(0.1)]).run(5)
    history, figure = economy.run(5), Figure()
    gini = ww.plot.lorenz({"$x^$": economy.population}, ax=figure.add_subplot()).get_legend()
    assert gini.get_texts()[0].get_text() == f"$x^$ (Gini {history.gini[-1].item():.2f})"
    tail = ww.plot.wealth_distribution(economy.population, ax=figure.add_subplot()).lines[0]
    assert tail.get_ydata()[[0, -1]].tolist() == [1 / 5000, 1]
    gap = ww.plot.counterfactual(taxed, history, ax=figure.add_subplot())
    assert gap.lines[1].get_ydata()[-1] == taxed.gini[-1] < history.gini[-1]
    overview = ww.plot.overview(history)
    assert len(overview.axes) == 7
    for drawn in (figure, overview):
        drawn.draw_without_rendering()


@pytest.fixture(scope="module")
def swept():
    grid = {"nu": [0.1, 0.2], "exact": [False, True]}
    return ww.sweep(ww.paper.money, grid, steps=4, replicates=2, seed=1)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda runs: ww.plot.bands(runs.isel(replicate=0), "trades"), "has no replicates"),
        (lambda runs: ww.plot.bands(runs, "trades", by="mu"), "does not vary with 'mu'"),
        (lambda runs: ww.plot.bands(runs, "trade_share"), "must vary with the step or one"),
        (lambda runs: ww.plot.bands(runs, "trade"), "did you mean 'trades'"),
        (lambda runs: ww.plot.counterfactual(runs, runs, "trades"), "one number a step"),
        (lambda runs: ww.plot.phase_diagram(runs, "trades"), "must vary with two parameters"),
        (lambda runs: ww.plot.phase_diagram(runs, "trades", x="mu"), "does not vary 'mu'"),
        (lambda runs: ww.plot.indices(runs), "holds no indices"),
        (lambda runs: ww.plot.inequality(runs.isel(nu=0, exact=0, replicate=0)), "inequality"),
    ],
)
def test_a_view_says_what_it_lacks(swept, draw, message):
    with pytest.raises(ValueError, match=message):
        draw(swept)


def test_a_phase_diagram_of_points_with_text():
    runs = ww.sweep(
        ww.beyond.networks,
        pd.DataFrame({"graph": ["ring", "lattice", "ring"], "nu": [0.1, 0.2, 0.3]}),
        steps=2,
        seed=1,
        outcomes=["price_variance"],
    )
    ax = ww.plot.phase_diagram(runs, "price_variance", "graph", "nu", ax=Figure().add_subplot())
    assert [label.get_text() for label in ax.get_xticklabels()] == ["lattice", "ring"]
    assert_allclose(ax.collections[0].get_offsets(), [[1, 0.1], [0, 0.2], [1, 0.3]])
    assert_allclose(ax.collections[0].get_array(), runs.price_variance[:, 0])
