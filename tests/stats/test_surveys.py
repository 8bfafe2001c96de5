"""Weighted rows, who moved, and the pictures of replicates."""

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal

import whatbywhat as ww

NAMES, GOODS = ["Ada", "Bo", "Cy", "Di"], ["wheat", "iron"]
HELD = np.array([[1.0, 2], [3, 1], [2, 2], [9, 4]])
NU, WEIGHTS = np.array([0.2, 0.4, 0.6, 0.8]), pd.Series({"Di": 1, "Cy": 0, "Bo": 2, "Ada": 5})


def survey(utility=None):
    columns = {"products": GOODS, "names": NAMES, "attributes": {"risk": NU, "w": WEIGHTS}}
    return ww.Population(HELD, HELD[::-1], utility=utility or ww.CES(0.5), **columns)


@pytest.mark.parametrize("weights", ["w", WEIGHTS, [5, 2, 0, 1]])
def test_rows_are_drawn_by_their_weights(weights):
    sources = survey().resample(8000, weights=weights, seed=1).attributes["source"]
    counts = np.bincount(sources)
    assert counts[2] == 0
    assert scipy.stats.chisquare(counts[[0, 1, 3]], [5000, 2000, 1000]).pvalue > 1e-3
    assert_array_equal(
        survey().resample(50, weights="w", seed=1).attributes["source"], sources[:50]
    )
    assert (survey().resample(50, weights="w", seed=2).attributes["source"] != sources[:50]).any()


@pytest.mark.parametrize("agents", [2, 4, 9])
@pytest.mark.parametrize(
    "utility",
    [
        ww.CES(NU),
        ww.CES("risk"),
        ww.CobbDouglas([1, 3]),
        ww.CobbDouglas(pd.DataFrame(HELD, NAMES, GOODS).iloc[::-1, ::-1]),
        ww.Mixed(NU, HELD < 3, HELD),
        ww.Formula("a * sum(w * log(n))", a=NU, w={"wheat": "risk", "iron": 1 / NU}),
    ],
    ids=repr,
)
def test_a_copy_has_all_that_its_source_had(utility, agents):
    rows = survey(utility)
    once = rows.resample(agents, seed=1)
    twice = once.resample(agents, seed=2)
    for drawn, name in ((once, "source"), (twice, "earlier_source")):
        sources = drawn.attributes[name]
        assert_array_equal(drawn.inventories, HELD[sources])
        assert_array_equal(drawn.attributes["risk"], NU[sources])
        assert_allclose(drawn.satisfaction(), rows.satisfaction()[sources])


def test_a_custom_utility_knows_copies_by_their_sources():
    def derivatives(held, prices, agents):
        weights = HELD[agents]
        return weights / held, -np.eye(2) * (weights / held**2)[:, None]

    ends = []
    for utility in (ww.CustomUtility(derivatives), ww.CobbDouglas(HELD)):
        economy = ww.Economy(survey(utility).resample(20, seed=1), [ww.Barter()], seed=1)
        ends.append(economy.run(3).mean_log_price)
    assert_allclose(*ends, atol=1e-12)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, -1, 1, 1], "'Bo' .* has -1"),
        (WEIGHTS.where(WEIGHTS > 0), "'Cy' .* has none"),
        (WEIGHTS.where(WEIGHTS > 0).astype("Int64"), "'Cy' .* has none"),
        ([1, 1, 1, None], "'Di' .* has none"),
        (WEIGHTS.drop("Di"), "none for agent 'Di'"),
        ([0] * 4, "all zero, from agent 'Ada'"),
        ([1, 2], "each of 4 agents"),
    ],
)
def test_bad_weights(weights, message):
    with pytest.raises(ValueError, match=message):
        survey().resample(10, weights=weights, seed=1)
    with pytest.raises(ValueError, match=message):
        ww.stats.gini(pd.Series(HELD[:, 0], NAMES), weights=weights)


