"""What a branch carries over from its trunk."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from .._bridge.records import Records
from .._bridge.trade_log import renumbered
from .._support.fingerprint import fingerprint
from ..operations import Credit, Operation
from .runner import Runner
from .saved_run import SavedRun

Value = TypeVar("Value")


def carried_over(trunk: Runner, operations: Sequence[Operation], records: Records) -> SavedRun:
    """A copy of the trunk's progress, for these operations and agents. Loans that no operation
    takes over are settled among those agents."""
    saved = trunk.saved()
    moved = _matches(trunk, operations, records)
    old, new = trunk.records.products.labels, records.products.labels
    _require_fit(trunk, records, moved)
    _pass_on_loans(trunk, operations, records, moved)
    every = tuple(dict.fromkeys([*new, *old, *saved.lost_products]))
    assert saved.barters is not None
    saved = saved._replace(
        state=_renamed(saved.state, moved),
        streams=_renamed(saved.streams, moved),
        barters=renumbered(saved.barters, (*old, *saved.lost_products), every),
        lost_products=every[len(new) :],
    )
    return saved.copy()


def _matches(trunk: Runner, operations: Sequence[Operation], records: Records) -> dict[int, int]:
    """For each operation that is carried over, from its old position to its new. It may have
    gained or lost a schedule. The very same object counts first, and then an equal one."""
    moved: dict[int, int] = {}
    cores = [operation._core() for operation in operations]
    for olds in (trunk.operations, trunk.given_operations):
        _pair_equals([id(old._core()) for old in olds], list(map(id, cores)), moved)
    if len(moved) < min(len(cores), len(trunk.operations)):
        news = [fingerprint(core._aligned(records.axes)) for core in cores]
        _pair_equals([fingerprint(old._core()) for old in trunk.operations], news, moved)
    return moved


def _pass_on_loans(
    trunk: Runner, operations: Sequence[Operation], records: Records, moved: dict[int, int]
) -> None:
    """A Credit with other terms counts as carried over, so it meets the same partners too."""
    lent = {
        k: records.products.labels[records.products.position("product", core.product)]
        for k, operation in enumerate(operations)
        if isinstance(core := operation._core(), Credit)
    }
    for prefix, book in trunk.context.loan_books.items():
        was = int(prefix.split("/")[0])
        if was in moved:
            continue
        heirs = [k for k, label in lent.items() if label == book.label and k not in moved.values()]
        if heirs:
            moved[was] = heirs[0]
        else:
            book.settle_among(records)


def _pair_equals(olds: Sequence[object], news: Sequence[object], moved: dict[int, int]) -> None:
    for was, old in enumerate(olds):
        free = (k for k, new in enumerate(news) if new == old and k not in moved.values())
        if was not in moved and (now := next(free, None)) is not None:
            moved[was] = now


def _renamed(by_name: Mapping[str, Value], moved: dict[int, int]) -> dict[str, Value]:
    """A name starts with its operation's position."""
    parts = {tuple(name.split("/", 1)): value for name, value in by_name.items()}
    return {
        f"{moved[int(k)]}/{rest}": value for (k, rest), value in parts.items() if int(k) in moved
    }


def _require_fit(trunk: Runner, records: Records, moved: dict[int, int]) -> None:
    old, new = trunk.records.products.labels, records.products.labels
    if len(records) != len(trunk.records):
        raise ValueError(
            f"population has {len(records):,} agents, but a branch goes on with the trunk's "
            f"{len(trunk.records):,}; start a new Economy instead"
        )
    if new[0] != old[0]:
        raise ValueError(
            f"the history's prices are in product {old[0]!r}, so a branch must keep that one first"
        )
    for was in moved:
        for position in sorted(trunk.named_by_position[was]):
            if new[position : position + 1] != old[position : position + 1]:
                raise ValueError(
                    f"{trunk.operations[was]} names product {old[position]!r} by its position, "
                    "which has changed; name it by its label"
                )
