"""Several populations in one economy, and reading any agent by its position."""

import numpy as np
import pytest
from kinds.shops import agents, both_ways, columns
from numpy.testing import assert_array_equal

import whatbywhat as ww


def two_kinds(*operations, shop=(2, 0, 1, 2), **options):
    kinds = {
        "households": agents(shop=list(shop), paid=0.0),
        "firms": agents(price=[1.0, 2.0, 4.0], seen=0, sizes=[[1, 2], [3, 4], [5, 6]]),
    }
    return ww.Economy(kinds, operations, seed=1, **options)


def look_up(household, world):
    firm = world.firms[household.shop]
    household.paid = firm.price + 10 * firm.sizes[1] + 100 * firm.index


def test_a_lone_population_is_a_kind_too():
    economy = ww.Economy(agents(x=[1, 2]), [])
    assert economy.populations == {"population": economy.population}
    assert list(two_kinds().populations) == ["households", "firms"]


@both_ways
def test_a_rule_reads_any_agent(compiled):
    def count(firm, world):
        firm.seen = 100 * world.agents + 10 * len(world.households)
        for household in world.households:
            firm.seen += household.shop == firm.index

    economy = two_kinds(ww.Rule(look_up), ww.Rule(count, kind="firms"), compiled=compiled)
    economy.step()
    assert columns(economy)["paid"] == [264, 21, 142, 264]
    assert columns(economy, "firms")["seen"] == [341, 341, 342]


@both_ways
@pytest.mark.parametrize("count", [5, 20_000])
def test_rules_that_act_at_once_see_others_as_they_were(count, compiled):
    def rotate(agent, world):
        agent.x = -1
        agent.x = world.population[agent.index - 1 if agent.index else count - 1].x

    economy = ww.Economy(agents(x=np.arange(count)), [ww.Rule(rotate)], compiled=compiled)
    economy.run(2)
    assert_array_equal(economy.population.attributes["x"], np.roll(np.arange(count), 2))


def test_only_a_column_that_the_rule_writes_too_gets_a_snapshot():
    def follow(agent, world):
        leader = world.population[0]
        agent.x = leader.x + leader.y
        agent.z = 1.0

    plan = ww.Economy(agents(x=[1.0, 2.0], y=0.0, z=0.0), [ww.Rule(follow)]).plan
    assert [line.strip() for line in plan.splitlines() if "snapshot" in line] == [
        "takes a snapshot of x"
    ]
    assert "snapshot" not in two_kinds(ww.Rule(look_up)).plan


@both_ways
@pytest.mark.parametrize("rule", [ww.Rule, ww.TurnRule])
@pytest.mark.parametrize(
    ("position", "cause"),
    [(-1, "negative, and -1 means nobody"), (3, "beyond the last"), (0.5, "not whole")],
)
def test_a_bad_position_names_the_rule_the_line_and_the_agent(position, cause, rule, compiled):
    economy = two_kinds(rule(look_up), shop=(0, 1, position, 2), compiled=compiled)
    with pytest.raises((IndexError, RuntimeError)) as raised:
        economy.step()
    told = "\n".join([str(raised.value), *getattr(raised.value, "__notes__", ())])
    for part in (cause, "look_up", "agent 2"):
        assert part in told
    assert compiled is False or "firm = world.firms[household.shop]" in told


@both_ways
def test_a_rule_that_acts_at_once_cannot_change_another_agent(compiled):
    def haggle(household, world):
        world.firms[household.shop].price -= 0.1

    with pytest.raises((TypeError, AttributeError), match="TurnRule"):
        two_kinds(ww.Rule(haggle), compiled=compiled).step()


@both_ways
def test_whole_columns_are_for_rules_in_turn_and_cannot_be_changed(compiled):
    def cheapest(household, world):
        household.shop = np.argmin(world.firms.price)

    def cut(world):
        world.firms.price[0] = 0.0

    economy = two_kinds(ww.TurnRule(cheapest), compiled=compiled)
    economy.step()
    assert columns(economy)["shop"] == [0] * 4
    with pytest.raises((TypeError, AttributeError), match="TurnRule or a WorldRule"):
        two_kinds(ww.Rule(cheapest), compiled=compiled).step()
    with pytest.raises((TypeError, ValueError), match="read-only|readonly"):
        two_kinds(ww.WorldRule(cut), compiled=compiled).step()


