"""The command line."""

import shutil
import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import xarray as xr
from support import DATA, python_process, wait_until

import whatbywhat as ww
from whatbywhat._cli import main
from whatbywhat._cli.terminal import Stopped, quoted, stopping_on_signals
from whatbywhat.paper import _claims


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def command(line, status=0):
        try:
            found = main(line.split())
        except SystemExit as stop:
            found = stop.code
        output = capsys.readouterr()
        assert found == status, output.err
        return output

    return command


def test_from_a_new_scenario_to_a_picture(command, tmp_path):
    command("new")
    assert not command("run scenario.toml --set agents=1e2 --set utility.nu=0.2 --steps 9").err
    expected = ww.Scenario("scenario.toml")(agents=100, nu=0.2).run(9, record=["spreads"])
    xr.testing.assert_identical(xr.load_dataset("out/scenario/history.nc"), expected)
    command("plot out/scenario")
    assert (tmp_path / "out/scenario/history.png").read_bytes().startswith(b"\x89PNG")


def test_nothing_is_overwritten_unasked(command, tmp_path):
    lines = ["new", "run market --seed 1", "plot out/market"]
    for line in lines:
        command(line)
    files = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    for line in lines:
        assert "--force" in command(line, 2).err
    command("run market --force --follow 100", 2)
    command("run market --force --checkpoint-steps 0", 2)
    assert files == {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    command("run market --seed 2 --force")
    assert xr.load_dataset("out/market/history.nc").seed == 2


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rnu money", "did you mean 'run'"),
        ("run mony", "did you mean 'money'"),
        ("run absent.toml", "error: absent.toml: "),
        ("run money --stpes 3", "did you mean '--steps'"),
        ("run money --set agent=3", "did you mean 'agents'"),
        ("run money --set nu", "NAME=VALUE"),
        ("run money --set nu=2", "nu must be between"),
        ("run money --set nu=0,5", "nu must hold real numbers"),
        ("run money --set agents=1e13", "GB of memory"),
        ("run money --steps -1", "steps must be at least 0"),
        ("run money --steps 1e13", "raise every"),
        ("run money --set nu=" + "9" * 400, "nu must be between"),
        ("run money --set nu=" + "[" * 5000, "--set nu: its tables and lists are nested"),
        ("sweep money --replicates 1e9", "replicates asks for 1,000,000,000 runs"),
        ("sweep money --vary nu=0:1:100000000", "--vary nu: the number of values"),
        ("sweep money --vary nu=0:1:9999 --vary rate=0:1:9999", "at most 10,000,000"),
        ("resume nowhere", "holds no run.json"),
        ("sweep money --vary rat=1,2", "did you mean 'rate'"),
        ("sweep money --vary nu=2,3", "nu must be between"),
        ("plot absent.nc", "No such file"),
    ],
    ids=lambda text: text[:40],
)
def test_mistakes(command, tmp_path, line, message):
    assert message in command(line, 2).err
    assert not list(tmp_path.iterdir())


def test_a_newer_result_is_refused(command):
    ww.paper.market().run(1).assign_attrs(format=2, version="9.0").to_netcdf("new.nc")
    assert "newer whatbywhat 9.0" in command("plot new.nc", 2).err


def test_info(command):
    assert ww.__version__ in command("info").out


def test_resume_goes_further(command):
    command("run bubble --seed 1 --steps 7 --every 5")
    assert "ended at step 7" in command("resume out/bubble").out
    command("resume out/bubble --steps 12 --threads 3")
    expected = ww.paper.bubble(seed=1).run(12, every=5)
    xr.testing.assert_identical(xr.load_dataset("out/bubble/history.nc"), expected)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize(
    ("name", "status"), [("SIGINT", 130), ("SIGTERM", 143), ("SIGHUP", 129), ("SIGKILL", -9)]
)
@pytest.mark.slow
def test_a_stopped_run_resumes_to_the_same_bits(command, tmp_path, name, status):
    line = "run bubble --set agents=20000 --seed 1 --steps 100000 --checkpoint-steps 50 --out run"
    checkpoint = tmp_path / "run/checkpoint.npz"
    with python_process("-m", "whatbywhat", *line.split(), cwd=tmp_path) as process:
        try:
            wait_until(lambda: checkpoint.exists() and ww.Economy.load(checkpoint).time)
        finally:
            process.send_signal(getattr(signal, name))
        errors = process.communicate()[1]
    assert process.returncode == status
    reached = ww.Economy.load(checkpoint).time
    assert name == "SIGKILL" or f"stopped at step {reached:,} and saved" in errors
    command(f"resume run --steps {reached + 20} --threads 1")
    expected = ww.paper.bubble(agents=20000, seed=1).run(reached + 20)
    xr.testing.assert_identical(xr.load_dataset("run/history.nc"), expected)
    assert not list(checkpoint.parent.glob(".*"))


