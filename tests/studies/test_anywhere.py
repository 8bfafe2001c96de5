"""Each kind of study gives one result: on any executor, and after a kill."""

import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import distributed, python_process

import whatbywhat as ww

pytestmark = pytest.mark.slow

STUDIES = ("sweep", "sensitivity", "calibrate")


def disagreement(history):
    return history["var_log_price"].values[-1, 2] ** 0.5


def study(name, **options):
    model, bounds = ww.paper.money_from_shocks, {"amplitude": (0.05, 0.5)}
    options |= {"steps": 5, "seed": 1}
    if name == "calibrate":
        fit = ww.studies.calibrate(
            model, bounds, moments=disagreement, target=[0.1], replicates=1, **options
        )
        return fit.parameters, fit.standard_errors
    options["outcomes"] = {"disagreement": disagreement}
    if name == "sweep":
        return ww.sweep(model, bounds, replicates=100, **options).disagreement.values.tolist()
    return ww.studies.sensitivity(model, bounds, samples=64, **options).total_order.item()


def die_after_saving():
    """Kill this process just as the second batch of runs would be put in place."""
    replace, saved = os.replace, []

    def dying(source, target):
        saved.append("runs-" in str(target))
        if sum(saved) == 2:
            os.kill(os.getpid(), signal.SIGKILL)
        replace(source, target)

    os.replace = dying


@pytest.mark.skipif(sys.platform == "win32", reason="it has no SIGKILL")
@pytest.mark.parametrize("name", STUDIES)
def test_it_resumes_after_a_kill(name, tmp_path):
    code = f"from studies.test_anywhere import *; die_after_saving(); study({name!r}, out='o')"
    with python_process("-c", code, cwd=tmp_path) as process:
        assert process.wait() == -signal.SIGKILL
    (kept,) = tmp_path.glob("o/**/runs-*.npz")
    content = kept.read_bytes()
    assert study(name, out=tmp_path / "o") == study(name)
    assert kept.read_bytes() == content


def test_every_executor_gives_the_same():
    with (
        distributed.LocalCluster(n_workers=1, dashboard_address=None, host="127.0.0.1") as cluster,
        distributed.Client(cluster) as client,
        ThreadPoolExecutor(2) as threads,
    ):
        found = [[study(name, executor=own) for name in STUDIES] for own in (client, threads)]
    assert found[0] == found[1] == [study(name) for name in STUDIES]
