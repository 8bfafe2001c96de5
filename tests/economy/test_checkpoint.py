"""Saving, loading and copying an economy, and streaming its agents to disk."""

import copy
import json
import pickle
import sys
import zipfile

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from support import busy_economy, fingerprint, log_sum, python_output, python_process, wait_until

import whatbywhat as ww

RECORD = {"every": 4, "record": ["spreads", "recipe_shares"], "follow": [3]}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "economy.npz"


def through_file(economy, path):
    economy.save(path)
    return ww.Economy.load(path, threads=3)


COPIES = {
    "file": through_file,
    "pickle": lambda economy, _: pickle.loads(pickle.dumps(economy)),
    "deepcopy": lambda economy, _: copy.deepcopy(economy),
    "copy": lambda economy, _: copy.copy(economy),
}


@pytest.mark.parametrize("way", COPIES)
@pytest.mark.parametrize(("first", "kind"), [(0, "ces"), (7, "mixed"), (64, "cobb_douglas")])
def test_a_copy_goes_on_to_the_same_bits(path, way, first, kind):
    whole, broken = (busy_economy(kind=kind, threads=1) for _ in range(2))
    whole.run(70, **RECORD)
    broken.run(first, **RECORD)
    before = fingerprint(broken)
    resumed = COPIES[way](broken, path)
    xr.testing.assert_identical(resumed.history, broken.history)
    resumed.run(70 - first, every=4)
    assert fingerprint(resumed) == fingerprint(whole)
    assert fingerprint(broken) == before


def test_labels_and_an_unrun_economy_survive(path):
    labels = {"products": ["$a/b", "\u94c1"], "names": ["=1", "Zo\xeb"]}
    start = ww.Population([[1, 2], [3, 4]], [1, 2], utility=ww.CES([0.2, 0.3]), **labels)
    economy = ww.Economy(start, [ww.Growth({0: 0.1, "\u94c1": 0.2})])
    loaded = through_file(economy, path)
    assert (list(loaded.population.products), list(loaded.population.names)) == (*labels.values(),)
    xr.testing.assert_identical(loaded.run(2), economy.run(2))


def test_periodic_checkpoints(path):
    seen = []

    def probe(economy):
        seen.append(ww.Economy.load(path, functions=[probe]).time if path.exists() else None)

    economy = ww.Economy(busy_economy(9).population, [ww.Custom(probe)])
    economy.run(5, checkpoint=path, checkpoint_steps=2)
    economy.run(3, checkpoint=path, checkpoint_seconds=1e-9)
    assert seen == [None, None, 2, 2, 4, 5, 6, 7]


def test_custom_functions_are_asked_for_again(path):
    start = ww.Population([[1, 2], [3, 1]], [1, 1], utility=ww.CustomUtility(log_sum))
    economy = ww.Economy(start, [ww.Barter(), ww.Custom(repr)])
    economy.save(path)
    with pytest.raises(ValueError, match=r"functions=\[log_sum, repr\]"):
        ww.Economy.load(path)
    expected = economy.run(2)
    for functions in ([log_sum, repr], [repr, log_sum]):
        xr.testing.assert_identical(ww.Economy.load(path, functions=functions).run(2), expected)


def test_damage_is_an_error_or_harmless(path):
    economy = busy_economy(9)
    economy.run(3)
    economy.save(path)
    sound, rng = path.read_bytes(), np.random.default_rng(1)
    variants = [b"", b"text", *(sound[:size] for size in rng.integers(len(sound), size=20))]
    for at in rng.integers(len(sound), size=150):
        variants.append(sound[:at] + bytes([sound[at] ^ 1 << at % 8]) + sound[at + 1 :])
    messages = []
    for variant in variants:
        path.write_bytes(variant)
        try:
            assert fingerprint(ww.Economy.load(path)) == fingerprint(economy)
        except ValueError as error:
            messages.append(str(error))
    assert len(messages) > 100
    assert all(f"{path} is damaged" in message for message in messages)


def test_a_newer_format_is_refused(path):
    with zipfile.ZipFile(path, "w") as archive:
        header = {"kind": "whatbywhat checkpoint", "format": 99, "version": "9.0"}
        archive.writestr("description.json", json.dumps(header))
    with pytest.raises(ValueError, match="newer whatbywhat 9.0"):
        ww.Economy.load(path)


