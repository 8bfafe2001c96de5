"""Nothing that is stored gets lost."""

import os
import stat
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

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


@contextmanager
def held_open(path):
    """Elsewhere than on Windows, this only acts as if an open file could not be replaced."""
    replace = os.replace

    def refusing(draft, target):
        if sys.platform != "win32" and target.name == path.name:
            raise PermissionError(13, "Access denied")
        replace(draft, target)

    with pytest.MonkeyPatch.context() as patch, path.open("rb"):
        patch.setattr(atomic, "_RENAME_PAUSES", (0,))
        patch.setattr(os, "replace", refusing)
        yield


def test_a_run_goes_on_while_its_checkpoint_is_open(tmp_path):
    economy, path = new(), tmp_path / "c.npz"
    economy.save(path)
    with held_open(path), pytest.warns(RuntimeWarning, match="open in another .* called c.new.npz"):
        economy.run(20, checkpoint=path, checkpoint_steps=10)
    assert [ww.Economy.load(tmp_path / name).time for name in ("c.npz", "c.new.npz")] == [0, 20]


def test_a_spare_checkpoint_goes_once_the_file_is_free(tmp_path):
    path = tmp_path / "c.npz"
    new().save(path)
    with ExitStack() as holding:
        holding.enter_context(held_open(path))
        release = ww.Scheduled(ww.Custom(lambda economy: holding.close()), start=15)
        with pytest.warns(RuntimeWarning, match="was not replaced"):
            new().branch(operations=[release]).run(20, checkpoint=path, checkpoint_steps=10)
    assert list(tmp_path.iterdir()) == [path]
    assert ww.Economy.load(path, functions=[lambda economy: None]).time == 20


def test_saving_over_an_open_file_says_so_and_loses_nothing(tmp_path):
    new().save(tmp_path / "c.npz")
    with held_open(tmp_path / "c.npz"), pytest.raises(PermissionError, match="open in another"):
        new(2).save(tmp_path / "c.npz")
    assert ww.Economy.load(tmp_path / "c.new.npz").seed == 2


def test_a_folder_is_tried_where_the_system_calls_all_writable(tmp_path, monkeypatch):
    monkeypatch.setattr(atomic, "sys", SimpleNamespace(platform="win32"))
    atomic.require_writable(tmp_path / "c.npz")
    assert not list(tmp_path.iterdir())
    monkeypatch.setattr(Path, "touch", Mock(side_effect=PermissionError))
    with pytest.raises(PermissionError, match="its folder cannot be written to"):
        atomic.require_writable(tmp_path / "c.npz")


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
