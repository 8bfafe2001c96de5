"""An economy of several kinds goes through each of the shared mechanisms."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from kinds.shops import FUNCTIONS, agents, columns, town
from numpy.testing import assert_allclose
from support import distributed, wait_until

import whatbywhat as ww
from whatbywhat._cli import main
from whatbywhat.explorer.model import Model
from whatbywhat.explorer.simulation import Simulation


def state(economy):
    return [columns(economy, kind) for kind in economy.populations], dict(economy.world)


def after(steps, **options):
    economy = town(**options)
    economy.run(steps)
    return economy


def test_plain_python_gives_the_same():
    after(2).verify(3)
    assert state(after(5, compiled=False)) == state(after(5))


def test_threads_change_no_bit():
    assert state(after(3, households=30_000, threads=3)) == state(
        after(3, households=30_000, threads=1)
    )


@pytest.mark.parametrize("compiled", [True, False])
def test_it_goes_on_from_a_checkpoint_a_pickle_or_a_branch(compiled, tmp_path):
    economy, whole = after(3), after(6)
    economy.save(tmp_path / "c.npz")
    loaded = ww.Economy.load(tmp_path / "c.npz", functions=FUNCTIONS, compiled=compiled)
    for resumed in (loaded, pickle.loads(pickle.dumps(economy)), economy.branch(compiled=compiled)):
        xr.testing.assert_equal(resumed.run(3), whole.history)
        assert state(resumed) == state(whole)


def from_frame(frame):
    return ww.Population.from_dataframe(frame, products=[])


def test_references_follow_agents_who_come_in_another_order():
    trunk = after(3)
    firms = trunk.populations["firms"].to_dataframe().iloc[[3, 0, 4, 1, 2]]
    households = trunk.population.to_dataframe()
    new_position = pd.Series([*range(5), -1], [*firms.index, -1])
    renumbered = households.assign(
        **{name: new_position[households[name]].to_numpy() for name in ("shop", "employer")}
    )
    for given in (households, renumbered):
        kinds = {"households": from_frame(given), "firms": from_frame(firms)}
        branch = trunk.branch(population=kinds)
        branch.run(3)
        assert state(branch) == state(after(6))
    with pytest.raises(ValueError, match="shop holds positions among the firms"):
        trunk.branch(population=kinds | {"households": from_frame(households.assign(shop=1))})


def test_references_from_before_a_resampling_are_refused():
    def visit(agent, world):
        world.population[agent.friend].visits += 1

    sample = agents(friend=[1, 2, 0], visits=0).resample(3, seed=1)
    with pytest.raises(ValueError, match="friend holds positions from before"):
        ww.Economy(sample, [ww.TurnRule(visit)])


def test_a_snapshot_holds_every_kind(tmp_path):
    economy = town()
    economy.run(2, snapshots=tmp_path, snapshot_steps=2)
    snapshot = xr.load_dataset(tmp_path / "step-000000002.nc").squeeze("step")
    assert snapshot.money.values.tolist() == columns(economy)["money"]
    assert snapshot["firms.stock"].values.tolist() == columns(economy, "firms")["stock"]


SHOWN = [
    ww.Mean("staff", "staff", kind="firms"),
    ww.Mean("cash", "money"),
    ww.Inequality("price", kind="firms"),
]


def first_steps_by_heading(figure):
    return {
        part.get_suptitle(): [
            (ax.get_ylabel(), ax.lines[0].get_xdata()[0]) if ax.lines else ax.get_xlabel()
            for ax in part.axes
        ]
        for part in figure.subfigs
    }


def test_the_overview_goes_by_kind_and_leaves_out_placeholders(tmp_path):
    economy = town()
    history = economy.run(5, record=SHOWN)
    gini = "Gini coefficient, or share of all price"
    expected = {
        "the whole economy": [("sales", 1), ("money", 0)],
        "firms": [("staff", 1), (gini, 0), ("quantiles of price", 0)],
        "households": [("cash", 0)],
    }
    history.to_netcdf(tmp_path / "history.nc")
    swept = ww.sweep(town, {}, steps=5, seed=1, record=SHOWN).isel(replicate=0)
    for one in (history, xr.load_dataset(tmp_path / "history.nc"), swept):
        assert first_steps_by_heading(ww.plot.overview(one)) == expected
    figure = ww.plot.overview(economy, distribution=["firms.staff", "money"])
    expected["firms"].append("staff")
    expected["households"].append("money")
    assert first_steps_by_heading(figure) == expected
    shares, edges, _ = figure.subfigs[1].axes[-1].patches[0].get_data()
    staff = economy.populations["firms"].attributes["staff"]
    assert_allclose(shares * len(staff), np.histogram(staff, edges)[0])
    assert shares.sum() == pytest.approx(1)


def test_a_distribution_needs_an_attribute_of_the_economy():
    with pytest.raises(ValueError, match="did you mean 'firms.staff'"):
        ww.plot.overview(town(), distribution="firms.stuff")
    with pytest.raises(TypeError, match="give the economy and not its history"):
        ww.plot.overview(town().run(1), distribution="money")


def test_a_placeholder_lasts_until_its_column_is_first_written():
    late = ww.Scheduled(ww.Total("late", "x"), start=3)
    economy = ww.Economy(agents(x=[1.0]), [late], world={"late": 0, "fixed": 0})
    drawn = first_steps_by_heading(ww.plot.overview(economy.run(5)))
    assert drawn == {"": [("late", 3), ("fixed", 0)]}


def test_the_explorer_goes_by_kind_and_leaves_out_placeholders():
    simulation = Simulation(Model(town, {}, 1, 3, {"record": SHOWN}), lambda: None)
    simulation.step()
    wait_until(lambda: simulation.frame.step == 1)
    panels = {panel.title: next(iter(panel.lines.values())) for panel in simulation.frame.panels}
    assert list(panels) == [
        *("sales", "money", "firms: staff", "firms: Inequality of price", "households: cash"),
        "Distribution of households.money",
    ]
    assert [title for title in panels if np.isnan(panels[title][0])] == ["sales", "firms: staff"]
    simulation.show("firms.price")
    wait_until(lambda: simulation.frame.panels[-1].title == "Distribution of firms.price")
    simulation.close(wait=True)
    assert simulation.frame.step == 1


SCENARIO = """
seed = 1
parameters = { firms = 3 }
run = { steps = 4, record = [{ type = "Mean", name = "size", function = "staff", kind = "firms" }] }
world = { all = 0 }

