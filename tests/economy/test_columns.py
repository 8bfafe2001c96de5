"""Columns keep their types and the labels of their vectors, wherever they go."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import whatbywhat as ww

GOODS = ["wheat", "iron", "gold"]
TASTES = pd.DataFrame({"gold": [3.0, 30], "iron": [2.0, 20], "wheat": [1.0, 10]})
RENTS = pd.DataFrame({"north": [1.0, 4], "south": [2.0, 5], "west": [3.0, 6]})


def people(**more):
    own = {"seen": 0.0, "taste": TASTES, "rent": RENTS, "scores": [[1, 2], [3, 4]]} | more
    options = {"utility": ww.CES(0.5), "products": GOODS, "names": ["ann", "bob"]}
    return ww.Population(np.ones((2, 3)), [1, 1, 1], attributes=own, **options)


def look(agent, world):
    agent.seen = 1000 * agent.taste["gold"] + 100 * agent.rent["south"]
    agent.seen += 10 * world.duty["gold"] + world.toll["gold"] + world.town["bay"] / 10


def economy_of(agents):
    by_product = pd.Series([1.0, 2, 3, 4], [*GOODS, "steel"])[::-1]
    world = {"duty": by_product, "town": pd.Series({"hill": 1.0, "bay": 2, "fen": 3})}
    world["debt"] = pd.Series({"bob": 2.0, "ann": 1})
    return ww.Economy(agents, [ww.Rule(look, parameters={"toll": 2 * by_product})], world=world)


def through_a_file(agents, path):
    agents.to_dataframe().to_csv(path / "t.csv")
    return ww.Population.from_csv(path / "t.csv")


WAYS = {
    "as made": lambda agents, path: agents,
    "frame": lambda agents, path: ww.Population.from_dataframe(agents.to_dataframe()),
    "file": through_a_file,
    "attributes": lambda agents, path: people(**agents.attributes),
}


@pytest.mark.parametrize("way", WAYS)
def test_labels_survive_frames_and_files(way, tmp_path):
    economy = economy_of(WAYS[way](people(), tmp_path))
    last, agents = economy.run(1).isel(step=-1), economy.population.to_dataset()
    assert agents.seen.values.tolist() == [3236.2, 30536.2]
    assert agents.taste.sel(product="iron").values.tolist() == [2, 20]
    assert agents.rent.sel(rent_index="west").values.tolist() == [3, 6]
    assert agents.scores.values.tolist() == [[1, 2], [3, 4]]
    assert last.duty.to_series().to_dict() == {"wheat": 1, "iron": 2, "gold": 3}
    assert last.town.to_series().to_dict() == {"hill": 1, "bay": 2, "fen": 3}
    assert last.debt.to_series().to_dict() == {"ann": 1, "bob": 2}


def test_labels_survive_a_checkpoint_and_a_branch_with_other_products(tmp_path):
    economy_of(people()).run(1, checkpoint=tmp_path / "c.npz")
    loaded = ww.Economy.load(tmp_path / "c.npz", functions=[look])
    with pytest.warns(RuntimeWarning, match="'taste' has no number for 'steel'"):
        agents = loaded.population.without_product("iron").with_product("steel", 1.0)
    with pytest.warns(RuntimeWarning, match="world.duty has no number for 'steel'"):
        branch = loaded.branch(population=agents)
    last = branch.run(1).isel(step=-1)
    assert branch.population.attributes["seen"].tolist() == [3236.2, 30536.2]
    assert last.duty.to_series().dropna().to_dict() == {"wheat": 1, "gold": 3, "steel": 0}
    assert last.town.sel(town_index="fen") == 3


def by_position(agent, world):
    agent.seen = agent.weights[2]


@pytest.mark.parametrize(
    ("operations", "world"), [([ww.Rule(by_position)], None), ([], {"duty": [1, 2, 3]})]
)
def test_a_vector_without_labels_is_not_shifted_in_silence(operations, world):
    economy = ww.Economy(people(weights=np.ones((2, 3)), taste=0), operations, world=world)
    with pytest.warns(RuntimeWarning, match="position"):
        economy.branch(population=economy.population.without_product("iron").with_product("x", 1))


def test_an_assigned_vector_goes_by_its_labels():
    economy = economy_of(people())
    economy.world["town"] = pd.Series({"fen": 9, "hill": 7, "bay": 8})
    economy.population.attributes["rent"] = RENTS[["west", "south", "north"]]
    assert economy.world["town"].tolist() == [7, 8, 9]
    assert economy.population.attributes["rent"][0].tolist() == [1, 2, 3]
    with pytest.raises(ValueError, match="other labels"):
        economy.world["town"] = pd.Series({"a": 1, "b": 2, "c": 3})


def test_a_probes_series_keeps_its_labels():
    agents = ww.Population(np.eye(2) + 1, [1, 1], utility=ww.CES(0.5), names=["ann", "bob"])
    named = ww.Probe("own", lambda agents: pd.Series({"bob": 2, "ann": 1}))
    found = ww.Economy(agents, []).run(0, record=[named]).own[0]
    assert found.to_series().to_dict() == {"ann": 1, "bob": 2}
    with pytest.warns(RuntimeWarning, match="as many numbers as there are agents and products"):
        ww.Economy(agents, []).run(0, record=[ww.Probe("own", ww.Population.wealth)])


def test_nu_is_one_column_of_a_frame():
    agents = ww.Population(
        np.ones((2, 2)), [1, 1], utility=ww.CES("nu"), attributes={"nu": [0.3, 0.6]}
    )
    again = ww.Population.from_dataframe(agents.to_dataframe(), utility=agents.utility)
    xr.testing.assert_identical(again.to_dataset(), agents.to_dataset())


def halve(agent, world):
    agent.coins /= 2


def test_a_refused_economy_leaves_the_types_as_they_were():
    agents = ww.Population.from_attributes({"coins": [3, 4]})
    with pytest.raises(ValueError, match="no attribute 'mony'"):
        ww.Economy(agents, [ww.Rule(halve), ww.Total("x", "mony")], world={"x": 0}, copy=False)
    assert agents.attributes["coins"].dtype == np.int64
    with pytest.warns(RuntimeWarning, match="coins loses digits"):
        ww.Economy(ww.Population.from_attributes({"coins": [2**53 + 1, 0]}), [ww.Rule(halve)])


def note_index(agent, world):
    agent.seen = agent.index


def test_an_attribute_that_hides_the_position_gives_a_warning():
    with pytest.warns(RuntimeWarning, match="agent.index is the attribute of that name"):
        ww.Economy(people(index=[1, 0]), [ww.Rule(note_index)])
    ww.Economy(people(index=[0, 1]), [ww.Rule(note_index)])


def count_up(world):
    world.scratch += 1
    world.shown = 2 * world.scratch


def test_an_unrecorded_variable_works_but_stays_out_of_the_history(tmp_path):
    world = {"scratch": 0, "shown": 0}
    economy = ww.Economy(people(), [ww.WorldRule(count_up)], world=world, unrecorded=["scratch"])
    economy.run(1, checkpoint=tmp_path / "c.npz")
    branch = ww.Economy.load(tmp_path / "c.npz", functions=[count_up]).branch()
    assert branch.run(1).shown.values.tolist() == [0, 2, 4]
    assert ("scratch" in branch.history, branch.world["scratch"]) == (False, 2)
    with pytest.raises(ValueError, match="did you mean 'scratch'"):
        ww.Economy(people(), [], world=world, unrecorded=["scrach"])


RATE = 1.0


def earn(agent, world):
    agent.seen += RATE


def test_a_single_step_warns_of_a_changed_global(monkeypatch):
    economy = ww.Economy(people(), [ww.Rule(earn)])
    economy.step()
    monkeypatch.setitem(globals(), "RATE", 2.0)
    with pytest.warns(RuntimeWarning, match="RATE has changed"):
        economy.step()


def shift_along(agent, world):
    for k in range(len(agent.memory) - 1, 0, -1):
        agent.memory[k] = agent.memory[k - 1]
    agent.memory[0] = world.step + world.table[-1]


def swap_ends(one, other, world):
    one.memory[-1], other.memory[-1] = other.memory[-1] + 1, one.memory[-1] + 1


def count_at_the_end(world):
    world.table[-1] += 1
    world.spare[0] = world.table[-1]


def test_vectors_may_be_far_longer_than_a_threads_stack():
    memory = np.arange(40.0 * 3000).reshape(40, 3000)
    world = {"table": np.zeros(700_000), "spare": np.zeros(700_000), "sums": np.zeros(3000)}
    operations = [ww.WorldRule(count_at_the_end), ww.Rule(shift_along), ww.PairRule(swap_ends)]
    economy = ww.Economy(
        ww.Population.from_attributes({"memory": memory}),
        [*operations, ww.Total("sums", "memory")],
        world=world,
        unrecorded=["table", "spare"],
    )
    economy.run(2)
    after = economy.population.attributes["memory"]
    assert_array_equal(after[:, :2], np.tile([4, 2], (40, 1)))
    assert_array_equal(after[:, 2:-1], memory[:, :-3])
    assert_array_equal(np.sort(after[:, -1]), memory[:, -3] + 1)
    assert_array_equal(economy.world["sums"], after.sum(axis=0))
    assert economy.world["spare"][0] == 2
