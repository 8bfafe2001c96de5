"""A table gives the same population, or the same message, from a file, pandas, Polars or Arrow."""

import re
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow.csv
import pytest
from numpy.testing import assert_array_equal
from support import polars as pl

import whatbywhat as ww

CES = ww.CES(0.5)
READERS = {
    "pandas": pd.read_csv,
    "nullable": lambda path: pd.read_csv(path, dtype_backend="numpy_nullable"),
    "polars": lambda path: pl.read_csv(path),
    "lazy": lambda path: pl.scan_csv(path),
    "arrow": pyarrow.csv.read_csv,
}


@pytest.fixture(params=["file", *READERS])
def read(request, tmp_path):
    def read(text, **options):
        (path := tmp_path / "t.csv").write_text(text.replace(" / ", "\n") + "\n")
        if request.param == "file":
            return ww.Population.from_csv(path, utility=CES, **options)
        return ww.Population.from_dataframe(READERS[request.param](path), utility=CES, **options)

    return read


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("a,b / 10,1 / 1,9", None),
        ("id,a,b / 3,10,1 / 1,1,9", ("3", "1")),
        ("a,b,household / 10,1,1001 / 1,9,1007", ("1001", "1007")),
        ("household,a,b / 101.0,10,1 / 102.0,1,9", ("101", "102")),
        ("farm,a,b / Upland,10,1 / Forge,1,9", ("Upland", "Forge")),
        ("village,a,b / hill,10,1 / hill,1,9", None),
        ("rownames,a,b / 1,10,1 / 2,1,9", None),
        (",a,b / 0,10,1 / 1,1,9", None),
        ("index,a,b / 0,10,1 / 1,1,9", None),
        (
            "id,a,b / 9007199254740993,10,1 / 9007199254740992,1,9",
            ("9007199254740993", "9007199254740992"),
        ),
        ("a,b,price_a,price_b,age / 10,1,1,5,30 / 1,9,1,6,40", None),
        ("a,b,seen,owns / 10,1,2020-01-02,true / 1,9,2020-01-03,false", None),
    ],
)
def test_the_same_population(read, text, names):
    people = read(text)
    assert (people.products, people.names) == (("a", "b"), names)
    assert_array_equal(people.inventories, [[10, 1], [1, 9]])


def test_prices_match_in_any_letter_case(read):
    people = read("Wheat,Iron,price_wheat,PRICE IRON / 10,1,1,5 / 1,9,2,6")
    assert_array_equal(people.prices[:, 1], [5, 3])


@pytest.mark.parametrize("products", [None, [1111, 1112], ["1111", "1112"]])
def test_numbers_may_label_the_products(read, products):
    people = read("hhid,1111,1112 / 1,10,1 / 2,1,9", products=products)
    assert (people.products, people.names) == (("1111", "1112"), ("1", "2"))
    assert len(read("2020,2021 / 1,2 / 3,4", products=[2020, 2021])) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,a,b / x,1,- / y,2,3 / z,4,5", "column 3 ('b'): '-' is not a number (agent 'x')"),
        (
            "id,a,b / 2,1,2 / 1,,3",
            "column 2 ('a'): the cell is empty; fill it in, or delete the row (agent '1')",
        ),
        ("id,a,b / 2,1,2 / 1,-4,3", "-4 must be positive and finite (agent '1')"),
        ("farm,a,b / x,1,2 / y,2,3 / Total,3,5", "'Total' is no agent"),
        ("household,a,b / 1,1,2 / 2,2,3 / Total,3,5", "'Total' is no agent"),
        ("name,a,b / x,1,2 / x,2,3", "'x' is also the name in row"),
        ("a,iron,price_a,price_irn / 1,2,1,1 / 1,2,1,1", "did you mean 'iron'"),
        ("a,b,c / 1,2,12 kg / 3,4,5 kg", "it holds no plain numbers"),
    ],
)
def test_the_same_refusal(read, text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,a,b / All,7,9 / x,1,2 / y,2,3 / z,4,4", "the sum of all others.*'All'"),
        ("a,b,c,price_a,price_b / 1,2,3,1,1 / 1,2,3,1,1", "there is no price_c"),
        ("a,b,price_paid / 1,2,3 / 1,2,3", "it prices no product"),
    ],
)
def test_the_same_warning(read, text, message):
    with pytest.warns(UserWarning, match=message):
        assert read(text).products == ("a", "b")


