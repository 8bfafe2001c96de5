"""Loans: against the plain twin, and through units, checkpoints and branches."""

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal
from support import random_economy, random_matching

import whatbywhat as ww

PATIENCE = np.linspace(0.3, 0.97, 101)


def lending(*more, **options):
    population, _ = random_economy("ces", 101, 3, seed=1)
    economy = ww.Economy(population, [*more, ww.Credit(1, PATIENCE, **options)], seed=5)
    economy.run(3, record=["inequality"])
    return economy


@pytest.mark.parametrize("agents", [2, 101, 9001])
def test_against_the_reference(agents):
    population, twins = random_economy("ces", agents, 3, seed=agents, spread=2)
    patience, loans, defaults = np.linspace(0.3, 0.97, agents), [], []
    economy = ww.Economy(population, [ww.Credit(1, patience), ww.Barter()], seed=5)
    for step in (1, 2, 3):
        defaults.append(reference.settle(loans, 1))
        pairs = random_matching(agents, 5, step)[0]
        loans = [reference.lend(twins[a], twins[b], patience[[a, b]], 1) for a, b in pairs]
        for a, b in random_matching(agents, 5, step, use=1)[0]:
            reference.barter(twins[a], twins[b])[1]()
        last = economy.run(1).sel(step=step)
        amounts, rates = np.array([loan[2:] for loan in loans]).T
        assert_allclose(economy.population.inventories, [twin.n for twin in twins], rtol=1e-9)
        assert_allclose(last.interest_rate, np.average(rates, weights=amounts), rtol=1e-9)
        total = sum(twin.n[1] for twin in twins)
        assert_allclose(last.debt_share, amounts @ (1 + rates) / total, rtol=1e-9)
        assert_allclose(last.default_share, defaults[-1], atol=1e-12)
    position = {id(twin): k for k, twin in enumerate(twins)}
    expected = sorted((position[id(b)], position[id(c)], *terms) for b, c, *terms in loans)
    assert_allclose(economy.loans[["borrower", "lender", "amount", "rate"]], expected, rtol=1e-7)
    assert agents == 2 or max(defaults) > 0


def test_the_patient_end_with_everything():
    economy = ww.beyond.credit(seed=1)
    history = economy.run(200)
    assert history.interest_rate[1] == pytest.approx(0.15 / 1.85)
    assert history.interest_rate[200] == pytest.approx(0.0529, abs=1e-4)
    assert_allclose(history.log_total, np.log(1000), atol=1e-12)
    settled = economy.branch(operations=[]).population.inventories[:, 0]
    assert settled[::2].sum() / 1000 == pytest.approx(0.995, abs=1e-3)


def test_equal_patience_lends_nothing():
    economy = ww.Economy(lending().population, [ww.Credit(1, 0.9)], seed=1)
    history = economy.run(3)
    assert economy.loans.empty
    assert history.interest_rate.isnull().all()
    assert not history.debt_share.any()


def test_loans_stay_on_the_network_and_name_the_agents():
    people = ww.Population(np.ones((4, 2)), [1, 1], utility=ww.CES(0.5), names=list("abcd"))
    credit = ww.Credit(0, [0.9, 0.8, 0.7, 0.95], network=[("a", "b"), ("c", "d")])
    economy = ww.Economy(people, [credit], seed=1)
    economy.run(4)
    assert economy.loans[["borrower", "lender"]].values.tolist() == [["b", "a"], ["c", "d"]]


def test_a_term_of_several_steps():
    economy = ww.beyond.credit(term=5, seed=1)
    economy.run(1)
    first = economy.loans
    economy.run(4)
    assert economy.loans.equals(first)
    economy.run(1)
    assert set(economy.loans.step) == {6}


def test_loans_outlast_a_change_of_units():
    """The holdings grow by 2^100 while the loans are open, so they are rebased on the way."""
    credit = ww.Scheduled(ww.Credit(1, PATIENCE), every=101)
    economy = ww.Economy(lending().population, [credit, ww.Growth({1: 1})], seed=1)
    economy.run(1)
    loans = economy.loans
    history = economy.run(99)
    assert economy.loans.equals(loans)
    assert_allclose(history.debt_share[100] / history.debt_share[1], 2.0**-99)


def test_checkpoints_and_branches_keep_the_loans(tmp_path):
    economy = lending(ww.Shock(1, 0.5))
    economy.save(tmp_path / "c.npz")
    with_gold = economy.population.with_product(3, 1.0)
    for other in (
        ww.Economy.load(tmp_path / "c.npz"),
        economy.branch(operations=[ww.Tax(0.1), *economy.operations]),
        economy.branch(operations=[ww.Credit(1, 0.5)]),
        economy.branch(population=with_gold),
    ):
        assert other.loans.equals(economy.loans)


def test_a_branch_without_credit_settles_the_loans():
    economy = lending()
    held, loans = economy.population.inventories[:, 1].copy(), economy.loans
    paid = np.minimum(loans.owed, 0.9 * held[loans.borrower])
    before = economy.population.inventories
    held[loans.borrower] -= paid
    held[loans.lender] += paid
    assert_allclose(economy.branch(operations=[ww.Barter()]).population.inventories[:, 1], held)
    assert_array_equal(economy.population.inventories, before)


def test_wealth_counts_claims_and_debts():
    economy = lending()
    population, loans = economy.population, economy.loans
    wealth = population.inventories @ population.fundamental_prices
    owed = np.minimum(loans.owed * population.fundamental_prices[1], wealth[loans.borrower])
    wealth[loans.borrower] -= owed
    wealth[loans.lender] += owed
    assert_allclose(ww.stats.wealth_shares(economy), wealth / wealth.sum(), atol=1e-15)
    assert economy.history.gini[-1] == pytest.approx(ww.stats.gini(wealth), abs=1e-4)
    without_loans = ww.stats.gini(ww.stats.wealth_shares(population))
    assert economy.history.gini[-1] != pytest.approx(without_loans, abs=1e-4)


def test_lending_is_no_equilibrium():
    assert ww.beyond.credit(seed=1).run(20, until_gain=1e-9).equilibrium == 0


@pytest.mark.parametrize("patience", [0, 1, -0.1, np.nan, [0.5, 2]])
def test_patience_out_of_range(patience):
    with pytest.raises(ValueError, match="patience"):
        ww.Credit(0, patience)


def test_an_economy_without_credit_says_so():
    with pytest.raises(ValueError, match="none of its operations is a Credit"):
        ww.paper.money().loans  # noqa: B018