def test_a_weight_counts_as_copies():
    values, copies = pd.Series(HELD[:, 0], NAMES), np.repeat(HELD[:, 0], [5, 2, 0, 1])
    assert_allclose(ww.stats.gini(values, WEIGHTS * 1e307), ww.stats.gini(copies))
    agents, held = ww.stats.lorenz_curve(copies)
    assert_allclose(np.interp(agents, *ww.stats.lorenz_curve(values, WEIGHTS)), held)


def test_a_new_product_in_few_hands():
    made = survey().with_product("steel", [0, 0, 8, 0], floor=ww.Relative(0.9))
    assert_array_equal(made.inventories, np.column_stack([HELD, [1.8, 1.8, 8, 1.8]]))
    assert_allclose(made.prices[:, 2], 15 / 13.4)
    assert survey().with_product("steel", 0, floor=0.5).inventories[:, 2].tolist() == [0.5] * 4
    with pytest.raises(ValueError, match="'Bo'.* give floor="):
        survey().with_product("steel", [1, 0, 1, 1])


def test_mobility():
    tied = np.arange(10_001) // 3000
    assert_array_equal(ww.stats.mobility(tied, tied), np.eye(5))
    assert_allclose(ww.stats.mobility(0 * tied, np.arange(10_001)), 0.2, atol=0.03)
    before = pd.Series(range(6), list("abcdef"))
    moves = ww.stats.mobility(before, ((before + 2) % 6)[::-1], 3)
    assert_array_equal(moves, [[0, 1, 0], [0, 0, 1], [1, 0, 0]])
    cells = {text.get_position(): text.get_text() for text in ww.plot.mobility(moves).texts}
    assert (cells[2, 1], cells[1, 2]) == ("100%", "0%")
    with pytest.raises(ValueError, match="the same agents"):
        ww.stats.mobility([1, 2, 3], [1, 2], 2)


def taxed(*, tax, seed):
    return ww.beyond.wealth(agents=50, tax=tax, seed=seed)


def band_at(ax, x):
    points = ax.collections[-1].get_paths()[0].vertices
    return np.unique(points[points[:, 0] == x, 1])


OPTIONS = {"steps": 9, "replicates": 4, "seed": 1, "record": ["inequality"]}


def test_bands():
    runs = ww.sweep(taxed, {"tax": [0.0, 0.1]}, **OPTIONS)
    runs["gini"][1, 0] = np.nan  # as if it had failed
    low, middle, high = np.quantile(runs.gini[1, 1:, -1], [0.05, 0.5, 0.95])
    for result, by, x in ((runs, "tax", 9), (runs, None, 9), (runs.isel(step=-1), None, 0.1)):
        ax = ww.plot.bands(result, "gini", by=by)
        assert_allclose(ax.lines[-1].get_xydata()[-1], [x, middle])
        assert_allclose(band_at(ax, x), [low, high])
    points = ww.sweep(taxed, pd.DataFrame({"tax": [0.0, 0.1]}), **OPTIONS)
    assert ww.plot.bands(points, "gini", by="tax").get_legend().texts[1].get_text() == "tax = 0.1"
    with pytest.raises(ValueError, match="select from"):
        ww.plot.bands(runs, "top_share")


def test_the_effect_of_a_policy_has_students_interval():
    runs = ww.sweep(taxed, {"tax": [0.0, 0.1]}, common_seeds=True, **OPTIONS)
    seeds = runs.run_seed[0].values
    lists = [[taxed(tax=t, seed=s).run(9, record=["inequality"]) for s in seeds] for t in (0.1, 0)]
    law = scipy.stats.ttest_rel(runs.gini[1, :, -1], runs.gini[0, :, -1]).confidence_interval()
    for pair in (lists, (runs.sel(tax=0.1), runs.sel(tax=0))):
        assert_allclose(band_at(ww.plot.counterfactual(*pair), 9), law, rtol=1e-5)
    with pytest.raises(ValueError, match="not paired"):
        ww.plot.counterfactual(lists[0], lists[1][::-1])
    with pytest.raises(ValueError, match="at least two pairs"):
        ww.plot.counterfactual(lists[0][:1], lists[1][:1])
