"""A sweep always ends. Each test's time limit stands for "for ever"."""

import multiprocessing
import os
import signal
import struct
import sys
import threading
import time
from multiprocessing.connection import Connection

import pytest
from support import distributed, python_process, wait_until

import whatbywhat as ww

linux = pytest.mark.skipif(sys.platform != "linux", reason="only there are the workers processes")
ENDLESS = "sweep money --set agents=20000 --steps 1e9 --every 1e8 --replicates 4 --out o --force"
ON_THREADS = "from whatbywhat.studies import workers; workers.Forks = workers.Threads"


@linux
@pytest.mark.parametrize("setup", ["", ON_THREADS], ids=["forks", "threads"])
def test_ctrl_c(setup, tmp_path):
    code = f"{setup}\nfrom whatbywhat._cli import main\nraise SystemExit(main({ENDLESS.split()}))"
    with python_process("-c", code, cwd=tmp_path) as process:
        wait_until((tmp_path / "o/sweep.json").exists)
        time.sleep(0.2)
        process.send_signal(signal.SIGINT)
        assert "the same command without --force does the rest" in process.communicate()[1]
    assert process.returncode == 130


@linux
def test_a_worker_that_dies_in_the_middle_of_a_message(tmp_path):
    def send_half(pipe, _):
        os.write(pipe.fileno(), struct.pack("!i", 10**6) + bytes(1000))
        os.kill(os.getpid(), signal.SIGKILL)

    def model(seed, k):
        if k == 1 and not (tmp_path / "once").exists():
            (tmp_path / "once").touch()
            Connection.send = send_half
        return ww.paper.relaxation(seed=seed)

    assert not ww.sweep(model, {"k": range(4)}, steps=2, seed=1).failed.any()
    assert (tmp_path / "once").exists()


@linux
def test_runs_go_on_side_by_side_after_a_death(tmp_path, monkeypatch):
    monkeypatch.setattr("whatbywhat.studies.forks.usable_cores", lambda: 3)

    def model(seed, k):
        """No run gets past the wait until all three have reached it."""
        if k == 0 and not (tmp_path / "once").exists():
            (tmp_path / "once").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        (tmp_path / f"{k}.reached").touch()
        wait_until(lambda: len(list(tmp_path.glob("*.reached"))) == 3)
        return ww.paper.relaxation(seed=seed)

    assert not ww.sweep(model, {"k": range(3)}, steps=2, seed=1).failed.any()


def test_an_error_in_the_caller_ends_the_workers(tmp_path, monkeypatch):
    def model(seed, agents):
        return ww.paper.money(agents=agents, seed=seed)

    def full_disk(*_):
        raise OSError("the disk is full")

    before = set(multiprocessing.active_children())
    monkeypatch.setattr("whatbywhat.studies.folder.Folder.keep", full_disk)
    with pytest.raises(OSError, match="disk is full"):
        ww.sweep(model, {"agents": [2, 10**6]}, steps=10**5, every=10**5, seed=1, out=tmp_path)
    assert set(multiprocessing.active_children()) <= before


@pytest.mark.filterwarnings("ignore")
def test_a_cluster_that_goes_away(tmp_path):
    def model(seed, k):
        (tmp_path / "started").touch()
        time.sleep(0.1)
        return ww.paper.relaxation(seed=seed)

    def close():
        wait_until((tmp_path / "started").exists)
        cluster.close()

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        distributed.LocalCluster(
            n_workers=1, processes=False, protocol="tcp://", **local
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        (closer := threading.Thread(target=close)).start()
        with pytest.raises(ConnectionError, match="Dask cluster is gone"):
            ww.sweep(model, {"k": range(10_000)}, steps=2, seed=1, executor=client)
        closer.join()
