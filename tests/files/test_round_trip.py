"""A random table comes back as it was, whoever wrote it, and no row or column goes unmentioned."""

import csv
import io
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from support import polars as pl

import whatbywhat as ww

WORDS = ["north", "south", "Korea, Rep.", 'the "old" mill', "a;b", "Côte d'Ivoire", "x|y", "#1 fan"]
LABELS = ["wage", "rent", "alive", "town", "debt", "owns", "crop", "sector", "kids"]


def random_table(rng):
    """Its columns by label, with None for a gap, and its agents' names if it has any."""
    rows, share_missing = rng.choice([2, 3, 5, 30, 1100]), rng.choice([0, 0.2, 0.7])
    makers = [
        lambda: rng.normal(0, 10.0 ** rng.integers(-3, 6), rows).tolist(),
        lambda: rng.integers(-5, 900, rows).tolist(),
        lambda: (rng.random(rows) < 0.5).tolist(),
        lambda: rng.choice(WORDS[: rng.integers(2, 8)], rows).tolist(),
    ]
    labels = rng.permutation(LABELS)[: rng.integers(1, 5)].tolist()
    table = {label: makers[rng.integers(4)]() for label in labels}
    if rng.random() < 0.5:
        table |= {str(year): makers[rng.integers(2)]() for year in range(1990, 1993)}
    names = [f"{rng.choice(WORDS)} {k}" for k in range(rows)] if rng.random() < 0.5 else None
    for label, column in table.items():
        is_missing = rng.random(rows) < share_missing
        is_missing[-1] = False  # an empty last row is a spreadsheet's margin
        table[label] = [None if gap else item for item, gap in zip(column, is_missing, strict=True)]
    first = next(iter(table.values()))
    if names is None and isinstance(first[-1], str):
        first[0] = first[-1]  # or else this column would name the agents
    return table, names


def by_pandas(table, rng):
    frame = pd.DataFrame(table).convert_dtypes() if rng.random() < 0.5 else pd.DataFrame(table)
    return frame.to_csv(index=bool(rng.random() < 0.5))


def by_polars(table, rng):
    return pl.DataFrame(table).write_csv()


def as_r_does(table, rng):
    """As write.csv, write.csv2 and write.table do."""
    delimiter, mark, corner = [(",", ".", ['""']), (";", ",", ['""']), (" ", ".", [])][
        rng.integers(3 if len(table) > 1 else 2)
    ]

    def cell(item):
        if isinstance(item, str):
            return '"' + item.replace('"', '""') + '"'
        if isinstance(item, bool):
            return str(item).upper()
        return "NA" if item is None else repr(item).replace(".", mark)

    rows = [[*corner, *map(cell, table)]]
    rows += [
        list(map(cell, [str(k + 1), *row]))
        for k, row in enumerate(zip(*table.values(), strict=True))
    ]
    return "".join(delimiter.join(row) + "\n" for row in rows)


def as_excel_does(table, rng):
    """With a byte-order mark, in an English or a German locale, and perhaps under a title."""
    delimiter, mark = [(",", "."), (";", ",")][rng.integers(2 if len(table) > 1 else 1)]

    def cell(item):
        if isinstance(item, bool):
            return str(item).upper()
        return repr(item).replace(".", mark) if isinstance(item, float) else item

    text, margin = io.StringIO(), [""] * (len(table) - 1)
    writer = csv.writer(text, delimiter=delimiter)
    if len(table) > 1 and rng.random() < 0.5:
        writer.writerows([["Survey of 2024", *margin], ["", *margin]])
    writer.writerows([list(table), *(map(cell, row) for row in zip(*table.values(), strict=True))])
    return "\ufeff" + text.getvalue()


@pytest.mark.parametrize("write", [by_pandas, by_polars, as_r_does, as_excel_does])
def test_a_random_table_comes_back_as_it_was(write, tmp_path):
    for seed in range(150):
        rng = np.random.default_rng(seed)
        table, names = random_table(rng)
        text = write({"country": names} | table if names else table, rng)
        (tmp_path / "t.csv").write_bytes(text.encode())
        note = f"seed {seed}:\n{text[:300]}"
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*(this row has no values|skipped as a title)")
            people = ww.Population.from_csv(tmp_path / "t.csv", products=[])
        assert people.names == (names and tuple(names)), note
        assert list(people.attributes) == list(table), note
        for label, column in table.items():
            gap = "" if isinstance(column[-1], str) else np.nan
            expected = np.array([gap if item is None else item for item in column])
            assert_array_equal(people.attributes[label], expected, note)
            assert (people.attributes[label].dtype == bool) == (expected.dtype == bool), note


