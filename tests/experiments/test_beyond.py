"""The experiments beyond the paper: their claims, their graphs and their arguments."""

import networkx as nx
import pytest

import whatbywhat as ww
from whatbywhat._cli import main
from whatbywhat._verdicts import check_all
from whatbywhat.beyond._claims import CLAIMS
from whatbywhat.beyond._graphs import edges_of


@pytest.mark.parametrize("name", ww.beyond.__all__)
def test_claims(name):
    findings = check_all([claim for claim in CLAIMS if claim.section == name], seeds=3)
    assert findings
    assert [finding.cells() for finding in findings if not finding.as_expected] == []


@pytest.mark.parametrize("name", ww.beyond.__all__)
def test_it_runs_by_name(name, tmp_path):
    assert main(["run", name, "--steps", "5", "--set", "agents=5e1", "--out", str(tmp_path)]) == 0
    assert main(["plot", str(tmp_path), "--format", "svg"]) == 0
    assert "<svg" in (tmp_path / "history.svg").read_text()


@pytest.mark.parametrize("graph", ["ring", "lattice", "small_world", "regular"])
@pytest.mark.parametrize("agents", [256, 6e2])
def test_graphs(graph, agents):
    built = nx.Graph(edges_of(graph, agents, seed=1).tolist())
    assert len(built) == agents
    assert nx.is_connected(built)
    assert built.number_of_edges() / agents == pytest.approx(1 if graph == "ring" else 2, rel=0.02)


@pytest.mark.parametrize(
    ("name", "argument", "value"),
    [
        ("credit", "patient", 1),
        ("credit", "term", 0),
        ("credit", "amplitude", -1),
        ("innovation", "pioneers", 2),
        ("innovation", "cost", 0),
        ("networks", "graph", "torus"),
        ("networks", "nu", 1),
        ("stylised_facts", "renewal", 1),
        ("stylised_facts", "chartist_noise", -1),
        ("wealth", "tax", 2),
    ],
)
def test_a_bad_argument_is_named(name, argument, value):
    with pytest.raises(ValueError, match=argument):
        getattr(ww.beyond, name)(**{argument: value})


@pytest.mark.slow
def test_the_command_draws_every_figure(tmp_path, monkeypatch):
    monkeypatch.setattr("whatbywhat.beyond._claims.CLAIMS", CLAIMS[:1])
    assert main(["beyond", "--out", str(tmp_path), "--seeds", "10"]) == 0
    assert {path.stem for path in tmp_path.glob("*.png")} == set(ww.beyond.__all__)
    assert "holds" in (tmp_path / "claims.md").read_text()
