"""What the commands start from: a scenario or an experiment, with the flags applied."""

import functools
import inspect
import re
import tomllib
from argparse import Namespace
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from .._scenario import Scenario
from .._scenario.document import located, parse_toml
from .._support import checks
from ..beyond import experiments as beyond
from ..economy import Economy
from ..economy.plan import RunPlan
from ..paper import experiments as paper

EXPERIMENTS = paper.EXPERIMENTS | beyond.EXPERIMENTS
_RUN_OPTIONS = {name: {"steps": steps} for name, steps in paper.STEPS.items()} | beyond.RUN_OPTIONS


class Source(NamedTuple):
    name: str
    factory: Callable[..., Economy]
    seed: int | None
    run_options: dict[str, Any]


def parsed(text: str) -> Any:
    """A TOML value, a number or a boolean as Python writes it, or else the text itself."""
    try:
        return parse_toml(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        if re.fullmatch(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", text):
            return float(text)
        return {"true": True, "false": False}.get(text.lower(), text)


def assignments(flag: str, given: Iterable[str]) -> dict[str, str]:
    found = {}
    for text in given:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise ValueError(f"{flag} takes NAME=VALUE, not {text!r}")
        if name in found:
            raise ValueError(f"{flag} gives {name} twice")
        found[name] = value
    return found


def open_source(options: Namespace, needs_steps: bool = True) -> Source:
    changes = {}
    for name, text in assignments("--set", options.set).items():
        with located(f"--set {name}"):
            changes[name] = parsed(text)
    path, seed = Path(options.source), changes.pop("seed", None)
    if options.source in EXPERIMENTS and not path.is_file():
        source = _experiment(options.source, changes)
    elif path.exists() or path.suffix or len(path.parts) > 1:
        scenario = Scenario(path, changes)
        source = Source(path.stem, scenario, scenario.seed, scenario.run_options)
    else:
        hint = checks.nearest(options.source, EXPERIMENTS)
        raise ValueError(f"{options.source!r} is neither a file nor an experiment; {hint}")
    flags = {key: getattr(options, key, None) for key in RunPlan._fields}
    run_options = source.run_options | {
        key: flag for key, flag in flags.items() if flag is not None
    }
    if needs_steps and "steps" not in run_options:
        raise ValueError(f"{path} does not say how long to run; give [run] steps, or --steps")
    seed = next((seed for seed in (options.seed, seed, source.seed) if seed is not None), None)
    return source._replace(seed=seed, run_options=run_options)


def _experiment(name: str, changes: dict[str, Any]) -> Source:
    accepted = inspect.signature(EXPERIMENTS[name]).parameters
    if unknown := min(changes.keys() - accepted.keys(), default=None):
        hint = (
            f"use --{unknown}" if unknown in RunPlan._fields else checks.nearest(unknown, accepted)
        )
        raise ValueError(f"{name} has no parameter {unknown!r}; {hint}")
    factory = functools.partial(EXPERIMENTS[name], **changes)
    return Source(name, factory, None, _RUN_OPTIONS[name])
