"""Indices of satisfaction that are given as text."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import fingerprint

import whatbywhat as ww
from whatbywhat.population.population import records_of

CES = "log(sum((p * n) ** nu))"
NU = np.linspace(0.1, 0.9, 301)
PAIRS = {
    "CES": (ww.Formula(CES, nu=0.1), ww.CES(0.1)),
    "CES by agent": (ww.Formula(CES, nu="nu"), ww.CES(NU)),
    "with exp": (ww.Formula("log(sum(exp(log(p * n) / 2)))"), ww.CES(0.5)),
    "with sqrt": (ww.Formula("2 * log(sqrt(sum(sqrt(p * n))))"), ww.CES(0.5)),
    "a power of a square": (ww.Formula("log(sum(((p * n) ** 2) ** nu))", nu=0.2), ww.CES(0.4)),
    "a root of a square": (ww.Formula("log(sum(sqrt((p * n) ** 2) ** 0.3))"), ww.CES(0.3)),
    "Cobb-Douglas": (
        ww.Formula("log(prod(n ** w))", w={"a": 1, "b": 2, 2: NU}),
        ww.CobbDouglas(np.column_stack([NU * 0 + 1, NU * 0 + 2, NU])),
    ),
    "Mixed": (
        ww.Formula("log(n['a'] ** nu + (p[1] * n[1]) ** nu) - -log(n[2] ** 2)", nu=0.3),
        ww.Mixed(0.3, ["a", "b"], {"c": 2}),
    ),
}
OPERATIONS = [
    ww.Produce([ww.Recipe({"a": 0.9}, "b"), ww.Recipe({"a": 0.3, "b": 0.3}, "c")]),
    ww.MarketMaker("b", "a", price=1, beliefs=ww.Speculation(0, 0.1)),
    ww.BestOf(ww.TradeAtRate("c", "a", 1.1), ww.Barter()),
    ww.Barter(),
]


def people(utility):
    ranges, products = [(0.5, 2)] * 3, ["a", "b", "c"]
    options = {"products": products, "seed": 1, "attributes": {"nu": NU}}
    return ww.Population.random(301, ranges, ranges, utility=utility, **options)


@pytest.mark.parametrize("case", PAIRS)
def test_it_equals_the_built_in_index(case):
    given, built_in = (ww.Economy(people(u), OPERATIONS, seed=1) for u in PAIRS[case])
    assert_allclose(given.population.satisfaction(), built_in.population.satisfaction(), 0, 1e-13)
    means = [
        economy.run(4, record=["satisfaction"]).mean_satisfaction for economy in (given, built_in)
    ]
    assert_allclose(*means, rtol=1e-10)
    assert_allclose(given.population.inventories, built_in.population.inventories, rtol=1e-10)


def test_a_scenario_and_a_checkpoint(tmp_path):
    (tmp_path / "s.toml").write_text(f"""operations = [{{ type = "Barter" }}]
