"""Measures the claims over many seeds, and words the verdicts."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from .._support.checks import Floats
from ._claims import CLAIMS, Claim
from ._runs import history_of

_HEADER = ("section", "claim", "measure", "over the seeds", "true if", "verdict")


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


def check_all(seeds: int) -> list[Finding]:
    values: dict[Claim, list[float]] = defaultdict(list)
    for setup in dict.fromkeys(claim.setup for claim in CLAIMS):
        for seed in range(1, seeds + 1):
            history = history_of(setup.experiment, seed, setup.steps, **dict(setup.changes))
            for claim in CLAIMS:
                if claim.setup == setup:
                    values[claim].append(float(claim.measure(history)))
    return [Finding(claim, np.array(values[claim])) for claim in CLAIMS]


def as_table(findings: list[Finding]) -> str:
    """Markdown, in columns that also line up on a terminal."""
    rows = [_HEADER, *(finding.cells() for finding in findings)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, tuple("-" * width for width in widths))
    return "".join(f"| {' | '.join(map(str.ljust, row, widths))} |\n" for row in rows)
