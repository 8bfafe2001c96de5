"""Sums that must stay as they began."""

import pytest
from kinds.shops import agents, both_ways, town
from numpy.testing import assert_allclose

import whatbywhat as ww


def lend(bank, world):
    bank.loans += 3
    world.people[bank.index].money += 2.75 if world.step == world.slip and bank.index else 3


def count(bank, world):
    bank.visits += 1


def banking(slip=0, tolerance=1e-9, **options):
    kinds = {"people": agents(money=[10, 20]), "banks": agents(loans=[0, 0], visits=0)}
    steps = [
        ww.Conserved("net", ["money", "world.pot", "-banks.loans"], tolerance=tolerance),
        ww.TurnRule(lend, kind="banks"),
        ww.Rule(count, kind="banks"),
    ]
    world = {"pot": [1, 4], "slip": slip}
    return ww.Economy(kinds, steps[1:] + steps[:1], world=world, **options)


def test_the_sum_is_recorded():
    assert banking().run(3).net.values.tolist() == [35] * 4
    assert_allclose(town().run(50).money, 3000, rtol=1e-13)


@both_ways
@pytest.mark.parametrize("slip", [1, 4])
def test_a_leak_names_its_step_its_size_and_who_writes_the_columns(slip, compiled):
    economy = banking(slip, compiled=compiled)
    with pytest.raises(ValueError, match=f"net is not conserved at step {slip}") as raised:
        economy.run(9)
    assert "began at 35 and is now 34.75, a leak of -0.25" in str(raised.value)
    assert "lend" in str(raised.value)
    assert "count" not in str(raised.value) or not compiled
    assert (economy.time, economy.history.net[-1]) == (slip, 34.75)


def test_the_tolerance_is_relative_to_the_terms_sizes():
    banking(1, tolerance=0.25 / 46).run(1)  # the terms' sizes sum to 46.75
    with pytest.raises(ValueError, match="not conserved"):
        banking(1, tolerance=0.25 / 47).run(1)


def test_an_assignment_or_a_branch_sets_a_new_start():
    economy = banking()
    economy.run(2)
    economy.world["pot"] = [2, 4]
    assert economy.run(1).net[-1] == 36
    economy.population.attributes["money"] = economy.population.attributes["money"] + 1
    assert economy.run(1).net[-1] == 38
    assert economy.branch(world={"pot": [0, 0]}).run(1).net[-1] == 32


def test_a_checkpoint_keeps_the_start(tmp_path):
    economy = banking(3)
    economy.run(2)
    economy.save(tmp_path / "c.npz")
    with pytest.raises(ValueError, match="began at 35"):
        ww.Economy.load(tmp_path / "c.npz", functions=[lend, count]).run(1)


def test_an_assignment_within_a_step_is_a_leak():
    def print_money(economy):
        economy.world["pot"] = economy.world["pot"] + 1

    steps = [ww.Custom(print_money), ww.Conserved("all", ["world.pot"])]
    with pytest.raises(ValueError, match="(?s)a leak of 1.*print_money"):
        ww.Economy(agents(x=[0, 0]), steps, world={"pot": 0}).run(2)


def test_a_product_can_be_conserved():
    start = ww.Population([[1, 2], [3, 1]], [1, 1], utility=ww.CES(0.5), products=["a", "b"])
    steps = [ww.Barter(), ww.Decay({"b": 0.5}), ww.Conserved("all", ["a"])]
    assert_allclose(ww.Economy(start, steps).run(5)["all"], 4)
    with pytest.raises(ValueError, match="a leak of -1.5"):
        ww.Economy(start, [*steps[:2], ww.Conserved("all", ["b"])]).run(5)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([], "nothing to conserve"),
        (["mony"], "no attribute 'mony'"),
        (["banks.money"], "'banks'"),
        (["world.pot"], "not in the world"),
        (["gaps"], "agent 1 has nan"),
    ],
)
def test_refusals(parts, message):
    with pytest.raises(ValueError, match=message):
        ww.Economy(agents(money=[1, 2], gaps=[1, float("nan")]), [ww.Conserved("all", parts)])