utility = {{ type = "Formula", text = "{CES}", nu = {{ uniform = [0.2, 0.4] }} }}
population = {{ agents = 9001, inventories = [[1, 2], [1, 2]], prices = [[1, 1], [1, 2]] }}""")
    whole, broken = (ww.Scenario(tmp_path / "s.toml")(seed=1) for _ in range(2))
    whole.run(6)
    broken.run(3, checkpoint=tmp_path / "c.npz")
    resumed = ww.Economy.load(tmp_path / "c.npz", threads=1)
    resumed.run(3)
    assert fingerprint(resumed) == fingerprint(whole)


@pytest.mark.parametrize(
    ("text", "message"),
    [("log(sum(n ** 0.5))", "not scale invariant"), ("log(sum((p * n) ** 2))", "wrong curvature")],
)
def test_a_doubtful_index_gives_a_warning(text, message):
    with pytest.warns(RuntimeWarning, match=message):
        economy = ww.Economy(people(ww.Formula(text)), [ww.Barter()], seed=1)
    assert economy.run(3, until_gain=1e-9).equilibrium == 0


def test_an_index_that_fails_in_a_run_says_where():
    with pytest.warns(RuntimeWarning, match="scale invariant"):
        economy = ww.Economy(people(ww.Formula("sum(log(n - 0.4))")), [ww.Decay(0.1), ww.Barter()])
    with pytest.raises(ValueError, match=r"must rise with product .* for agent \d+ at step \d+"):
        economy.run(50)


@pytest.mark.parametrize(
    "text",
    [
        "__import__('pathlib').Path('PATH').touch()",
        "open('PATH', 'w')",
        "log(n[0]) + (lambda: open('PATH', 'w'))()",
        "n[\"__import__('pathlib').Path('PATH').touch()\"]",
        "[open('PATH', 'w') for _ in n]",
        'f\'{open("PATH", "w")}\'',
        "log(n[0]); open('PATH', 'w')",
        "1) or open('PATH', 'w'",
        "n.__class__",
        "(x := n[0])",
        "log(n[0]) * 9 ** 9 ** 9 ** 9",
        "log(n[0]) * (-8) ** 0.5",
        "log(n[0]) / (n[1] - n[1])",
        "-" * 1500 + "n[0]",
        "n ^ 2",
        "log(n)",
        "sum(2)",
        "log(n[7])",
        "log(m[0])",
        "",
    ],
    ids=lambda text: text[:25],
)
def test_text_is_never_executed(text, tmp_path):
    with pytest.raises(ValueError, match="formula"):
        people(ww.Formula(text.replace("PATH", (tmp_path / "made").as_posix())))
    assert not list(tmp_path.iterdir())


def derivatives_of(text, held, **parameters):
    agents = ww.Population(held, np.ones(len(held[0])), utility=ww.Formula(text, **parameters))
    return agents.satisfaction(), *agents.utility._derivatives(records_of(agents), slice(None))  # noqa: SLF001


@pytest.mark.parametrize(
    "part",
    [
        "sqrt(w) * log(n[0])",
        "w ** 0.5 * n[1] + w ** 0 + w ** w + w ** 70",
        "(w * n[0]) ** 0.3",
        "sqrt(w * n[0] + w * n[1])",
        "0 ** (w + n[0])",
        "(w - 5) ** (0 * n[0] + 65) * 1e-46 + (w - 5) ** w / 1e3",
        "n[0] ** n[1] + exp(-n[0] / (1 + n[1]) ** 2) + log(n[0] + n[1]) ** 3",
        "1e-3 * (n[0] - 2) ** 2 * log(n[1]) + (1e-320 * w) ** 0.01",
    ],
)
def test_derivatives_equal_numerical_ones_also_at_a_base_of_zero(part):
    held, weights = [[2.0, 1.0], [3.0, 1.5]], [0, 4]
    text = f"9 * log(n[0] * n[1]) + {part}"
    for n, w, value, gradient, hessian in zip(
        held, weights, *derivatives_of(text, held, w=weights), strict=True
    ):

        def index(*n, w=w):
            return eval(text, vars(mpmath) | {"n": n, "w": mpmath.mpf(w)})

        def scaled(*orders, n=n):
            with mpmath.workdps(100):
                return float(mpmath.diff(index, n, orders)) * np.prod(np.power(n, orders))

        assert value == pytest.approx(scaled(0, 0), 1e-12)
        assert_allclose(gradient, [scaled(1, 0), scaled(0, 1)], 1e-12)
        expected = [[scaled(2, 0), scaled(1, 1)], [scaled(1, 1), scaled(0, 2)]]
        assert_allclose(-hessian, expected, 1e-11, 1e-13)


def nested(levels):
    return "sum(log(n + " * levels + "n" + "))" * levels


def test_nested_sums_take_few_instructions():
    held, inner = np.array([[1.0, 2, 3], [3, 2, 2]]), 0
    for level in range(12):
        inner = np.log(held + (inner if level else held)).sum(axis=1, keepdims=True)
    assert_allclose(derivatives_of(nested(12), held)[0], inner.ravel(), 1e-13)


def test_a_formula_that_is_too_large_is_refused():
    text = " * ".join(f"prod(sum(n) + {k} * n)" for k in range(1, 30))
    with pytest.raises(ValueError, match="derivatives are too large"):
        derivatives_of(text, np.ones((2, 32)))


STRUCTURED = {
    "one sum": "log(sum((p * n) ** 0.4))",
    "complements": "-log(sum((p * n) ** -2))",
    "no outer function": "log(prod(n ** (1 + a)))",
    "a flat product": "sum(a * n + (1 - a) * log(n))",
    "convex": "log(sum((p * n) ** (0.5 + a)))",
    "convex outside": "sum(sqrt(p * n)) ** 4",
    "two sums": "log(sum(a * (p * n) ** 0.2)) + log(sum((1 - a) * (p * n) ** 0.6))",
    "nested": "-log(sum(a * sqrt(p * n)) ** -2 + sum((1 - a) * sqrt(p * n)) ** -2)",
    "a product of sums": "sum(sqrt(p * n)) * sum(a * log(1 + n)) * n[0] ** 0.1",
}


@pytest.mark.filterwarnings("ignore:the formula:RuntimeWarning")
@pytest.mark.parametrize("name", STRUCTURED)
@pytest.mark.parametrize("products", [3, 13, 32])
def test_sums_give_what_the_full_hessian_gives(name, products):
    def run(text):
        utility = ww.Formula(text, a={k: k % 2 for k in range(products)}, zero=np.zeros(101))
        ranges = [(0.5, 2)] * products
        agents = ww.Population.random(101, ranges, ranges, utility=utility, seed=1)
        recipe = ww.Produce([ww.Recipe({0: 0.3, 1: 0.3}, 2)])
        economy = ww.Economy(agents, [ww.Barter(), recipe, ww.TradeAtRate(2, 0, 1.1)], seed=1)
        economy.run(1)
        rank = utility._programs(records_of(agents).products, columns_of(agents)).rank  # noqa: SLF001
        return economy.population.inventories, rank

    def columns_of(agents):
        return agents.utility._columns(records_of(agents).products, len(agents))  # noqa: SLF001

    # Terms that change nothing, but have too many sums.
    hiding = " + ".join(f"exp(zero * sqrt(n[0] + {k} * n[1]))" for k in range(1, 6))
    (found, rank), (expected, none) = run(STRUCTURED[name]), run(f"{STRUCTURED[name]} + {hiding}")
    assert none == 0
    assert rank > 0 or products == 3
    assert_allclose(found, expected, 1e-9)


@pytest.mark.parametrize("mixed", [False, True])
def test_a_few_sums_take_many_products(mixed):
    inside = np.arange(300) % 3 != 0 if mixed else np.ones(300, bool)
    text = "log(sum(a * (p * n) ** 0.3)) + sum((1 - a) * log(n))"
    formula = ww.Formula(text, a=dict(enumerate(inside * 1.0)))
    found, expected = (
        ww.Economy(
            ww.Population.random(40, [(1, 2)] * 300, [(1, 2)] * 300, utility=utility, seed=1),
            [ww.Barter()],
            seed=1,
        )
        for utility in (formula, ww.Mixed(0.3, inside))
    )
    found.run(3), expected.run(3)
    assert_allclose(found.population.inventories, expected.population.inventories, 1e-10)


def test_a_formula_without_structure_says_why_its_products_are_limited():
    with pytest.raises(ValueError, match=r"no function of at most 4 sums .* at most 32 products"):
        derivatives_of("sum(log(n + sum(n)))", np.ones((2, 33)))


@pytest.mark.parametrize("products", [2, 5, 40])
def test_a_market_under_a_formula_is_that_under_the_built_in_index(products):
    def closes(utility):
        ranges = [(1, 2)] * products
        agents = ww.Population.random(200, ranges, ranges, utility=utility, seed=1)
        maker = ww.MarketMaker(1, 0, price=1.2, beliefs=ww.OwnPrices())
        return ww.Economy(agents, [maker], seed=1).run(3).closing_price

    assert_allclose(closes(ww.Formula("log(sum((p * n) ** 0.3))")), closes(ww.CES(0.3)), 1e-12)
