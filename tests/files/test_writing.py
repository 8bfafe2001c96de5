"""Nothing that is stored gets lost."""

import os
import stat
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import pytest
import xarray as xr
from support import fingerprint, python_output

import whatbywhat as ww
from whatbywhat._files import atomic
from whatbywhat._files.lock import writing_to

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files")


def new(seed=1, **options):
    return ww.paper.money(agents=10, seed=seed, **options)


@posix
def test_saving_keeps_permissions_and_links(tmp_path):
    new().save(tmp_path / "c.npz")
    (tmp_path / "c.npz").chmod(0o600)
    (tmp_path / "link.npz").symlink_to("c.npz")
    new(2).save(tmp_path / "link.npz")
    assert stat.S_IMODE((tmp_path / "c.npz").stat().st_mode) == 0o600
    assert ww.Economy.load(tmp_path / "c.npz").seed == 2


@posix
def test_only_a_regular_file_is_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(FileExistsError, match="not a regular file"):
        new().save(tmp_path / "pipe")
    assert (tmp_path / "pipe").is_fifo()


@posix
def test_long_names(tmp_path):
    new().run(0, checkpoint=tmp_path / ("x" * 255))
    assert ww.Economy.load(tmp_path / ("x" * 255)).time == 0
    economy = new()
    with pytest.raises(OSError, match="too long"):
        economy.run(5, checkpoint=tmp_path / ("x" * 256))
    assert economy.time == 0


def test_a_blocked_rename_is_tried_again(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(13, "in use")] * 2, os.replace

    def blocked(*paths):
        if refusals:
            raise refusals.pop()
        replace(*paths)

    monkeypatch.setattr(atomic, "_RENAME_PAUSES", (0, 0, 0))
    monkeypatch.setattr(os, "replace", blocked)
    new().save(tmp_path / "c.npz")
    assert ww.Economy.load(tmp_path / "c.npz").seed == 1


def test_a_subclass_loads_as_what_it_derives_from(tmp_path):
    class Spoil(ww.Decay):
        def __init__(self, percent):
            super().__init__(percent / 100)

    economy = ww.Economy(new().population, [Spoil(3), ww.Barter()], seed=1)
    economy.run(2, checkpoint=tmp_path / "c.npz")
    loaded = ww.Economy.load(tmp_path / "c.npz")
    xr.testing.assert_identical(loaded.run(2), economy.run(2))


def test_a_failed_run_keeps_its_last_good_checkpoint(tmp_path):
    population = ww.Population([[1, 1], [1, 2.0**-499]], [1, 1], utility=ww.CES(0.5))
    economy = ww.Economy(population, [ww.Shock(1, [0, 0.99])], seed=1)
    economy.save(tmp_path / "c.npz")
    with pytest.raises(OverflowError):
        economy.run(60, checkpoint=tmp_path / "c.npz")
    assert ww.Economy.load(tmp_path / "c.npz").time == 0


def test_a_folder_has_one_writer(tmp_path):
    code = f"""import whatbywhat as ww
try:
    ww.paper.money().run(1, snapshots={str(tmp_path)!r})
except OSError as error:
    print(error.strerror)"""
    with writing_to(tmp_path), ThreadPoolExecutor(1) as pool:
        assert "another run is writing" in python_output(code)
        error = pool.submit(ww.sweep, new, {}, steps=1, seed=1, out=tmp_path).exception()
        assert "another run is writing" in str(error)
    assert not list(tmp_path.iterdir())


def burnt_in(**options):
    economy = new(**options)
    economy.run(10)
    return economy


@pytest.mark.parametrize("other", [{"seed": 2}, {"nu": 0.2}])
def test_another_runs_snapshots_are_refused_after_a_burn_in(tmp_path, other):
    burnt_in().run(4, snapshots=tmp_path, snapshot_steps=2)
    files = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(FileExistsError, match="another run's snapshots"):
        burnt_in(**other).run(5, snapshots=tmp_path, snapshot_steps=3)
    assert files == {path: path.read_bytes() for path in tmp_path.iterdir()}


def test_a_run_may_resume_and_be_edited_but_not_fork_in_one_folder(tmp_path):
    trunk, folder = new(), tmp_path / "snapshots"
    trunk.run(2, snapshots=folder, checkpoint=tmp_path / "c.npz")
    trunk.run(2, snapshots=folder)
    resumed, edited = (ww.Economy.load(tmp_path / "c.npz") for _ in range(2))
    resumed.run(2, snapshots=folder)
    assert fingerprint(resumed) == fingerprint(trunk)
    for economy in (trunk, edited):
        economy.population.inventories = 2 * economy.population.inventories
    with pytest.raises(FileExistsError):
        edited.run(5, snapshots=folder)
    trunk.run(1, snapshots=folder)
    assert len(list(folder.iterdir())) == 6


def test_loading_holds_no_second_copy_of_the_agents(tmp_path):
    ww.paper.money(agents=1_000_000, seed=1).save(tmp_path / "c.npz")
    tracemalloc.start()
    ww.Economy.load(tmp_path / "c.npz")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 64e6 < peak < 1.1 * 64e6