[populations.people]
agents = 6
attributes = { employer = [0, 0, 2, -1, 2, 2], hours = 2 }

[populations.firms]
agents = { parameter = "firms" }
attributes = { staff = 0 }

[[operations]]
type = "Repeat"
times = 2
operations = [{ type = "Total", name = "staff", of = "hours", by = "employer", into = "firms" }]

[[operations]]
type = "Scheduled"
start = 3
operation = [{ type = "Total", name = "all", of = "staff", kind = "firms" }]

[[operations]]
type = "Conserved"
name = "hours"
parts = ["people.hours"]
"""


def test_a_scenario_runs_in_the_terminal(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text(SCENARIO)
    assert main(["run", "s.toml", "--set", "firms=5", "--steps", "2"]) == 0
    assert main(["resume", "out/s", "--steps", "4"]) == 0
    assert main(["plot", "out/s"]) == 0
    history = xr.load_dataset("out/s/history.nc")
    assert history["all"].values.tolist() == [0, 0, 0, 10, 10]
    assert history["size"].values.tolist() == [0, 2, 2, 2, 2]
    assert history.hours.values.tolist() == [12] * 5


def first_sales(history):
    return history.sales.values[1:2]


@pytest.mark.slow
def test_sweeps_on_dask_and_calibration():
    options = {"steps": 3, "seed": 1, "replicates": 2}
    with (
        distributed.LocalCluster(n_workers=1, dashboard_address=None, host="127.0.0.1") as cluster,
        distributed.Client(cluster) as client,
    ):
        swept = ww.sweep(town, {"spending": [0.01, 0.02]}, executor=client, **options)
    run = swept.isel(spending=1, replicate=1)
    assert_allclose(run.sales, after(3, seed=int(run.run_seed), spending=0.02).history.sales, 0)
    target = first_sales(after(1, spending=0.002).history)
    fit = ww.studies.calibrate(
        town, {"spending": (0.001, 0.003)}, moments=first_sales, target=target, **options
    )
    assert fit.parameters["spending"] == pytest.approx(0.002, rel=0.02)
    assert np.isfinite(fit.standard_errors["spending"])
