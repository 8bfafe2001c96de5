"""A run's options, checked in one place for `Economy.run`, sweeps, scenarios and the terminal."""

from typing import Any, NamedTuple

from .._bridge.records import MOST_AGENTS
from .._support import checks
from ..measures import ON_REQUEST


class RunPlan(NamedTuple):
    """Make one with `checked`. `Economy.run` says what the fields mean."""

    steps: int
    every: int = 1
    record: tuple[str, ...] | None = None  # None leaves it as it was
    follow: tuple[int, ...] | None = None  # likewise
    until_gain: float | None = None
    checkpoint_steps: int | None = None
    checkpoint_seconds: float | None = None
    snapshot_steps: int | None = None

    @classmethod
    def checked(cls, steps: Any, every: Any = 1, **options: Any) -> "RunPlan":
        given = {
            name: _CHECKS[name](name, value) for name, value in options.items() if value is not None
        }
        return cls(checks.integer("steps", steps, 0), _interval("every", every), **given)

    def options(self) -> dict[str, Any]:
        """As arguments of `Economy.run`."""
        return {name: value for name, value in self._asdict().items() if value is not None}


def _record(name: str, record: Any) -> tuple[str, ...]:
    wanted = (record,) if isinstance(record, str) else checks.listed(name, record, "names")
    for option in wanted:
        if not isinstance(option, str) or option not in ON_REQUEST:
            raise ValueError(f"{name} has no {option!r}; {checks.nearest(option, ON_REQUEST)}")
    return tuple(option for option in ON_REQUEST if option in wanted)


def _follow(name: str, follow: Any) -> tuple[int, ...]:
    return tuple(dict.fromkeys(checks.positions(name, follow, MOST_AGENTS).ravel().tolist()))


def _interval(name: str, steps: Any) -> int:
    return checks.integer(name, steps, 1)


_CHECKS: dict[str, Any] = {
    "record": _record,
    "follow": _follow,
    "until_gain": lambda name, gain: checks.number(name, gain, checks.NOT_NEGATIVE),
    "checkpoint_steps": _interval,
    "checkpoint_seconds": lambda name, seconds: checks.number(name, seconds, checks.POSITIVE),
    "snapshot_steps": _interval,
}
