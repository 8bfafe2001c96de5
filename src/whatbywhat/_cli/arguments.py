"""The commands and their flags."""

import argparse
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from .._support import checks
from .._version import __version__
from ..explorer.model import PORT
from ..measures import ON_REQUEST
from ..studies.outcomes import BUILT_IN
from . import explore, reports, runs, sweeps
from .sources import EXPERIMENTS, parsed
from .terminal import MISTAKE

_CODES = "Exit codes: 0 done, 1 failed, 2 a mistake in the input, 128 + N after signal N."


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today could become ambiguous with the next flag.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(MISTAKE, f"{self.prog}: error: {message}; see {self.prog} --help\n")


def count(text: str) -> int:
    """A whole number, also as 1e6."""
    return int(text) if text.isdecimal() else checks.integer("it", float(text), -(2**62))


def agent(text: str) -> int | str:
    """Its number, or else its name."""
    try:
        return count(text)
    except (ValueError, TypeError):
        return text


def size(text: str) -> tuple[float, float]:
    """Width and height, in inches."""
    found = re.fullmatch(r"([\d.]+)x([\d.]+)(in|cm|mm)?", text.lower().replace(" ", ""))
    if not found:
        raise argparse.ArgumentTypeError(f"give the width and height, as in 6x4, not {text!r}")
    unit = {"cm": 2.54, "mm": 25.4}.get(found[3], 1)
    width, height = float(found[1]) / unit, float(found[2]) / unit
    if not 2 <= min(width, height) <= max(width, height) <= 50:
        raise argparse.ArgumentTypeError("each side must be 2 to 50 inches, or 5.1 to 127 cm")
    return width, height


def resolution(text: str) -> int:
    if not 20 <= count(text) <= 1200:
        raise argparse.ArgumentTypeError("it must be 20 to 1200 dots an inch")
    return count(text)


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = _Parser(
        prog="whatbywhat",
        description="Simulate scale-invariant, non-equilibrium economies.",
        epilog=_CODES,
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(metavar="COMMAND", required=True)

    def command(name: str, function: Callable[..., int], summary: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary, epilog=_CODES)
        added.set_defaults(command=function, parser=added)
        return added

    run = command("run", runs.run, "run a scenario file or an experiment by name")
    _add_source(run, "out/NAME")
    _add_threads(run)
    for flag, kind, metavar, meaning in (
        ("--checkpoint-steps", count, "N", "save at every N steps"),
        ("--checkpoint-seconds", float, "S", "save this often (default: 600)"),
        ("--snapshot-steps", count, "N", "write all agents at every N steps"),
    ):
        run.add_argument(flag, type=kind, metavar=metavar, help=meaning)

    resume = command("resume", runs.resume, "go on from a run's checkpoint")
    resume.add_argument("folder", type=Path, help="the run's --out")
    resume.add_argument("--steps", type=count, metavar="N", help="a new step to end at")
    _add_threads(resume)

    sweep = command("sweep", sweeps.sweep, "run a grid of parameters; run it again to resume")
    _add_source(sweep, "out/NAME-sweep")
    sweep.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="NAME=VALUES",
        help="such as nu=0.1,0.5, or nu=0.1:0.9:5 for five even steps",
    )
    sweep.add_argument("--points", type=Path, metavar="CSV", help="a point in each row instead")
    sweep.add_argument(
        "--common-seeds", action="store_true", help="a replicate has one seed at all points"
    )
    _add_study(sweep, needs_outcome=False)

    sensitivity = command("sensitivity", sweeps.sensitivity, "find which parameters matter")
    _add_source(sensitivity, "out/NAME-sensitivity")
    sensitivity.add_argument(
        "--bound",
        action="append",
        required=True,
        metavar="NAME=LOW:HIGH",
        help="such as nu=0.1:0.9, or agents=10..200 for whole numbers",
    )
    sensitivity.add_argument("--method", choices=("sobol", "morris"), default="sobol")
    sensitivity.add_argument("--samples", type=count, default=256, metavar="N", help="default: 256")
    _add_study(sensitivity, needs_outcome=True)

    live = command("explore", explore.explore, "open a live page with sliders in the browser")
    _add_model(live)
    live.add_argument(
        "--port", type=count, default=PORT, metavar="N", help=f"default: {PORT}; 0 takes a free one"
    )
    live.add_argument("--no-browser", action="store_true", help="only print the page's address")

    plot = command("plot", reports.plot, "draw a history")
    plot.add_argument("result", type=Path, help="a netCDF file, or the folder that holds it")
    plot.add_argument("--out", type=Path, metavar="FILE", help="default: beside it")
    plot.add_argument(
        "--select", action="append", default=[], metavar="NAME=VALUE", help="a run of a sweep"
    )

    new = command("new", reports.new, "write a commented scenario to start from")
    new.add_argument("file", type=Path, nargs="?", default=Path("scenario.toml"))

    command("info", reports.info, "show the version, the kernel and the threads")

    paper = command("paper", reports.paper, "draw the paper's figures and check its claims")
    beyond = command("beyond", reports.beyond, "draw and check the experiments beyond the paper")
    for checker, out, seeds in ((paper, "out/paper", 40), (beyond, "out/beyond", 20)):
        checker.add_argument(
            "--out", type=Path, default=Path(out), metavar="DIR", help=f"default: {out}"
        )
        checker.add_argument(
            "--seeds",
            type=count,
            default=seeds,
            metavar="N",
            help=f"for each claim (default: {seeds})",
        )

    for drawer in (plot, paper, beyond):
        _add_picture(drawer)
    for writer in (run, sweep, sensitivity, plot, new, paper, beyond):
        writer.add_argument("--force", action="store_true", help="replace what is there")

    words = list(sys.argv[1:] if arguments is None else arguments)
    if words and not words[0].startswith("-") and words[0] not in commands.choices:
        parser.error(f"unknown command {words[0]!r}; {checks.nearest(words[0], commands.choices)}")
    options, unknown = parser.parse_known_args(words or ["--help"])
    if unknown:
        flags = re.findall(r"--[\w-]+", options.parser.format_help())
        hint = checks.nearest(unknown[0].partition("=")[0], flags)
        options.parser.error(f"unknown argument {unknown[0]!r}; {hint}")
    return options