def test_sweep(command):
    line = "sweep money --set agents=10 --steps 4 --out grid --vary"
    command(f"{line} nu=0.1:0.3:3")
    first = xr.load_dataset("grid/sweep.nc")
    assert first.nu.values.tolist() == [0.1, 0.2, 0.3]
    assert "nu=2, replicate=0" in command(f"{line} nu=0.1,0.2,0.3,2 --replicates 2", 1).err
    second = xr.load_dataset("grid/sweep.nc").isel(nu=slice(3), replicate=[0])
    xr.testing.assert_equal(second.log_total, first.log_total)
    assert "--force" in command(f"{line} nu=0.1", 2).err
    assert "--force" in command(f"{line} nu=0.1,0.2,0.3,2 --replicates 2 --vary cap=0.5", 2).err
    assert "--select nu=0.1" in command("plot grid", 2).err
    command("plot grid --select nu=0.2")
    command(f"{line} nu=0.1 --set rate=0.9 --force")


def test_an_edited_scenario_does_not_mix_with_old_runs(command, tmp_path):
    for name in ("scenario.toml", "agents.csv", "edges.csv"):
        shutil.copy(DATA / "format-1" / name, tmp_path)
    command("sweep scenario.toml --vary amplitude=0.1,0.2")
    table = tmp_path / "agents.csv"
    table.write_text(table.read_text().replace("2.5", "2.6"))
    assert "another folder" in command("sweep scenario.toml --vary amplitude=0.1,0.2", 2).err


@pytest.mark.slow
def test_paper(command, tmp_path):
    table = command("paper --out figures --seeds 10").out
    assert len(list(tmp_path.glob("figures/figure-??.png"))) == 17
    assert table.count("does not hold") == 2
    assert table.count("| holds") == len(_claims.CLAIMS) - 2


def test_pictures_for_a_paper(command, tmp_path):
    command("run relaxation --out r")
    command("plot r --format pdf --size 12.7x7.62cm")
    pdf = (tmp_path / "r/history.pdf").read_bytes()
    assert b"/MediaBox [ 0 0 360 216 ]" in pdf
    assert b"/Type3" not in pdf
    command("plot r --out r.svg --size 4x3")
    assert 'width="288pt" height="216pt"' in (tmp_path / "r.svg").read_text()


@pytest.mark.parametrize("flag", ["--size 6", "--size 0x4", "--size 1.2.3x4", "--dpi 1e9"])
def test_a_picture_of_no_size(flag, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["plot", "r", *flag.split()])
    assert flag.split()[0] in capsys.readouterr().err


def test_paper_fails_when_a_claim_does(command, monkeypatch):
    monkeypatch.setattr("whatbywhat.paper._figures.FIGURES", [])
    monkeypatch.setattr("whatbywhat.paper._figures.NAMES", [])
    wrong = _claims.CLAIMS[0]._replace(high=1e-6)
    monkeypatch.setattr("whatbywhat.paper._claims.CLAIMS", [wrong])
    assert "UNEXPECTED" in command("paper --out . --seeds 10", 1).out


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "rate = 0.95",
            "rate = " + "[" * 5000 + "]" * 5000,
            "nested more than 32 deep (at line 8)",
        ),
        ("rate = 0.95", "a." * 50_000 + "a = 1", "nested more than 32 deep (at line 8)"),
        ("rate = 0.95", 'rate = "' + '\\"' * 40_000, "line 8"),
        ('{ parameter = "nu" } #', "{ uniform = [0.1, 0.5] } #", "GB of memory"),
        ("# network =", "network =", "GB of memory"),
    ],
    ids=lambda text: text[:20],
)
def test_absurd_scenarios(command, tmp_path, old, new, message):
    command("new")
    path = tmp_path / "scenario.toml"
    path.write_text(path.read_text().replace(old, new))
    assert message in command("run scenario.toml --set agents=1e12", 2).err


@pytest.mark.parametrize("errors", ["strict", "surrogateescape"])  # the latter is that of Windows
def test_any_name_prints_in_any_code_page(tmp_path, errors):
    line = ["-m", "whatbywhat", "new", "\u03bd.toml"]
    with python_process(*line, cwd=tmp_path, PYTHONIOENCODING=f"cp1252:{errors}") as process:
        assert "wrote \\u03bd.toml" in process.communicate()[0]


def test_a_closed_pipe_ends_a_command_quietly(tmp_path):
    with python_process("-m", "whatbywhat", "new", cwd=tmp_path) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 1)


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows has it")
def test_ctrl_break_stops_a_command_as_ctrl_c_does():
    with pytest.raises(Stopped), stopping_on_signals():
        signal.raise_signal(signal.SIGBREAK)


@pytest.mark.parametrize(
    ("platform", "expected"), [("linux", "'my runs&1'"), ("win32", '"my runs&1"')]
)
def test_hints_are_quoted_for_the_shell(monkeypatch, platform, expected):
    monkeypatch.setattr("whatbywhat._cli.terminal.sys", SimpleNamespace(platform=platform))
    assert quoted(Path("my runs&1")) == expected
