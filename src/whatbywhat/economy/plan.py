"""A run's options, checked in one place for `Economy.run`, sweeps, scenarios and the terminal."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .._compiler.functions import checked_function
from .._support import checks, spec
from ..measures import ON_REQUEST, Measure

_AS_TABLES = ("Inequality", "Mean", "Panel", "Satisfaction")


class RecordOptions(NamedTuple):
    """The options that stay in force for later runs."""

    record: tuple[str | Measure, ...] = ()
    follow: tuple[int | str, ...] = ()
    by: str = ""


class RunPlan(NamedTuple):
    """Make one with `checked`. `Economy.run` says what the fields mean."""

    steps: int
    every: int = 1
    record: tuple[str | Measure, ...] | None = None  # None leaves it as it was
    follow: tuple[int | str, ...] | None = None  # likewise
    by: str | None = None  # likewise
    until_gain: float | None = None
    checkpoint_steps: int | None = None
    checkpoint_seconds: float | None = None
    snapshot_steps: int | None = None
    until: Callable[[Any], object] | None = None

    @classmethod
    def checked(cls, steps: Any, every: Any = 1, **options: Any) -> "RunPlan":
        given = {
            name: _CHECKS[name](name, value) for name, value in options.items() if value is not None
        }
        return cls(checks.integer("steps", steps, 0), _interval("every", every), **given)

    @property
    def may_end_early(self) -> bool:
        return self.until is not None or self.until_gain is not None

    def options(self) -> dict[str, Any]:
        """Return the arguments of `Economy.run`, which JSON can hold unless they have functions."""
        given = {name: value for name, value in self._asdict().items() if value is not None}
        return given | ({"record": tuple(map(as_table, self.record))} if self.record else {})

    def recorded_after(self, before: RecordOptions) -> RecordOptions:
        return RecordOptions(
            before.record if self.record is None else self.record,
            before.follow if self.follow is None else self.follow,
            before.by if self.by is None else self.by,
        )


def _record(name: str, record: Any) -> tuple[str | Measure, ...]:
    """Return the built-in measures in a fixed order, and then the user's."""
    is_one = isinstance(record, str | Measure | dict)
    wanted = [
        _measure(one) for one in ((record,) if is_one else checks.listed(name, record, "names"))
    ]
    own = [option for option in wanted if isinstance(option, Measure)]
    names = [option for option in wanted if not isinstance(option, Measure)]
    for option in names:
        if not isinstance(option, str) or option not in ON_REQUEST:
            raise ValueError(f"{name} has no {option!r}; {checks.nearest(option, ON_REQUEST)}")
    return (*(option for option in ON_REQUEST if option in names), *own)


def _measure(option: Any) -> Any:
    """A scenario gives a measure as a table with a type."""
    if not isinstance(option, dict):
        return option
    given = dict(option)
    if (kind := given.pop("type", None)) not in _AS_TABLES:
        raise ValueError(f"a table in record needs a type; {checks.nearest(kind, _AS_TABLES)}")
    return spec.construct(spec.SPECS[kind], given)


def as_table(option: str | Measure) -> Any:
    if isinstance(option, str) or option._needs_python:
        return option
    return {"type": spec.built_in(type(option)).__name__} | spec.arguments(option, defaults=False)


def _by(name: str, attribute: Any) -> str:
    checks.instance(name, attribute, str, "an attribute's name")
    return str(attribute)


def _interval(name: str, steps: Any) -> int:
    return checks.integer(name, steps, 1)


_CHECKS: dict[str, Any] = {
    "record": _record,
    "follow": lambda name, follow: tuple(dict.fromkeys(checks.members(name, follow))),
    "by": _by,
    "until_gain": lambda name, gain: checks.number(name, gain, checks.NOT_NEGATIVE),
    "checkpoint_steps": _interval,
    "checkpoint_seconds": lambda name, seconds: checks.number(name, seconds, checks.POSITIVE),
    "snapshot_steps": _interval,
    "until": lambda name, until: checked_function(until, "world"),
}