def test_codes_in_a_file_stay_apart(tmp_path):
    rows = [
        "90071992547409931,1.1,2.5,18446744073709551615,10,1",
        "90071992547409932,1.10,2.50,1,1,9",
    ]
    path = tmp_path / "t.csv"
    path.write_text("\n".join(["village,zip_code,size,big,a,b", *rows * 2]))
    with pytest.warns(UserWarning, match="2.5 and 2.50 are read as one number"):
        found = ww.Population.from_csv(path, utility=CES, products=["a", "b"]).attributes
    assert found["village"][:2].tolist() == [90071992547409931, 90071992547409932]
    assert found["zip_code"][:2].tolist() == ["1.1", "1.10"]
    assert found["big"][:2].tolist() == [2**64 - 1, 1]


@pytest.mark.parametrize("library", [pd, pl])
def test_decimals_are_numbers(library):
    cash = [Decimal("12.50"), Decimal("3.25")]
    frame = library.DataFrame({"cash": cash, "a": [1, 2], "b": [3, 4]})
    assert ww.Population.from_dataframe(frame, utility=CES).inventories[1, 0] == 3.25
    assert ww.Population(frame, [1, 1, 1], utility=CES).inventories[1, 0] == 3.25
    people = ww.Population.from_dataframe(frame, utility=CES, products=["a", "b"])
    assert people.attributes["cash"].tolist() == [12.5, 3.25]


SURVEY = pd.DataFrame(
    {
        "a": [10.0, 1, 4],
        "b": [1.0, 9, 4],
        "village": ["hill", "hill", "bay"],
        "hh_id": [3, 1, 2],
        "big_id": np.array([2**63 + 5, 2**63 + 6, 7], np.uint64),
        "day": pd.date_range("2020-01-01", periods=3),
    }
)


@pytest.mark.parametrize(
    "keys", [[], ["hh_id"], ["big_id"], ["day"], ["village"], ["village", "hh_id"]]
)
@pytest.mark.parametrize("rows", [slice(None), [2, 0, 1]])
def test_the_round_trip_keeps_the_index(keys, rows, tmp_path):
    frame = SURVEY.iloc[rows].set_index(keys) if keys else SURVEY.iloc[rows]
    economy = ww.Economy(ww.Population.from_dataframe(frame, utility=CES), [ww.Barter()])
    economy.save(tmp_path / "c.npz")
    back = ww.Economy.load(tmp_path / "c.npz").population.to_dataframe()
    pd.testing.assert_frame_equal(back[frame.columns], frame)
    economy.run(1, record=["trade_log"], snapshots=tmp_path / "snapshots")
    assert set(economy.trade_log.buyer) < set(economy.population.names or range(3))


@pytest.mark.parametrize("rows", [slice(None), [2, 0, 1]])
def test_a_series_goes_by_the_index_or_by_the_ids(rows):
    frame = SURVEY.iloc[rows].assign(hh_id=lambda frame: frame.hh_id + 10)
    for nu in (frame.a / 20, frame.set_index("hh_id").a.sort_index() / 20):
        people = ww.Population.from_dataframe(frame, utility=ww.CES(nu))
        assert_array_equal(people.utility.nu, frame.a / 20)


def test_float_ids_are_whole_numbers():
    frame = SURVEY[["a", "b"]].set_axis([101.0, 102.0, 103.0])
    people = ww.Population.from_dataframe(
        frame, utility=ww.CES(pd.Series({103: 0.3, 102: 0.2, 101: 0.1}))
    )
    assert people.names == (101, 102, 103)
    assert_array_equal(people.utility.nu, [0.1, 0.2, 0.3])


def test_errors_name_the_agent_by_its_label():
    frame = SURVEY.set_axis(["Upland", "Forge", "Bay"]).assign(rate=[0.1, 7, 0.1])
    people = ww.Population.from_dataframe(frame, utility=CES, products=["a", "b"])
    for faulty in (
        lambda: ww.Population(frame[["a", "b"]] - 1.5 * np.eye(3)[1, :, None], [1, 1], utility=CES),
        lambda: ww.Tax(frame.rate),
        lambda: ww.Economy(people, [ww.Tax("rate")]),
    ):
        with pytest.raises(ValueError, match=r"agent 'Forge' \(at position 1\)"):
            faulty()


def test_the_columns_of_polars_are_matched():
    swapped, goods = pl.DataFrame({"iron": [1, 2], "wheat": [10, 20]}), ["wheat", "iron"]
    people = ww.Population(swapped, swapped, utility=CES, products=goods)
    edges = pl.DataFrame({"weight": [5], "source": [0], "target": [1]})
    economy = ww.Economy(people, [ww.Growth(swapped), ww.Barter(network=edges)])
    assert_array_equal(people.inventories[0], [10, 1])
    assert_array_equal(people.prices[0], [1, 0.1])
    assert np.exp(economy.run(1).log_total[1].values) == pytest.approx([530, 8])
    points = pl.DataFrame({"nu": [0.2, 0.4]})
    assert ww.sweep(ww.paper.relaxation, points, steps=1, seed=1).sizes["point"] == 2
