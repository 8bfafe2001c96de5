"""Measures claims over many seeds, and words the verdicts."""

import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ._support.checks import Floats
from .economy import Economy
from .history import RoundoffWarning, ValuationWarning

if TYPE_CHECKING:
    import xarray as xr

_HEADER = ("section", "claim", "measure", "over the seeds", "true if", "verdict")


class FinishedRun(NamedTuple):
    economy: Economy
    history: "xr.Dataset"


class Setup:
    """Call it with a seed for a run of an experiment, with some of its arguments changed."""

    def __init__(
        self, experiment: Callable[..., Economy], run: dict[str, Any], **changes: Any
    ) -> None:
        self.experiment, self.run, self.changes = experiment, run, changes

    def __call__(self, seed: int) -> FinishedRun:
        economy = self.experiment(seed=seed, **self.changes)
        with warnings.catch_warnings(action="ignore", category=RoundoffWarning):
            # Prices can drift once wealth has condensed, when the Gini is near 1 at any prices.
            warnings.simplefilter("ignore", ValuationWarning)
            return FinishedRun(economy, economy.run(**self.run))


class Claim(NamedTuple):
    """A measurement of a run, and the range in which the claim is true."""

    section: str
    statement: str
    quantity: str
    setup: Callable[[int], Any]  # makes the run from a seed; claims with equal setups share it
    measure: Callable[[Any], Any]
    low: float = -math.inf
    high: float = math.inf
    in_every_run: bool = True  # or else in the median run
    expected: bool = True


class Finding(NamedTuple):
    claim: Claim
    values: Floats

    @property
    def holds(self) -> bool:
        values = self.values if self.claim.in_every_run else np.median(self.values)
        return bool(np.all((values >= self.claim.low) & (values <= self.claim.high)))

    @property
    def as_expected(self) -> bool:
        return self.holds == self.claim.expected and not np.isnan(self.values).any()

    def cells(self) -> tuple[str, ...]:
        claim = self.claim
        ends = dict.fromkeys(f"{end:.3g}" for end in (self.values.min(), self.values.max()))
        found, rule = " to ".join(ends), f"{claim.low:g} to {claim.high:g}"
        if math.isinf(claim.low) or math.isinf(claim.high):
            rule = f"<= {claim.high:g}" if math.isinf(claim.low) else f">= {claim.low:g}"
        if not claim.in_every_run:
            found, rule = f"{found}, median {np.median(self.values):.2g}", f"median {rule}"
        verdict = "holds" if self.holds else "does not hold"
        verdict += "" if self.as_expected else ": UNEXPECTED"
        return claim.section, claim.statement, claim.quantity, found, rule, verdict


def check_all(claims: Sequence[Claim], seeds: int) -> list[Finding]:
    values: dict[Claim, list[float]] = defaultdict(list)
    for setup in dict.fromkeys(claim.setup for claim in claims):
        for seed in range(1, seeds + 1):
            run = setup(seed)
            for claim in claims:
                if claim.setup == setup:
                    values[claim].append(float(claim.measure(run)))
    return [Finding(claim, np.array(values[claim])) for claim in claims]


def as_table(findings: list[Finding]) -> str:
    """Markdown, in columns that also line up on a terminal."""
    rows = [_HEADER, *(finding.cells() for finding in findings)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, tuple("-" * width for width in widths))
    return "".join(f"| {' | '.join(map(str.ljust, row, widths))} |\n" for row in rows)
