"""DataFrames in and out, and the columns that become attributes."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import whatbywhat as ww

FRAME = pd.DataFrame(
    {
        "Wheat": [1e-20, 2.5, 3],
        "iron": [4.0, 0.1, 6],
        "price_Wheat": 1.0,
        "price_iron": [0.3, 1e9, 2],
        "nu": [0.1, 0.2, 0.3],
        "age": [30, 40, 50],
        "debt": [0.5, np.nan, 0],
        "region": ["north", "=south", "north"],
        "owns": [True, False, True],
    }
)


@pytest.mark.parametrize("index", [range(3), [1007, 2, 1], ["x", "y", "7"]])
@pytest.mark.parametrize("products", [None, ["Wheat", "iron"]])
def test_the_round_trip_is_exact(index, products, tmp_path):
    frame = FRAME.set_axis(index)
    ww.Economy(ww.Population.from_dataframe(frame, products=products), []).save(tmp_path / "c.npz")
    found = ww.Economy.load(tmp_path / "c.npz").population.to_dataframe()
    pd.testing.assert_frame_equal(found, frame, check_exact=True)


def test_products_without_labels():
    people = ww.Population([[1, 2], [3, 4]], [1, 2], utility=ww.CES(0.5))
    again = ww.Population.from_dataframe(people.to_dataframe())
    xr.testing.assert_identical(again.to_dataset(), people.to_dataset())


@pytest.mark.parametrize("names", [[1007, 2, 1], ["x", "y", "z"]])
def test_agents_go_by_their_names(names, tmp_path):
    people = ww.Population.from_dataframe(FRAME.set_axis(names))
    assert_array_equal(people.matrices(names[1]), people.matrices()[1])
    economy = ww.Economy(people, [ww.Barter(network=[(names[0], names[2])])], seed=1)
    history = economy.run(1, follow=[names[2]], record=["trade_log"], snapshots=tmp_path)
    assert history.agent.values.tolist() == [names[2]]
    assert history.log_inventory[0, 0, 0] == pytest.approx(np.log(3))
    assert {*economy.trade_log.buyer, *economy.trade_log.seller} == {names[0], names[2]}
    snapshot = xr.load_dataset(tmp_path / "step-000000001.nc").isel(step=0)
    assert snapshot.region.values.tolist() == FRAME.region.tolist()


@pytest.mark.parametrize("repeats", [1, 400])
def test_a_tables_other_columns_become_attributes(repeats, tmp_path):
    rows = ["1,2,30,0.5,north,12 kg,x,y", "3,4,40,n/a,south,,x,y", "5,6,50,,north,7,x,y"]
    (tmp_path / "t.csv").write_text("\n".join(["a,b,age,debt,region,remark,,age", *rows * repeats]))
    with pytest.warns(UserWarning, match="is skipped") as skipped:
        people = ww.Population.from_csv(
            tmp_path / "t.csv", utility=ww.CES(0.5), products=["a", "b"]
        )
    assert ["column 7" in str(skipped[0].message), "column 8" in str(skipped[1].message)] == [1, 1]
    found = {name: values[:3] for name, values in people.attributes.items()}
    assert list(found) == ["age", "debt", "region", "remark"]
    assert found["age"].dtype == np.int64
    assert_array_equal(found["debt"], [0.5, np.nan, np.nan])
    assert found["remark"].tolist() == ["12 kg", "", "7"]
    with pytest.raises(ValueError, match="read-only"):
        people.attributes["age"][0] = 1


@pytest.mark.parametrize(
    ("cell", "message"),
    [("-1", "must be positive"), ("nan", "not a number"), ("x", "not a number"), ("", "is empty")],
)
def test_a_fault_in_a_long_plain_table_is_placed(cell, message, tmp_path):
    rows = [f"n{k},1.5,{cell if k == 1500 else 2}" for k in range(2000)]
    (tmp_path / "t.csv").write_text("\n".join(["name,a,b", *rows]))
    with pytest.raises(ValueError, match=f"row 1502, column 3.*{message}"):
        ww.Population.from_csv(tmp_path / "t.csv", utility=ww.CES(0.5))


def test_a_scenario_has_attributes_and_a_relative_floor(tmp_path):
    (tmp_path / "t.csv").write_text("a,b,nu,region\n0,2,0.5,north\n20,1,0.5,south\n4,1,0.5,south\n")
    (tmp_path / "s.toml").write_text("""
[population]
csv = "t.csv"
floor = { type = "Relative", share = 0.25 }
attributes = { wage = [1, 2, 3] }
[[operations]]
type = "Scheduled"
agents = { region = "south" }
operation = { type = "Income", amounts = { a = "wage" } }""")
    economy = ww.Scenario(tmp_path / "s.toml")()
    economy.step()
    assert_array_equal(economy.population.inventories[:, 0], [2, 22, 7])
