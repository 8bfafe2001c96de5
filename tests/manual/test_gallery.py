"""The gallery's scripts find their laws. The tolerances allow for chance at the scripts' sizes."""

import runpy
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import whatbywhat as ww

pytestmark = pytest.mark.slow

SCRIPTS = sorted((Path(__file__).parents[2] / "examples/gallery").glob("*.py"))
# From a script's variables: what it found, what the law gives, and the tolerance.
LAWS = {
    "money_exchange": lambda v: [(v["money"].std(), 1.8, 0.04), (v["money"].min(), -0.8, 1e-3)],
    "boltzmann_wealth": lambda v: [(list(v["gini"].values()), [2 / 3, 0.631], 0.006)],
    "distributed_saving": lambda v: [(v["constant"], 0.1446, 0.003), (v["exponent"], 1, 0.08)],
    "yard_sale": lambda v: [([v["shares"][edge] for edge in (0, 0.5, 3)], [0, 0, 2 / 3], 0.01)],
    "bouchaud_mezard": lambda v: [(v["shape"], 3, 0.1)],
    "kiyotaki_wright": lambda v: [(v["shares"], [1, 0.5, 1], 0.005)],
    "kirman_ants": lambda v: [(v["variance"], 0.1406, 0.005)],
    "brock_hommes": lambda v: [
        ([v["gaps"][keen].mean() for keen in (2.3, 2.5, 3)], [0, 0.583, 1.293], 0.02),
        (v["gaps"][3.5].std(), 0.5, 0.08),
    ],
    "bilateral_exchange": lambda v: [
        (v["gaps"]["closed"][-1], v["law"], 0.02),  # four standard errors among 400 villages
        (v["gaps"]["linked"][-1], 0, 0.02),
    ],
    "scarf": lambda v: [(list(v["rates"].values()), [-0.06, 0, 0.047], 0.002)],
    "births_and_deaths": lambda v: [(v["exponents"], [3, 4], 0.15)],
    "fish_market": lambda v: [(v["found"][0.03], 0.859, 0.01), (v["found"][0.01], 0, 0.06)],
    "ants_who_barter": lambda v: [(float(v["gap"] / v["swing"]), 0, 0.01)],
    # test_macro_models.py has more of these models' numbers, over several seeds.
    "lengnick": lambda v: [(v["jobless"].mean(), 1, 0.3)],
    "bam": lambda v: [(v["jobless"].mean(), 6, 1.3), (v["found"], -0.398, 0.11)],
    "mark0": lambda v: [(v["swept"].unemployment.squeeze()[[0, -1], -1], [1, 0], 0.15)],
    "wright": lambda v: [([one.mean() for one in v["shares"].values()], [71.2, 12.3, 16.6], 1.5)],
    "double_auction": lambda v: [(v["won"][-1], 25, 1e-9)],
    "minority_game": lambda v: [(v["found"][[0, 1], 1], 0, 0.01), (v["found"][-1, 0], 0.72, 0.1)],
    "contagion": lambda v: [(v["chances"][[0, 5, -1]], [0, 0.78, 0], 0.05)],
    "clearing": lambda v: [(v["paid"], v["exact"], 1e-9)],
    "godley_lavoie": lambda v: [(v["history"].output[:2], [38.5, 47.9], 0.05)],
}


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_a_known_model(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    run, verified = ww.Economy.run, []

    def verified_run(economy, *arguments, **options):
        if not economy.time and len(verified) < 4:  # later ones differ only in their numbers
            verified.append(economy.verify(3))
        return run(economy, *arguments, **options)

    monkeypatch.setattr(ww.Economy, "run", verified_run)
    variables = runpy.run_path(str(script), run_name="__main__")
    pyplot.close("all")
    for found, law, tolerance in LAWS[script.stem](variables):
        np.testing.assert_allclose(found, law, rtol=0, atol=tolerance)
    assert verified
    assert (tmp_path / f"{script.stem}.png").exists()
