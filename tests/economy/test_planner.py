"""The passes that a step makes, as `Economy.plan` prints them."""

import math
import re

import numpy as np
import pytest

import whatbywhat as ww


def earn(agent, world):
    agent.money += world.wage


def raise_wage(world):
    world.wage *= 2


def copy_money(agent, peer, world):
    agent.money = peer.money


def envy(agent, peer, world):
    agent.share = 0.5 if peer.money > 0 else 0.25


def economy_of(*operations):
    own = {"money": np.arange(6.0), "share": 0.1}
    people = ww.Population(np.ones((6, 2)), [1, 1], utility=ww.CES(0.5), attributes=own)
    return ww.Economy(people, operations, world={"wage": 1.0, "all": 0.0}, seed=1)


def passes(*operations):
    """For each pass, the classes of its operations."""
    parts = re.split(r"^(?=\S)", economy_of(*operations).plan, flags=re.M)
    return [re.findall(r"^  (\w+)\(", part, re.M) for part in parts if part.startswith("Pass")]


@pytest.mark.parametrize(
    ("operations", "expected"),
    [
        ([ww.Shock(0, 0.1), ww.Decay(0.1), ww.Barter()], [["Shock", "Decay", "Barter"]]),
        ([ww.Shock(0, "share"), ww.Barter()], [["Shock"], ["Barter"]]),
        ([ww.Rule(earn), ww.Total("all", "money")], [["Rule", "Total"]]),
        ([ww.Rule(earn), ww.PeerRule(copy_money)], [["Rule"], ["PeerRule"]]),
        ([ww.Decay(0.1), ww.PeerRule(copy_money)], [["Decay", "PeerRule"]]),
        ([ww.Decay(0.1), ww.Scheduled(ww.Barter(), agents=[0, 1])], [["Decay"], ["Barter"]]),
        ([ww.Decay(0.1), ww.Credit(0, 0.5)], [["Decay"], ["Credit"]]),
        ([ww.Decay(0.1), ww.Custom(print), ww.Barter()], [["Decay"], ["Barter"]]),
        ([ww.Barter(), ww.Tax(0.1)], [["Barter"], ["Tax"]]),
    ],
)
def test_what_shares_a_pass(operations, expected):
    assert passes(*operations) == expected


def test_a_snapshot_is_taken_only_of_what_would_change_meanwhile():
    assert "takes a snapshot of money" in economy_of(ww.PeerRule(copy_money)).plan
    assert "snapshot" not in economy_of(ww.PeerRule(envy), ww.Rule(earn)).plan
    economy = economy_of(ww.Rule(earn), ww.WorldRule(raise_wage), ww.Total("all", "money"))
    assert "takes a snapshot of world.wage" in economy.plan
    assert economy.run(2)["all"].values.tolist() == [0, 15 + 6, 15 + 6 + 12]


def test_an_argument_is_renewed_after_the_rule_that_writes_its_attribute():
    plan = economy_of(ww.PeerRule(envy), ww.Tax("share")).plan
    assert (
        plan.index("writes share") < plan.index("renewal of the argument rate") < plan.index("Tax(")
    )


def allocate(agent, world):
    agent.money = np.ones(1 + agent.index).sum()


def wave(agent, world):
    agent.money = math.gamma(1 + agent.money)


def halve(agent, world):
    while agent.money > 1:
        agent.money /= 2


@pytest.mark.parametrize(
    ("rule", "reason"),
    [(allocate, "makes a new array"), (wave, "calls gamma"), (halve, "has a loop")],
)
def test_it_says_why_a_rule_is_not_vectorised(rule, reason):
    assert f"is not vectorised, as it {reason}" in economy_of(ww.Rule(rule)).plan
    assert "vectorised" not in economy_of(ww.Rule(earn)).plan
