"""Exact flows under a Formula, against the built-in indices and SciPy's optimiser."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from support import random_matching

import whatbywhat as ww

pytestmark = pytest.mark.filterwarnings("ignore:the formula:RuntimeWarning")

AGENTS = 300
NU = np.linspace(0.05, 0.9, AGENTS)
FLOWS = {
    "barter": ww.Barter(exact=True),
    "production": ww.Produce(
        [ww.Recipe({0: 0.3, 1: 0.2, 3: 0.1}, 2), ww.Recipe({2: 0.8}, 0)], exact=True
    ),
    "trade": ww.TradeAtRate(3, 1, 1.5, exact=True),
}
FLOWS["best"] = ww.BestOf(*FLOWS.values())
every_flow = pytest.mark.parametrize("flow", FLOWS)


def twins(kind, products):
    """A formula, and the built-in index that it spells out."""
    weights, inside = 1 + np.arange(products) / products, np.arange(products) % 3 != 1
    w, a = (dict(enumerate(one.tolist())) for one in (weights, inside * 1.0))
    return {
        "CES": (ww.Formula("log(sum((p * n) ** nu))", nu=NU), ww.CES(NU)),
        "Cobb-Douglas": (ww.Formula("sum(w * log(n))", w=w), ww.CobbDouglas(weights)),
        "Mixed": (
            ww.Formula(
                "log(sum(a * (p * n) ** nu)) + sum((1 - a) * w * log(n))", nu=NU / 2, w=w, a=a
            ),
            ww.Mixed(NU / 2, inside, weights),
        ),
    }[kind]


def stepped(utility, operation, products=4, spread=1.0):
    n, p = np.exp(np.random.default_rng(1).uniform(-spread, spread, (2, AGENTS, products)))
    before = ww.Population(n, p, utility=utility)
    economy = ww.Economy(before, [operation], seed=1)
    return before, economy.run(1), economy.population.inventories


@every_flow
@pytest.mark.parametrize("kind", ["CES", "Cobb-Douglas", "Mixed"])
@pytest.mark.parametrize(("products", "spread"), [(4, 1e-9), (4, 1e-3), (4, 1), (4, 7), (40, 1)])
def test_they_agree_with_the_built_in_index(flow, kind, products, spread):
    (before, history, found), (_, built_in, expected) = (
        stepped(utility, FLOWS[flow], products, spread) for utility in twins(kind, products)
    )
    assert (np.abs(found - expected) <= 1e-10 * np.maximum(before.inventories, expected)).all()
    assert not np.array_equal(found, before.inventories)
    assert_allclose(history.largest_gain[-1], built_in.largest_gain[-1], 1e-5)


INDICES = {
    "complements": "-log(sum((p * n) ** -2))",
    "close complements": "-log(sum((p * n) ** -12))",
    "nested": "log(sqrt(n[0] ** -1 + (p[1] * n[1]) ** -1) ** -1 + sqrt(p[2] * n[2] + p[3] * n[3]))",
    "a need": "sum(log(n - 0.002))",
    "corners": "sum(log(n + 2))",
    "one linear product": "n[1] + log(n[0] * n[2] * n[3])",
    "wavy": "sum(log(n) + 3 * n ** 8 / (1 + n ** 8))",
}


def index_of(text, n, p):
    return eval(text, {"log": np.log, "sqrt": np.sqrt, "sum": np.sum, "n": n, "p": p})


@every_flow
@pytest.mark.parametrize("name", INDICES)
@pytest.mark.parametrize("spread", [1e-6, 1, 5])
def test_nobody_ends_worse_off(flow, name, spread):
    before, _, after = stepped(ww.Formula(INDICES[name]), FLOWS[flow], spread=spread)
    start = before.satisfaction()
    end = [index_of(INDICES[name], n, p) for n, p in zip(after, before.prices, strict=True)]
    assert (end - start > -1e-12 * (1 + np.abs(start))).all()
    assert name == "wavy" or (end - start).max() > 1e-3 * min(spread, 1) ** 2


@pytest.mark.parametrize("flow", ["barter", "production", "trade"])
@pytest.mark.parametrize("name", sorted(INDICES.keys() - {"wavy"}))
def test_no_other_amount_is_better(flow, name):
    before, _, after = stepped(ww.Formula(INDICES[name]), FLOWS[flow])
    flows = after - before.inventories
    assert np.any(flows, axis=1).mean() > 0.5
    if flow == "barter":
        assert_allclose(flows[random_matching(AGENTS, 1, 1)[0]].sum(axis=1), 0, atol=1e-14)
    for n, p, change in list(zip(before.inventories, before.prices, flows, strict=True))[::5]:
        if not np.any(change):
            continue
        limit = np.min((n[change < 0] - 0.0021) / -change[change < 0])
        best = optimize.minimize_scalar(
            lambda t, n=n, p=p, change=change: -index_of(INDICES[name], n + t * change, p),
            bounds=(0, limit),
            method="bounded",
        )
        assert index_of(INDICES[name], n + change, p) >= -best.fun - 1e-9


def test_a_custom_utility_has_no_exact_flows():
    agents = ww.Population([[1, 2], [2, 1]], [1, 1], utility=ww.CustomUtility(print))
    with pytest.raises(ValueError, match="Formula"):
        ww.Economy(agents, [ww.Barter(exact=True)])
