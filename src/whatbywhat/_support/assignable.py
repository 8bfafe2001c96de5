"""What `Population.attributes` and `Economy.world` return."""

from collections.abc import Callable, Mapping
from typing import Any, NoReturn, Self


class Assignable(dict[str, Any]):
    """A read-only snapshot of some columns. Assigning to a name changes the column itself."""

    def __init__(self, values: Mapping[str, Any], assign: Callable[[str, Any], Any]) -> None:
        """`assign` returns the column as a new snapshot would show it."""
        super().__init__(values)
        self._assign = assign

    def __setitem__(self, name: str, values: Any) -> None:
        super().__setitem__(name, self._assign(name, values))

    def update(self, *arguments: Any, **named: Any) -> None:
        for name, values in dict(*arguments, **named).items():
            self[name] = values

    def __ior__(self, other: Any) -> Self:  # type: ignore[override,misc]
        self.update(other)
        return self

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("a column can be assigned to, but not taken away")

    __delitem__ = clear = pop = popitem = setdefault = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)
