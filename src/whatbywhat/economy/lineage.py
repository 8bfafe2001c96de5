"""Which snapshots are an economy's own.

Snapshots bear the name of their run. Two economies that come from one checkpoint share that name
only until the population of one is edited: it then takes a new name, and the old one's later
snapshots are no longer its own.
"""

from collections.abc import Mapping


class Lineage:
    def __init__(
        self, name: str | None = None, last_steps: Mapping[str, int] | None = None
    ) -> None:
        self.name = name  # None until a snapshot is due
        self.last_steps = dict(last_steps or {})  # by name, the last that was written under it

    def branch(self) -> None:
        self.name = None

    def owns(self, name: str, step: int) -> bool:
        return name == self.name or step <= self.last_steps.get(name, -1)


def format_1_name(seed: int) -> str:
    """Its snapshots said no more of their run than this."""
    return f"seed {seed}"
