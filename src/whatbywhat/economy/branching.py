"""What a branch carries over from its trunk.

All goes by name. The branch keeps the trunk's order of the agents, so whatever is by agent stays
with its owner. Vectors along the products move to the branch's products, and each operation goes on
with the state and the draws of the one that is most like it.
"""

import copy
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._bridge.declarations import Reference
from .._bridge.loans import LoanBook
from .._bridge.parts import SavedPart
from .._bridge.records import Records
from .._support import spec
from .._support.fingerprint import fingerprint
from .._support.labels import Axes, Axis
from .._support.products import ANY_POSITION
from .._support.references import Aligned
from .._support.tables import PRODUCTS, Column, Table
from ..operations import Operation
from ..operations.base import flattened
from ..population.population import Population, records_of, reordered
from .populations import Populations, axes_of
from .runner import Runner
from .saved_run import SavedRun


def in_trunks_order(trunk: Runner, populations: Populations, operations: Any) -> Populations:
    """Return copies of the branch's agents, each in the place that its name has in the trunk."""
    moved, orders = {}, {}
    for name, population in populations.items():
        rows, old = None, trunk.populations.get(name)
        if old is not None:
            _require_fit(records_of(old), records_of(population))
            rows = _rows_by_name(records_of(old).axes.agent, records_of(population).axes.agent)
        if old is None or rows is None or rows == sorted(rows):
            moved[name] = copy.copy(population)
        else:
            orders[name] = np.array(rows)
            moved[name] = reordered(population, orders[name], _has_utility_of(population, old))
    for reference in set(trunk.context.declared(Reference)):
        if reference.target in orders:
            _carry_over(reference, trunk, moved[reference.kind], orders[reference.target])
    for operation in flattened(operations) if orders else ():
        earlier = *trunk.model.flattened, *trunk.given_operations
        is_new = not any(_is_same(operation, old) for old in earlier)
        if is_new and _goes_by_position(operation, axes_of(populations), axes_of(moved)):
            _warn(
                f"the branch keeps the trunk's order of the agents, and {operation} goes by "
                "position in that order; give it labels or an attribute's name to be sure"
            )
    return moved


def _is_same(one: Operation, other: Operation) -> bool:
    """A Scheduled list is wrapped anew whenever it is flattened, so compare what it holds."""
    ours, theirs = ([own._core(), *own._groups()] for own in (one, other))
    return list(map(id, ours)) == list(map(id, theirs)) and not _differ(one, other)


def _carry_over(
    reference: Reference, trunk: Runner, holders: Population, rows: NDArray[Any]
) -> None:
    """Agents whom an attribute refers to have come in another order. It may still hold the trunk's
    positions, or the user may have renumbered it. If it does neither, nobody can tell."""
    kind, name, target = reference
    attributes = records_of(holders).axes.attributes
    if name not in attributes:
        return
    old, new = trunk.context.kinds[kind].attributes[name].values, attributes[name].values
    refers = (old >= 0) & (old < len(rows))
    renumbered = np.where(refers, rows[np.where(refers, old, 0).astype(int)], old)
    if np.array_equal(new, renumbered, equal_nan=True):
        attributes[name] = attributes[name].with_values(old.copy())
    elif not np.array_equal(new, old, equal_nan=True):
        raise ValueError(
            f"{name} holds positions among the {target}, who come in another order, and it has "
            "changed too, so it might point at strangers; give them in the trunk's order"
        )


def carried_over(
    trunk: Runner, operations: Sequence[Operation], populations: Populations, changes: Table
) -> SavedRun:
    """Return a copy of the trunk's run for these operations and agents, with a changed world."""
    records, axes = records_of(next(iter(populations.values()))), axes_of(populations)
    saved, operations = trunk.saved(records.products), flattened(operations)
    matches = _predecessors(trunk, operations, records, axes)
    parts = [SavedPart()] * len(operations)
    for new, old in matches.items():
        parts[new] = _inherited(trunk, old, operations[new], records, axes)
    dropped = [old for old in range(len(trunk.model.flattened)) if old not in matches.values()]
    for old in dropped:
        _settle_loans(trunk, old, records)
    kept_titles = {title for part in parts for title in part.titles}
    closed = [title for part in saved.parts for title in part.titles if title not in kept_titles]
    world = Table(
        (name, _world_column(name, column, changes.get(name), trunk.records, records))
        for name, column in saved.world.items()
    )
    world |= {name: column for name, column in changes.items() if name not in world}
    return saved._replace(parts=parts, world=world, closed_titles=tuple(closed)).copy()


def warn_of_unplaced_state(branch: Runner) -> None:
    for operation, names in zip(branch.model.flattened, branch.model.unplaced_state, strict=True):
        if names and branch.time:
            _warn(
                f"{operation} has no use for its predecessor's {', '.join(names)}, so that is lost"
            )


def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=4)


def _require_fit(old: Records, new: Records) -> None:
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


def _rows_by_name(old: Axis, new: Axis) -> list[int] | None:
    """Return the new row for each of the trunk's agents, or None if they go by position.

    A frame of agents without names has their positions as its index, so those count as names.
    """
    if new is old or (rows := new.positions_by_label()) is None:
        return None
    names = old.positions_by_label()
    wanted = list(names or map(str, range(old.size)))
    known = set(wanted)
    newcomers = [name for name in rows if name not in known]
    if newcomers and names is None:
        return None
    if newcomers:
        leaver = next(name for name in wanted if name not in rows)
        _warn(
            f"the branch lacks {len(newcomers):,} of the trunk's agents, and newcomers go on with "
            f"their places, loans and draws: {newcomers[0]!r} with those of {leaver!r}"
        )
    free = iter(newcomers)
    return [rows[name if name in rows else next(free)] for name in wanted]


