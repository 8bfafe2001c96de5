"""Networks as people publish them."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import whatbywhat as ww

EDGES = [[0, 4], [1, 2], [2, 3], [3, 4]]
GRAPH = nx.Graph([(3, 4, {"weight": 2, "kind": "a"}), (0, 4), (1, 2), (2, 3)])
FRAME = pd.DataFrame([[3, 4], [4, 0], [1, 2], [2, 3]])
RANDOM = "agents = 5, inventories = [[1, 2], [1, 2]], prices = [[1, 1], [1, 2]]"


@pytest.fixture
def read(tmp_path):
    def read(content, agents=None, ends=""):
        path = tmp_path / "edges.txt"
        content(path) if callable(content) else path.write_text(content)
        (tmp_path / "agents.csv").write_text(agents or "")
        (tmp_path / "s.toml").write_text(f"""
population = {{ {'csv = "agents.csv"' if agents else RANDOM} }}
utility = {{ type = "CES", nu = 0.5 }}
operations = [{{ type = "Barter", network = {{ edges = "edges.txt"{ends} }} }}]""")
        return ww.Scenario(tmp_path / "s.toml")().operations[0].network.edges.tolist()

    return read


FORMS = {
    "pandas": lambda path: nx.to_pandas_edgelist(GRAPH).to_csv(path),
    "pandas, plain": lambda path: nx.to_pandas_edgelist(GRAPH).to_csv(path, index=False),
    "pandas, unnamed": FRAME.to_csv,
    "pandas, sorted": FRAME.set_axis(["u", "v"], axis=1).sort_values("v").to_csv,
    "pandas, floats": (FRAME * 1.0).set_axis(["u", "v"], axis=1).to_csv,
    "numpy": lambda path: np.savetxt(path, EDGES),
    "numpy, commas": lambda path: np.savetxt(path, EDGES, delimiter=",", header="u,v"),
    "networkx": lambda path: nx.write_edgelist(GRAPH, path),
    "networkx, weighted": lambda path: nx.write_weighted_edgelist(GRAPH, path),
    "R": '"from" "to"\n"1" 3 4\n"2" 4 0\n"3" 1 2\n"4" 2 3\n',
    "SNAP": "# Nodes: 5 Edges: 4\n# FromNodeId\tToNodeId\n7\t900\n10\t25\n25\t31\n900\t31\n",
    "KONECT": "% sym posweighted\n% 4 5 5\n1 5 0.5\n2 3 1\n3 4 2\n4 5 1\n",
    "Matrix Market": "%%MatrixMarket matrix coordinate pattern general\n5 5 4\n5 1\n3 2\n4 3\n5 4",
    "Gephi": "Id,Weight,Target,Source\n0,1,4,0\n1,3,2,1\n2,1,3,2\n3,1,4,3\n",
    "a stored zero": "%%MatrixMarket matrix coordinate real general\n5 5 5\n"
    "5 1 2\n3 2 1\n1 2 0.0\n4 3 -1\n5 4 0.5",
    "loans": "quarter,lender,borrower,amount\n1,0,4,2\n1,1,2,3\n2,2,3,1\n2,3,4,1\n",
    "by year": "year,a,b,value\n2021,0,4,2\n2021,1,2,3\n2021,2,3,1\n2022,3,4,1\n",
    "titled": "Trade in 1850\n\nfrom;to\n0;4\n1;2\n# a remark\n2;3\n3;4\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(read, form):
    assert read(FORMS[form]) == EDGES


@pytest.mark.parametrize(
    "edges", ["Source,Target,Type\nn9,n2,Undirected\n", "Farm A,#3\n", "#3,Farm A\n", "0,2\n"]
)
def test_ends_may_be_ids_names_or_positions(read, edges):
    assert read(edges, "Id,Label,a,b\nn9,Farm A,1,2\nn5,Farm B,2,1\nn2,#3,1,1\n") == [[0, 2]]


def test_numbers_are_ids_where_the_agents_have_such(read):
    assert read("2.0 1.0\n", "id,a,b\n2,1,2\n0,2,1\n1,1,1\n") == [[0, 2]]


def test_konect_counts_from_one(read):
    assert read("% sym unweighted\n1 2\n2 4\n") == [[0, 1], [1, 3]]


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ("0,1\n#N/A,2\n", "row 2, column 1: '#N/A'"),
        ("0,1\n1,2.5\n", "row 2, column 2: '2.5'"),
        ("0,1\n1,70\n", "row 2, column 2: '70' .* the file has 3 nodes"),
        ("0,3,4\n1,4,0\n2,1,2\n", "could number the rows"),
        ("% bip unweighted\n1 1\n", "bipartite"),
        ("0 1 2 3\n1 2\n2 3 4\n", "lists each agent's neighbours"),
        ("wave,a,b\n1,0,4\n2,1,2\n1,2,3\n", "any two of the columns 1, 2, 3 .* source = "),
        ("1,2,3,50.5\n1,4,0,20.5\n2,0,1,10\n", "any two of the columns 1, 2, 3"),
        (lambda path: nx.to_pandas_adjacency(GRAPH).to_csv(path), "adjacency matrix"),
        (lambda path: nx.to_pandas_adjacency(GRAPH).to_csv(path, index=False), "adjacency matrix"),
        (lambda path: np.savetxt(path, nx.to_numpy_array(GRAPH)), "adjacency matrix"),
        (lambda path: np.savetxt(path, np.ones((150, 150)), "%d", ","), "adjacency matrix"),
        ("%%MatrixMarket matrix array real general\n2 2\n0\n1\n1\n0\n", "adjacency matrix"),
        (lambda path: nx.write_pajek(nx.path_graph(5), path), "Pajek"),
        (lambda path: nx.write_gml(GRAPH, path), "GML"),
        (lambda path: nx.write_graphml(GRAPH, path), "GraphML"),
        ("graph G {\n0 -- 1;\n}\n", "Graphviz"),
        ("[[0, 1], [1, 2]]", "JSON"),
        (lambda path: nx.write_adjlist(GRAPH, path), "an edge needs two columns"),
    ],
)
def test_what_could_be_misread_is_refused(read, edges, message):
    with pytest.raises(ValueError, match=message):
        read(edges)


BANKS = "name,a,b\nOak,1,2\nElm,2,1\nAsh,1,1\n"


@pytest.mark.parametrize("ends", [', source = "A", target = "b"', ", source = 2, target = 3"])
def test_the_user_may_name_the_ends(read, ends):
    assert read("wave,a,b\n1,0,4\n2,1,2\n1,2,3\n1,3,4\n", ends=ends) == EDGES
    with pytest.raises(ValueError, match="no column 'c'"):
        read("wave,a,b\n1,0,4\n", ends=', source = "a", target = "c"')


@pytest.mark.parametrize("header", ["", "year,item,size,one,other\n"])
def test_the_only_two_columns_of_names_are_the_ends(read, header):
    assert read(header + "2021,1,5.5,Oak,Ash\n2021,2,1.5,Elm,Ash\n", BANKS) == [[0, 2], [1, 2]]


@pytest.mark.parametrize(
    "start", ["lender,borrower\nX Ltd,Y Ltd", "u,v\nX Ltd,Y Ltd", "X Ltd,Elm", "X Ltd,Y Ltd,5"]
)
def test_an_unknown_name_is_refused_in_the_first_row_too(read, start):
    with pytest.raises(ValueError, match="'X Ltd' is no agent's name"):
        read(f"{start}\nElm,Ash\nAsh,Oak\n", BANKS)


def test_a_header_that_could_be_an_edge_is_mentioned(read):
    with pytest.warns(UserWarning, match="row 1 names no agent"):
        assert read("X Ltd,Y Ltd\nElm,Ash\n", BANKS) == [[1, 2]]


@pytest.mark.parametrize("corner", ["", "bank"])
def test_a_matrix_of_names_is_refused(read, corner):
    with pytest.raises(ValueError, match="adjacency matrix"):
        read(f"{corner},Oak,Elm,Ash\nOak,0,2,1\nElm,1,0,0\nAsh,1,1,0\n", BANKS)


def test_a_frame_with_further_columns():
    banks = ww.Population([[1, 2]] * 3, [1, 1], utility=ww.CES(0.5), names=["Oak", "Elm", "Ash"])
    loans = pd.DataFrame({"amount": [1.5], "lender": ["Oak"], "borrower": ["Ash"]})
    economy = ww.Economy(banks, [ww.Barter(network=loans)])
    assert economy.operations[0].network.edges.tolist() == [[0, 2]]
    with pytest.raises(ValueError, match="call those source and target"):
        ww.Barter(network=loans.set_axis(["a", "b", "c"], axis=1))