def test_a_parameter_of_a_released_program_keeps_its_name():
    def rule(agent, world):
        agent.x = world.population + world.choice + world.neighbours

    parameters = {"choice": 20, "neighbours": 300}
    start = agents(x=[0, 0])
    for compiled in (True, False):
        steps = [ww.Rule(rule, parameters=parameters)]
        economy = ww.Economy(start, steps, world={"population": 1}, compiled=compiled)
        economy.step()
        assert columns(economy)["x"] == [321, 321]


def test_each_kind_has_its_own_measures():
    def twice(firm, world):
        return 2 * firm.price

    record = [
        ww.Mean("price", twice, kind="firms"),
        ww.Inequality("price", kind="firms"),
        ww.Panel("own", "price", agents=[2, 0], kind="firms"),
        ww.Panel("shop", "shop"),
    ]
    last = two_kinds().run(1, record=record).isel(step=-1)
    assert last.price == pytest.approx(14 / 3)
    assert last.price_gini == pytest.approx(ww.stats.gini([1, 2, 4]), abs=1e-4)
    assert last.own.sel(firms=[0, 2]).values.tolist() == [1, 4]
    assert last.shop.values.tolist() == [2, 0, 1, 2]


@both_ways
def test_a_kind_may_have_a_single_agent_who_meets_nobody(compiled, tmp_path):
    def meet(bank, other, world):
        bank.meetings += 1

    def lend(household, world):
        world.banks[0].loans += 1

    def charge(bank, world):
        bank.loans *= 2

    steps = [ww.PeerRule(meet, kind="banks")]
    steps += [ww.TurnRule(lend), ww.Rule(charge, kind="banks"), ww.TurnRule(charge, kind="banks")]
    kinds = {"households": agents(x=[0, 0, 0]), "banks": agents(loans=[0], meetings=0)}
    with pytest.raises(ValueError, match="at least two agents"):
        ww.Economy(kinds, [ww.PairRule(meet, kind="banks")], compiled=compiled)
    economy = ww.Economy(kinds, steps, compiled=compiled)
    economy.run(1, record=[ww.Mean("loans", "loans", kind="banks")])
    economy.save(tmp_path / "c.npz")
    economy = ww.Economy.load(tmp_path / "c.npz", functions=[charge, meet, lend, charge])
    assert economy.run(1).loans.values.tolist() == [0, 12, 60]
    again = ww.Population.from_dataframe(economy.populations["banks"].to_dataframe(), products=[])
    assert again.attributes["meetings"].tolist() == [0]


GOODS = ww.Population([[1, 2], [3, 4]], [1, 1], utility=ww.CES(0.5))
PAIR = agents(x=[1, 2])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: two_kinds(ww.Rule(look_up, kind="firm")), "'firm', but the economy's kinds"),
        (lambda: two_kinds(ww.Total("seen", "paid", by="shop", into="banks")), "'banks'"),
        (lambda: two_kinds().run(1, record=[ww.Mean("m", "x", kind="banks")]), "'banks'"),
        (lambda: two_kinds(world={"firms": 3}), "both a kind of agent and a variable"),
        (lambda: two_kinds(ww.Rule(look_up, parameters={"firms": 3})), "'firms'"),
        (lambda: ww.Economy({"step": PAIR}, []), "cannot name a kind"),
        (lambda: ww.Economy({"big firms": PAIR}, []), "cannot name a kind"),
        (lambda: ww.Economy({}, []), "empty mapping"),
        (lambda: ww.Economy({"a": PAIR, "b": [1, 2]}, []), r"population\['b'\]"),
        (lambda: ww.Economy({"a": PAIR, "b": GOODS}, []), "only the first kind"),
        (lambda: ww.Economy({"a": PAIR, "b": PAIR}, [], copy=False), "copy=True"),
    ],
)
def test_refusals(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
