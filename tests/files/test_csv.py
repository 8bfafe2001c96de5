"""Tables of agents as people save them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import whatbywhat as ww

CLEAN = """name,wheat,iron,price_wheat,price_iron,nu
Ann,1.5,2000.25,1,0.5,0.25
Zo\xeb,3,4.125,2,3,0.5
Bob,5,6,1,1e-3,0.75
"""
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, BODY = CLEAN.split("\n", 1)

FORMS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows lines": CLEAN.replace("\n", "\r\n").encode(),
    "old mac lines": CLEAN.replace("\n", "\r").encode(),
    "semicolons": EUROPEAN.encode(),
    "grouped thousands": EUROPEAN.replace("2000", "2.000").encode(),
    "quoted thousands": CLEAN.replace("2000.25", '"2,000.25"').encode(),
    "excel's hint": f"sep=;\n{EUROPEAN}".encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "tabs and commas": EUROPEAN.replace(";", "\t").encode(),
    "capitals and spaces": f"{HEADER.upper().replace(',', ' , ')}\n{BODY}".encode(),
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,\n").encode(),
    "title": f"Farms of 1850, by county,,,,\n\n{CLEAN}".encode(),
    "trailing delimiter": CLEAN.replace("\n", ",\n").encode(),
    "row numbers": "".join(
        f"{k or ''},{line}\n" for k, line in enumerate(CLEAN.splitlines())
    ).encode(),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "agents.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return ww.Population.from_csv(path, **options)

    return read


def assert_clean(population):
    assert population.products == ("wheat", "iron")
    assert population.names == ("Ann", "Zo\xeb", "Bob")
    assert_array_equal(population.inventories, [[1.5, 2000.25], [3, 4.125], [5, 6]])
    assert_array_equal(population.prices[:, 1], [0.5, 1.5, 1e-3])
    assert_array_equal(population.utility.nu, [0.25, 0.5, 0.75])


@pytest.mark.parametrize("form", FORMS)
def test_forms(read, form):
    assert_clean(read(FORMS[form]))


def test_code_pages(read):
    with pytest.warns(UnicodeWarning, match="Zo\xeb"):
        assert_clean(read(CLEAN.encode("cp1252")))
    russian = CLEAN.replace("Zo\xeb", "\u042f\u043d\u0430").encode("cp1251")
    with pytest.raises(ValueError, match=r"row 3, column 1.*encoding="):
        read(russian)
    assert read(russian, encoding="cp1251").names[1] == "\u042f\u043d\u0430"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("4.125", ""), r"row 3, column 3 \('iron'\): the cell is empty"),
        (CLEAN.replace("4.125", "n/a"), "row 3, column 3.*'n/a' is not a number"),
        (CLEAN.replace("4.125", "nan"), "row 3, column 3.*not a number"),
        (CLEAN.replace("4.125", "-4"), "row 3, column 3.*must be positive"),
        (CLEAN.replace("4.125", "0"), "row 3, column 3.*floor="),
        (CLEAN.replace("4.125", "4,125"), "row 3, column 7: the header has only 6"),
        (CLEAN.replace("Ann", '"A\nnn"').replace(",6,", ",x,"), "row 5, column 3.*not a number"),
        (CLEAN + "#\n" * 300 + "Cy,1,x,1,1,0.5", "row 305, column 3.*not a number"),
        (CLEAN.replace("0.75", "1.75"), "row 4, column 6.*between 0 and 1"),
        (CLEAN.replace("Bob", "Ann"), "row 4, column 1.*also the name in row 2"),
        (CLEAN.replace("Bob", "Total"), "row 4, column 1.*no agent"),
        (CLEAN.replace("price_iron", "price_irn"), "row 1, column 5.*did you mean 'iron'"),
        (CLEAN.replace(",iron", ",Wheat"), "row 1, column 3.*same name"),
        ("a\tb\n1,500\t2\n3\t4\n", "row 2, column 1.*decimals or thousands"),
        ("a,b\n1,2\n3,4\n", "no nu column"),
        ("a,b,c\n1,2,n/a\n3,4,\n", "row 1, column 3.*no plain numbers"),
        ("name,a,b\n,kg,t\nx,1,2\ny,3,4\n", "rows 1 and 2: either could be the header"),
        (CLEAN.replace("Bob", "Bob\0"), "line 4 holds a NUL"),
        ("1,2\n3,4\n", "holds no table"),
        ("", "holds no table"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_faults_are_placed(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_options(read):
    content = "a\tb\tnote\n1,500\t0\tx\n3\t4\ty\n"
    options = {"utility": ww.CES(0.5), "products": ["B", "a"], "floor": 0.5}
    population = read(content, decimal=",", **options)
    assert population.products == ("B", "a")
    assert_array_equal(population.inventories, [[0.5, 1.5], [4, 3]])
    assert_allclose(population.prices, [[1, 1]] * 2)
    assert read(content, decimal=".", **options).inventories[0, 1] == 1500


def test_every_digit_of_a_long_table_is_kept(read):
    values = np.random.default_rng(1).lognormal(0, 10, (10_000, 2))
    text = "a,b\n" + "".join(f"{a!r},{b!r}\n" for a, b in values.tolist())
    assert_array_equal(read(text, utility=ww.CES(0.5)).inventories, values)


@pytest.mark.parametrize("label", ["hh_id", "ID", "PersonID", "hhid", "farm no.", "household"])
@pytest.mark.parametrize("first", [True, False])
def test_an_id_column_is_never_a_product(read, label, first):
    rows = [[label, "acid", "iron"], ["1001", "10", "1"], ["1007", "1", "9"]]
    text = "".join(",".join(row if first else [*row[1:], row[0]]) + "\n" for row in rows)
    population = read(text, utility=ww.CES(0.5))
    assert (population.products, population.names) == (("acid", "iron"), ("1001", "1007"))


def test_a_product_that_counts_the_rows_gives_a_warning(read):
    with pytest.warns(UserWarning, match="column 1 .* counts the rows"):
        read("k,a,b\n" + "".join(f"{k},1,2\n" for k in range(1, 20)), utility=ww.CES(0.5))


@pytest.mark.parametrize("products", [None, ["a", "b"]])
@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("village,a,b\nNorth,1,2\nNorth,3,4\n", None),
        ("village_id,a,b\n7,1,2\n7,3,4\n", None),
        ("id,name,a,b\n1,Ann,1,2\n2,Ann,3,4\n", ("1", "2")),
        ("a,seen,b,note\n1,2020-01-02,2,\n3,2020-01-02,4,a big farm\n", None),
        ("name,a,b\n#1,1,2\n# a remark, in two parts\n#2,3,4\n", ("#1", "#2")),
        ("# a,b\n1.0e+00,2.0e+00\n3.0e+00,4.0e+00\n", None),
        ("#,a,b\n1,1,2\n2,3,4\n", None),
    ],
)
def test_text_is_no_obstacle(read, content, names, products):
    population = read(content, utility=ww.CES(0.5), products=products)
    assert population.names == names
    assert_array_equal(population.inventories, [[1, 2], [3, 4]])


@pytest.mark.parametrize("row", ["#N/A,4", "#DIV/0!,#REF!", "#WERT!,4", "#3,4", "#N/A", "####,4"])
def test_no_row_of_data_passes_as_a_comment(read, row):
    with pytest.raises(ValueError, match="row 3, column 1"):
        read(f"a,b\n1,2\n{row}\n5,6\n", utility=ww.CES(0.5))


@pytest.mark.parametrize("cells", [("12 kg", "3 kg"), ("$5", "$6"), ("n/a", "4"), ("x", "4")])
def test_a_spoilt_product_is_not_taken_for_text(read, cells):
    with pytest.raises(ValueError, match="column 3"):
        read("a,b,c\n1,2,{}\n3,4,{}\n".format(*cells), utility=ww.CES(0.5))


@pytest.mark.parametrize("spelling", ["{!r}", "{:.3f}", "{:.15g}", "{:.17g}", "{:.25e}", " {:+E} "])
def test_a_long_table_is_rounded_as_python_rounds(read, spelling):
    """Long tables take a quicker way through the reader."""
    rng = np.random.default_rng(1)
    numbers = 10 ** rng.uniform(-2, 30, (3000, 2))
    numbers[0] = 2.0**53 + 2, 1e23
    cells = [[spelling.format(number) for number in row] for row in numbers.tolist()]
    text = "name,bl\xe9,b\n" + "\n".join(f"Zo\xeb {k},{a},{b}" for k, (a, b) in enumerate(cells))
    expected = [list(map(float, row)) for row in cells]
    assert_array_equal(read(text, utility=ww.CES(0.5)).inventories, expected)


@pytest.mark.parametrize("row", ["1,", "1,2,3", "1,2x", "1,.", "1,1e", "1,-2", "1,1e999", "1,nan"])
def test_a_long_table_names_its_one_bad_row(read, row):
    rows = ["1.5,2.5"] * 2000
    rows[1500] = row
    with pytest.raises(ValueError, match="row 1502|agent 1500"):
        read("a,b\n" + "\n".join(rows), utility=ww.CES(0.5))