@pytest.fixture
def read(tmp_path):
    def read(text, products=(), **options):
        (tmp_path / "t.csv").write_text(text.replace(" / ", "\n") + "\n")
        return ww.Population.from_csv(tmp_path / "t.csv", products=products, **options)

    return read


@pytest.mark.parametrize("margin", ["", ",,,,"], ids=["as it comes", "saved by a spreadsheet"])
def test_a_table_of_the_world_bank_keeps_every_country(read, margin):
    titles = f'"Data Source","World Development Indicators",{margin} /  / '
    titles += f'"Last Updated Date","2024-06-28",{margin} /  / '
    header = '"Country Name","Country Code","Indicator Name","1960","1961","1962", / '
    rows = ['"Aruba","ABW","GDP","","","",', '"Chad","TCD","GDP","","","7",']
    rows += ['"Namibia","NA","GDP","","","",', '"Peru","PER","GDP","1.5","2","3",']
    lands = read(titles + header + " / ".join(rows))
    assert lands.names == ("Aruba", "Chad", "Namibia", "Peru")
    assert lands.attributes["country code"][2] == "NA"
    assert_array_equal(lands.attributes["1962"], [np.nan, 7, np.nan, 3])


@pytest.mark.parametrize(
    ("text", "agents", "message"),
    [
        ("Wave,2,, / name,a,b,c / x,1,2,3 / y,3,4,5", 2, "row 1 is skipped as a title"),
        ("Ann,1,2 / Bo,3,4 / Cy,5,6", 2, "row 1 could be an agent"),
        ("name,a / x,1 / #y, / z,2", 2, "row 3 starts with #"),
        ("a,b / 1,2 / , / 3,4", 3, "row 3, column 1 .* has no values"),
        ("a,b / 1,2 / 3,4 / ,", 2, "row 4 has no values, so it"),
        ("a,b,a / 1,2,3 / 3,4,5", 2, "column 1 has the same name, so it is skipped"),
        (",a,b / x,1,2 / x,3,4", 2, "column 1: the column has no name"),
    ],
)
def test_what_is_left_out_or_in_doubt_is_mentioned(read, text, agents, message):
    with pytest.warns(UserWarning, match=message):
        assert len(read(text)) == agents


def test_the_user_may_say_where_the_header_is(read):
    text = "x,1.5,2.5 / name,0.25,0.5 / Ann,1,2 / Bo,3,4"
    with pytest.raises(ValueError, match="row 1 looks like an agent.*header_row"):
        read(text)
    people = read(text, header_row=2)
    assert (people.names, list(people.attributes)) == (("Ann", "Bo"), ["0.25", "0.5"])
    with pytest.raises(ValueError, match="header_row is 9"):
        read(text, header_row=9)


def test_columns_that_differ_only_in_their_letter_case_both_stay(read):
    found = read("Income,income,Age / 1,2,3 / 4,5,6").attributes
    assert {name: values[0] for name, values in found.items()} == {
        "Income": 1,
        "income": 2,
        "age": 3,
    }


def test_an_infinite_number_is_no_gap(read):
    assert_array_equal(
        read("a,b / Inf,1 / ..,2 / -inf,3").attributes["a"], [np.inf, np.nan, -np.inf]
    )


def test_row_numbers_of_a_filtered_frame_come_back(read):
    assert read(",a,b / 7,1,2 / 3,3,4").to_dataframe().index.tolist() == [7, 3]


@pytest.mark.parametrize("label", ["weight", "hh_weight", "WGT", "age", "year"])
def test_a_column_that_is_seldom_a_product_gives_a_warning(read, label):
    with pytest.warns(UserWarning, match=f"'{label.lower()}'.* is read as a product"):
        read(f"wheat,iron,{label} / 1,2,30 / 2,3,10", None, utility=ww.CES(0.5))