def _has_utility_of(population: Population, trunk: Population) -> bool:
    """Say so if it is the trunk's, or a copy that only differs where it follows names."""
    if population.utility is trunk.utility:
        return True
    ours, theirs = (
        [id(array) for array in _arrays(one.utility) if not isinstance(array, Aligned)]
        for one in (population, trunk)
    )
    return bool(ours) and ours == theirs


def _arrays(model: Any) -> list[NDArray[Any]]:
    found: list[NDArray[Any]] = []
    spec.encode(model, found.append)
    return found


def _goes_by_position(operation: Operation, given: Axes, kept: Axes) -> bool:
    """Say whether it has numbers by agent, or a network, that the agents' order does not move."""
    found = [_arrays(operation._aligned(axes)) for axes in (given, kept)]
    return any(
        (len(one) == given.of_kind(operation._kind).agent.size or one.dtype == np.uint32)
        and np.array_equal(one, other)
        for one, other in zip(*found, strict=True)
        if one.ndim
    )


def _predecessors(
    trunk: Runner, operations: Sequence[Operation], records: Records, axes: Axes
) -> dict[int, int]:
    """Return, by an operation's position in the branch, that of its predecessor in the trunk.

    The two must have one class and one subject. Among such pairs, the most alike come first.
    """
    pairs: list[tuple[tuple[int, ...], int, int]] = []
    for new, operation in enumerate(operations):
        for old, earlier in enumerate(trunk.model.flattened):
            cores = operation._core(), earlier._core()
            if _is_same(operation, earlier) or _is_same(operation, trunk.given_operations[old]):
                pairs.append(((), old, new))
            elif type(cores[0]) is type(cores[1]) and (
                cores[0]._subject(records.products) == cores[1]._subject(trunk.records.products)
            ):
                pairs.append((_distance(earlier, operation._aligned(axes)), old, new))
    matches: dict[int, int] = {}
    for _, old, new in sorted(pairs):
        if new not in matches and old not in matches.values():
            matches[new] = old
    return matches


def _distance(old: Operation, new: Operation) -> tuple[int, ...]:
    """Other arguments count for most, then another group, and then other steps."""
    ours, theirs = spec.arguments(old._core()), spec.arguments(new._core())
    changed = sum(_differ(value, theirs[name]) for name, value in ours.items())
    if not ours:  # a class of the user's, which does not list its arguments
        changed = _differ(vars(old._core()), vars(new._core()))
    return bool(changed), _differ(old._groups(), new._groups()), changed, _differ(old, new)


def _differ(one: Any, other: Any) -> bool:
    return one is not other and fingerprint(one) != fingerprint(other)


def _inherited(
    trunk: Runner, old: int, operation: Operation, records: Records, axes: Axes
) -> SavedPart:
    earlier, part = trunk.model.flattened[old], trunk.model.parts[old]
    core, aligned = operation._core(), operation._aligned(axes)
    is_same_object = core is earlier._core() or core is trunk.given_operations[old]._core()
    if is_same_object or not _differ(earlier._core(), aligned._core()):
        _require_same_positions(trunk, old, records)
    restarted = core._restarted_state(earlier._core())
    state = Table((name, one) for name, one in part.state.items() if not name.startswith(restarted))
    # One that starts anew for other agents gets columns of its own in the history.
    is_another = restarted and _differ(earlier._groups(), operation._aligned(axes)._groups())
    return SavedPart(state, part.streams, () if is_another else tuple(part.titles))


def _require_same_positions(trunk: Runner, old: int, records: Records) -> None:
    before, after = trunk.records.products.labels, records.products.labels
    operation, positions = trunk.model.flattened[old], trunk.model.parts[old].positions
    if ANY_POSITION in positions and after[: len(before)] != before[: len(after)]:
        _warn(
            f"{operation} works out products' positions, and those have changed in this branch; "
            "check that it still means the right ones"
        )
    for position in sorted(positions - {ANY_POSITION}):
        if after[position : position + 1] != before[position : position + 1]:
            raise ValueError(
                f"{operation} names product {before[position]!r} by its position, "
                "which has changed; name it by its label"
            )


def _settle_loans(trunk: Runner, dropped: int, records: Records) -> None:
    for book in trunk.model.parts[dropped].declared:
        if isinstance(book, LoanBook) and book.label in records.products.labels:
            book.settle_among(records)
        elif isinstance(book, LoanBook) and book.borrowed.any():
            _warn(f"the branch has no product {book.label!r}, so the open loans of it are lost")


def _world_column(
    name: str, column: Column, given: Column | None, trunk: Records, branch: Records
) -> Column:
    """A new value without labels has the meaning of the old one, if it is as long."""
    old, new = trunk.products.labels, branch.products.labels
    moved = column.for_products(old, new)
    if given is not None:
        is_bare = given.along.is_assumed or not any(given.along)
        fits = is_bare and given.values.shape == moved.values.shape
        return given._replace(along=column.along) if fits else given
    if column.along.meaning != PRODUCTS or old == new:
        return column
    remedy = f"give it in the branch's world, as in world={{{name!r}: ...}}"
    if column.along.is_assumed:
        is_kept = len(old) == len(new)
        how = "stays by position" if is_kept else "is taken to be by product, with 0 for a new one"
        _warn(f"the products have changed, and world.{name} has no labels, so it {how}; {remedy}")
        return column if is_kept else moved
    if added := [label for label in new if label not in old]:
        _warn(f"world.{name} has no number for {added[0]!r}, so it gets 0; {remedy}")
    return moved
