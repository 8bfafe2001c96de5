"""Calibration and sensitivity analysis, on models whose answers are known."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import whatbywhat as ww


def holding(logs, seed):
    """An economy whose `log_total` is `logs`."""
    held, labels = [np.exp(logs) / 2] * 2, list("abc")[: len(logs)]
    return ww.Economy(
        ww.Population(held, held[0], utility=ww.CES(0.5), products=labels), [], seed=seed
    )


def totals(history):
    return history["log_total"].values[0]


def noisy(*, a, b=0.0, noise=0.02, seed):
    return holding(np.array([a, b, 0]) + np.random.default_rng(seed).normal(0, noise, 3), seed)


def fit(factory, bounds, moments, target):
    options = {"steps": 0, "replicates": 3, "seed": 1}
    return ww.studies.calibrate(factory, bounds, moments=moments, target=target, **options)


@pytest.mark.parametrize(
    ("moments", "target"),
    [
        (lambda h: h.log_total[0].to_series()[:2], pd.Series({"b": 0.8, "a": 0.2})),
        (lambda h: h.log_total[0], {"b": 0.8, "a": 0.2}),
        (
            lambda h: dict(zip("ab", totals(h), strict=False)),
            xr.DataArray([0.8, 0.2], {"m": ["b", "a"]}),
        ),
    ],
)
@pytest.mark.slow
def test_moments_are_matched_by_label(moments, target):
    found = fit(noisy, {"a": (0, 1), "b": (0, 1)}, moments, target)
    assert found.parameters == pytest.approx({"a": 0.2, "b": 0.8}, abs=0.05)
    assert found.moments.moment.values.tolist() == ["b", "a"]


@pytest.mark.slow
def test_failed_runs_are_avoided_and_told():
    def fragile(*, a, seed):
        if a > 0.7:
            raise ValueError("too much")
        return noisy(a=a, seed=seed)

    with pytest.warns(RuntimeWarning, match=r"runs failed.*a=.*too much"):
        found = fit(fragile, {"a": (0, 1)}, lambda h: totals(h)[:1], [0.2])
    assert found.parameters["a"] == pytest.approx(0.2, abs=0.05)


def test_a_moment_that_the_runs_lack_is_named():
    with pytest.raises(ValueError, match="the moment 'z' is not among"):
        fit(noisy, {"a": (0, 1)}, lambda h: h.log_total[0], {"a": 1, "b": 1, "z": 1})


def test_outcomes_are_matched_by_label():
    ranked = {"ranked": lambda history: history.log_total[0].to_series().sort_values()}
    runs = ww.sweep(noisy, {"a": [-1, 1], "noise": [0]}, steps=0, seed=1, outcomes=ranked)
    assert runs.ranked.sel(ranked_index="a").values.ravel() == pytest.approx([-1, 1])


@pytest.mark.slow
def test_a_moment_that_cannot_be_matched_does_not_end_the_search():
    def precise(*, a, seed):
        return holding([a + np.random.default_rng(seed).normal(0, 1e-4), 1], seed)

    found = fit(precise, {"a": (0, 1)}, totals, [0.3, 1.1])
    assert found.converged
    assert found.parameters["a"] == pytest.approx(0.3, abs=3e-4)
    assert found.p_value < 1e-9


@pytest.mark.slow
def test_shares_that_add_up_to_one_count_as_one_moment_less():
    def shares(history):
        return np.exp(totals(history)) / np.exp(totals(history)).sum()

    with pytest.warns(RuntimeWarning, match="the moment 2 follows from those before it"):
        found = fit(noisy, {"a": (-1, 1)}, shares, [0.333] * 3)
    assert found.degrees_of_freedom == 1
    assert found.p_value > 0.01
    assert abs(found.parameters["a"]) < 3 * found.standard_errors["a"] < 0.1


@pytest.mark.parametrize("bad", [np.inf, -np.inf, np.nan])
@pytest.mark.slow
def test_a_moment_that_is_not_finite_counts_as_a_failed_run(bad):
    def model(*, a, seed):
        return holding([a + np.random.default_rng(seed).normal(0, 0.01), a], seed)

    with pytest.warns(RuntimeWarning, match="runs failed"):
        found = fit(
            model, {"a": (0, 1)}, lambda h: totals(h)[0] if totals(h)[1] < 0.53 else bad, [0.5]
        )
    assert found.standard_errors["a"] == pytest.approx(0.01 * (4 / 3) ** 0.5, rel=0.25)


def indices(factory, outcome, bounds=None, **options):
    options = {"steps": 0, "samples": 64, "seed": 1} | options
    bounds = bounds or {"a": (0, 1), "b": (0, 1)}
    return ww.studies.sensitivity(factory, bounds, outcomes={"y": outcome}, **options)


@pytest.mark.slow
def test_noise_is_what_differs_between_points():
    def model(*, a, b, seed):
        shared, own = (np.random.default_rng(key).normal() for key in (seed, [seed, int(1e9 * a)]))
        return holding([a + shared, a + own / 3**0.5], seed)

    assert indices(model, lambda h: totals(h)[0], replicates=4).noise_share.item() < 1e-9
    # a has the variance 1/12, and so has the mean of four draws.
    found = indices(model, lambda h: totals(h)[1], replicates=4, samples=256)
    assert found.noise_share.item() == pytest.approx(0.5, abs=0.08)


@pytest.mark.parametrize("start", [0, 1])
def test_round_off_has_no_indices(start):
    def model(*, a, b, seed):
        return ww.paper.relaxation(agents=4, nu=0.1 + 0.8 * a, cap=0.01 + 0.8 * b, seed=seed)

    def supply(history):
        return history["log_total"].values[-1, 1] - start * totals(history)[1]

    with pytest.warns(RuntimeWarning, match="'y' is the same in every run but for round-off"):
        assert not indices(model, supply, steps=200).total_order.any()


def test_a_tiny_outcome_is_not_taken_for_round_off():
    found = indices(noisy, lambda history: 1e-20 * totals(history)[0])
    assert found.total_order.values[0] == pytest.approx([1, 0], abs=0.1)


@pytest.mark.parametrize("last", [1, 2, 4, 9])
def test_morris_gives_the_effect_over_a_whole_parameters_range(last):
    bounds = {"a": range(last + 1), "b": (0, 2)}
    found = indices(noisy, lambda h: totals(h).sum(), bounds, method="morris", samples=8)
    assert found.mu_star.values[0] == pytest.approx([last, 2])
    assert found.sigma.values[0] == pytest.approx([0, 0], abs=1e-9)