def _add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", help=f"a TOML file, or one of {', '.join(EXPERIMENTS)}")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change a parameter, or a scenario's value by its path, such as utility.nu=0.2",
    )
    parser.add_argument("--steps", type=count, metavar="N", help="how many to run")
    parser.add_argument("--seed", type=count, metavar="N", help="fixes every bit of the result")


def _add_source(parser: argparse.ArgumentParser, default_out: str) -> None:
    _add_model(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help=f"default: {default_out}")
    parser.add_argument("--every", type=count, metavar="N", help="record each N-th step")
    parser.add_argument(
        "--record",
        action="append",
        type=parsed,
        metavar="WHAT",
        help=f"also record {', '.join(ON_REQUEST)}, or a table as in a scenario",
    )
    parser.add_argument(
        "--follow", action="append", type=agent, metavar="AGENT", help="record this agent's path"
    )
    parser.add_argument(
        "--until-gain", type=float, metavar="GAIN", help="stop when no operation gains more"
    )
    parser.add_argument("--by", metavar="ATTRIBUTE", help="also record for each of its values")


def _add_study(parser: argparse.ArgumentParser, needs_outcome: bool) -> None:
    parser.add_argument(
        "--outcome",
        action="append",
        required=needs_outcome,
        metavar="NAME",
        help=f"a number for each run: {', '.join(BUILT_IN)}",
    )
    parser.add_argument("--replicates", type=count, default=1, metavar="N", help="runs at a point")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster to run on")


def _add_picture(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--format", choices=("png", "pdf", "svg"), default="png")
    parser.add_argument("--size", type=size, metavar="WxH", help="in inches, or such as 16x10cm")
    parser.add_argument("--dpi", type=resolution, default=100, metavar="N", help="default: 100")


def _add_threads(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--threads", type=count, metavar="N", help="default: all usable cores")
