"""What a branch carries over from its trunk."""

import warnings
from collections.abc import Callable, Hashable, Sequence

from .._bridge.parts import SavedPart
from .._bridge.records import Records
from .._support.fingerprint import fingerprint
from .._support.products import ANY_POSITION
from ..operations import Operation
from .runner import Runner
from .saved_run import SavedRun

Matches = dict[int, int]  # from an operation's position in the branch to that in the trunk


def carried_over(trunk: Runner, operations: Sequence[Operation], records: Records) -> SavedRun:
    """A copy of the trunk's run, for these operations and agents. State that no operation takes
    over is wound up among those agents."""
    _require_same_agents(trunk.records, records)
    saved, matches = trunk.saved(records.products), _same_operations(trunk, operations, records)
    for was in matches.values():
        _require_same_positions(trunk, was, records)
    olds, news = [old._core() for old in trunk.operations], [new._core() for new in operations]
    roles = [old._role(trunk.records.products) for old in olds]
    _match(roles, [new._role(records.products) for new in news], matches)
    dropped = [was for was in range(len(olds)) if was not in matches.values()]
    for state in (state for was in dropped for state in trunk.parts[was].states):
        state.wind_up(records)
    parts = [saved.parts[matches[k]] if k in matches else SavedPart() for k in range(len(news))]

    # Another market for the same agents goes on in the old one's columns, and no other does.
    successors = dict(matches)
    if any(saved.parts[was].titles for was in dropped):
        _match(
            [(type(old._core()).__name__, _group(old, trunk.records)) for old in trunk.operations],
            [(type(new._core()).__name__, _group(new, records)) for new in operations],
            successors,
        )
    for k in successors.keys() - matches.keys():
        parts[k] = SavedPart(titles=saved.parts[successors[k]].titles)
    closed = tuple(title for was in dropped for title in saved.parts[was].titles)
    return saved._replace(parts=parts, closed_titles=closed).copy()


def _same_operations(trunk: Runner, operations: Sequence[Operation], records: Records) -> Matches:
    """One may have gained or lost a schedule. The closest likeness counts first."""

    def alike(operation: Operation, among: Records) -> str:
        return fingerprint(operation._aligned(among.axes))

    likenesses: list[Callable[[Operation, Records], Hashable]] = [
        lambda operation, _: id(operation),
        alike,
        lambda operation, among: (alike(operation._core(), among), _group(operation, among)),
        lambda operation, _: id(operation._core()),
        lambda operation, among: alike(operation._core(), among),
    ]
    matches: Matches = {}
    for likeness in likenesses:
        if len(matches) < min(len(operations), len(trunk.operations)):
            news = [likeness(new, records) for new in operations]
            for olds in (trunk.operations, trunk.given_operations):
                _match([likeness(old, trunk.records) for old in olds], news, matches)
    return matches


def _group(operation: Operation, records: Records) -> str:
    return fingerprint(operation._aligned(records.axes)._groups())


def _match(olds: Sequence[Hashable], news: Sequence[Hashable], matches: Matches) -> None:
    for was, old in enumerate(olds):
        free = (k for k, new in enumerate(news) if new == old and k not in matches)
        if old is not None and was not in matches.values() and (k := next(free, None)) is not None:
            matches[k] = was


def _require_same_agents(old: Records, new: Records) -> None:
    if len(new) != len(old):
        raise ValueError(
            f"population has {len(new):,} agents, but a branch goes on with the trunk's "
            f"{len(old):,}; start a new Economy instead"
        )
    if (first := old.products.labels[:1]) and new.products.labels[:1] != first:
        raise ValueError(
            f"the history's prices are in product {first[0]!r}, so a branch must keep that "
            "one first"
        )


def _require_same_positions(trunk: Runner, was: int, records: Records) -> None:
    old, new = trunk.records.products.labels, records.products.labels
    if ANY_POSITION in trunk.parts[was].positions and new[: len(old)] != old[: len(new)]:
        warnings.warn(
            f"{trunk.operations[was]} works out products' positions, and those have changed in "
            "this branch; check that it still means the right ones",
            RuntimeWarning,
            stacklevel=4,
        )
    for position in sorted(trunk.parts[was].positions - {ANY_POSITION}):
        if new[position : position + 1] != old[position : position + 1]:
            raise ValueError(
                f"{trunk.operations[was]} names product {old[position]!r} by its position, "
                "which has changed; name it by its label"
            )