def test_a_pickle_inside_is_not_loaded(path):
    busy_economy(9).save(path)
    with zipfile.ZipFile(path, "a") as archive, archive.open("extra.npy", "w") as member:
        np.save(member, np.array([print]), allow_pickle=True)
    with pytest.raises(ValueError, match="damaged"):
        ww.Economy.load(path)


def test_a_missing_folder_is_found_before_the_run(tmp_path):
    economy = busy_economy(9)
    with pytest.raises(FileNotFoundError):
        economy.run(5, checkpoint=tmp_path / "absent" / "economy.npz")
    assert economy.time == 0


def test_a_kill_during_a_write_leaves_the_last_checkpoint(path):
    code = f"""import whatbywhat as ww
ww.paper.money(agents=300_000, seed=1).run(9999, checkpoint={str(path)!r}, checkpoint_steps=1)"""
    with python_process("-c", code) as process:
        try:
            wait_until(lambda: path.exists() and any(path.parent.glob(".*.part")))
        finally:
            process.kill()
    loaded, unbroken = ww.Economy.load(path), ww.paper.money(agents=300_000, seed=1)
    unbroken.run(loaded.time)
    assert fingerprint(loaded) == fingerprint(unbroken)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file sizes")
def test_a_full_disk_leaves_the_last_checkpoint(path):
    busy_economy(9).save(path)
    sound = path.read_bytes()
    code = f"""import resource, whatbywhat as ww
economy = ww.paper.money(agents=100_000)
resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))
try:
    economy.run(2, checkpoint={str(path)!r})
except OSError as error:
    print(error.filename, economy.run(1).sizes["step"])"""
    assert python_output(code) == f"{path} 4"
    assert path.read_bytes() == sound
    assert list(path.parent.iterdir()) == [path]


def test_snapshots(tmp_path):
    economy = ww.paper.money(agents=10, seed=1)
    history = economy.run(7, follow=range(10), snapshots=tmp_path, snapshot_steps=3)
    agents = xr.concat(map(xr.load_dataset, sorted(tmp_path.iterdir())), "step")
    assert_array_equal(agents.step, [0, 3, 6, 7])
    for name in ("log_inventory", "log_price"):
        np.testing.assert_allclose(agents[name], history[name].sel(step=agents.step), atol=1e-15)
    with pytest.raises(FileExistsError, match="another run's snapshots"):
        ww.paper.money(seed=2).run(1, snapshots=tmp_path)


def test_a_function_of_another_name_gives_a_warning(tmp_path):
    def first(economy):
        pass

    def second(economy):
        pass

    ww.Economy(ww.paper.money(seed=1).population, [ww.Custom(first)]).save(tmp_path / "c.npz")
    with pytest.warns(RuntimeWarning, match="function first, and goes on with second"):
        ww.Economy.load(tmp_path / "c.npz", functions=[second])


@pytest.mark.parametrize("far", ["9999-12-31", "1472-03-04"])
def test_snapshots_hold_far_dates(far, tmp_path):
    dates = np.array(["1990-01-01", far], "M8[s]")
    economy = ww.Economy(ww.Population.from_attributes({"until": dates}), [])
    for _ in range(2):
        economy.run(1, snapshots=tmp_path)
    in_seconds = xr.coders.CFDatetimeCoder(time_unit="s")
    stored = xr.load_dataset(tmp_path / "step-000000002.nc", decode_times=in_seconds)
    assert (stored.until[0].values == dates).all()


def test_logarithms_have_the_bits_that_the_history_has():
    """The engine's are the same on every CPU, and NumPy's are not."""
    economy = ww.paper.relaxation(agents=2000, seed=1)
    last = economy.run(1, follow=range(2000)).isel(step=-1)
    assert (economy.population.log_inventories == last.log_inventory.values).all()
    assert (economy.population.log_prices == last.log_price.values).all()


def test_functions_that_share_a_name_must_come_in_their_order(tmp_path):
    first, second = (lambda _: None), (lambda _: None)
    steps = [ww.Custom(first), ww.Custom(repr), ww.Custom(second)]
    ww.Economy(ww.Population.from_attributes({"x": [1, 2]}), steps).save(tmp_path / "c.npz")
    with pytest.raises(ValueError, match="some functions share a name"):
        ww.Economy.load(tmp_path / "c.npz", functions=[first, second, repr])
