"""A sweep's table of points."""

import pytest

from whatbywhat._files.point_table import read_points


def read(tmp_path, text):
    (tmp_path / "points.csv").write_text(text)
    return read_points(tmp_path / "points.csv")


def test_each_column_keeps_its_kind(tmp_path):
    found = read(
        tmp_path, ";nu;agents;exact;graph;\n0;0,5;10;TRUE;ring;\n1;0,25;20;false;lattice;\n"
    )
    assert repr(found) == repr(
        {
            "nu": [0.5, 0.25],
            "agents": [10, 20],
            "exact": [True, False],
            "graph": ["ring", "lattice"],
        }
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("nu,rate\n", "holds no points"),
        ("nu,nu\n1,2\n", "column 2: 'nu' is not the name of a further parameter"),
        ("nu,rate\n1,2\n3\n", "row 3: it needs one cell for each of 2 names"),
        ("nu,rate\n1,2\n3,NA\n", "row 3, column 2"),
    ],
)
def test_a_fault_is_located(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, text)
