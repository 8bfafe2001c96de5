"""Statistics and figures in the cases where a plausible number would be wrong."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import whatbywhat as ww


def test_ties_invent_no_persistence():
    before, after = np.random.default_rng(1).geometric(0.5, (2, 50_000))
    with pytest.warns(RuntimeWarning, match="in a tie that spans several classes"):
        assert_allclose(ww.stats.mobility(before, after), 0.2, atol=0.01)


def test_a_tie_is_shared_between_its_classes():
    moves = ww.stats.mobility([1, 2, 2, 3], [1, 2, 4, 3], classes=2)
    assert_allclose(moves, [[0.75, 0.25], [0.25, 0.75]])


def test_the_weighted_gini_takes_debts():
    worth, weights = np.array([-2.0, 0, 5, 20]), [1, 2, 3, 1]
    everybody = np.repeat(worth, weights)
    expected = np.abs(everybody[:, None] - everybody).mean() / 2 / everybody.mean()
    assert ww.stats.gini(worth, weights) == pytest.approx(expected)
    with pytest.raises(ValueError, match="not positive"):
        ww.stats.gini([-2, 1, 1])


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, size: 1e6 + rng.normal(size=size),
        lambda rng, size: -1e12 + rng.uniform(size=size),
        lambda rng, size: rng.pareto(0.3, size),
        lambda rng, size: np.append(1 + 1e-9 * rng.normal(size=size), 1e30),
        lambda rng, size: np.full(size, 0.1),
        lambda rng, size: rng.normal(size=size),
    ],
)
def test_recorded_quantiles_are_within_their_share_of_the_spread(draw):
    values = draw(np.random.default_rng(1), 50_000)
    economy = ww.Economy(ww.Population.from_attributes({"x": values}), [])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "x_gini is NaN")
        found = economy.run(0, record=[ww.Inequality("x")]).x_quantile[0]
    exact = np.quantile(values, found["quantile"])
    assert_allclose(found, exact, rtol=0, atol=0.004 * np.ptp(exact))


def settling(seed, nu=0.3):
    agents = ww.Population.random(10, [(1, 2)] * 2, [(1, 2)] * 2, utility=ww.CES(nu), seed=seed)
    return ww.Economy(agents, [ww.Barter()], seed=seed)


@pytest.mark.parametrize("every", [1, 4])
def test_a_run_that_settled_keeps_its_last_value_in_the_bands(every):
    options = {"steps": 400, "every": every, "until_gain": 1e-6, "record": ["inequality"]}
    runs = ww.sweep(settling, {"nu": [0.3]}, replicates=12, seed=1, **options)
    singles = [settling(seed).run(**options).gini for seed in runs.run_seed.values.ravel()]
    steps, medians = ww.plot.bands(runs, "gini").lines[0].get_data()
    expected = [
        np.median([one.sel(step=step, method="ffill") for one in singles]) for step in steps
    ]
    assert_allclose(medians, expected)
    assert steps[-1] == runs.settled_step.max() > runs.settled_step.min()
    with pytest.warns(UserWarning, match="settled before step"):
        ww.plot.bands(runs.isel(step=-1), "gini", by="nu")


def test_bands_say_if_runs_are_missing_at_a_step():
    runs = ww.sweep(settling, {}, steps=3, replicates=3, seed=1)
    runs["largest_gain"][0, 2] = np.nan
    with pytest.warns(UserWarning, match="1 of the runs have no largest_gain at step 2"):
        ww.plot.bands(runs, "largest_gain")


def test_labels_tell_close_values_apart():
    runs = ww.sweep(settling, {"nu": [0.3001, 0.3004]}, steps=1, replicates=2, seed=1)
    legend = ww.plot.bands(runs, "largest_gain", by="nu").get_legend()
    assert [text.get_text() for text in legend.texts[:2]] == ["nu = 0.3001", "nu = 0.3004"]
    cells = runs.isel(replicate=0, drop=True)
    ticks = ww.plot.phase_diagram(cells, "largest_gain", "nu").get_xticklabels()
    assert [text.get_text() for text in ticks] == ["0.3001", "0.3004"]


def test_a_sweeps_replicates_may_be_listed_for_a_counterfactual():
    runs = ww.sweep(settling, {"nu": [0.2, 0.4]}, steps=2, replicates=3, seed=1, common_seeds=True)
    policy, baseline = runs.isel(nu=1), runs.isel(nu=0)
    listed = [[one.isel(replicate=k) for k in range(3)] for one in (policy, baseline)]
    drawn = ww.plot.counterfactual(*listed, "largest_gain").lines[0].get_ydata()
    assert_allclose(drawn, (policy.largest_gain - baseline.largest_gain).mean("replicate"))


def unequal(nu):
    held = np.random.default_rng(1).lognormal(0, 2, (200, 1)) * [1, 1]
    return ww.Population(held, [1, 1], utility=ww.CES(nu))


@pytest.mark.parametrize("nu", [0.8, 0.9])
def test_an_unstable_economy_of_unequal_agents_has_no_rate(nu):
    with pytest.warns(RuntimeWarning, match="does not fall to 0"):
        assert ww.theory.relaxation_rate(unequal(nu), exact=True) == 0


@pytest.mark.parametrize("exact", [False, True])
def test_the_rate_of_relaxation_warns_where_its_theory_fails(exact):
    with pytest.warns(RuntimeWarning, match="does not hold for agents this unequal"):
        ww.theory.relaxation_rate(unequal(0.7), exact=exact)


@pytest.mark.parametrize(
    ("utility", "learning", "cause"),
    [
        (ww.CobbDouglas([0.6, 0.4]), "gradient", "even in equilibrium"),
        (ww.CobbDouglas(), "none", "never move"),
    ],
)
def test_a_price_gap_that_need_not_close_gives_a_warning(utility, learning, cause):
    def factory(seed):
        agents = ww.Population.random(
            20, [(1, 2)] * 2, [(1, 1), (2, 2)], utility=utility, seed=seed
        )
        return ww.Economy(agents, [ww.Barter(exact=True, learning=learning)], seed=seed)

    with pytest.warns(ww.ValuationWarning, match=f"fundamental prices.*{cause}"):
        ww.sweep(factory, {}, steps=30, seed=1, outcomes=["price_gap"])
