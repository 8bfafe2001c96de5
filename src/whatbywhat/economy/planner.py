"""Turns what the stages of a step read and write into its passes over the agents.

A stage that treats each agent by itself waits, and rides on the next pass that some other stage
makes. The plan says which stages may wait, and which of those must be finished first when another
stage begins. That holds whichever stages are due in a step, so one plan serves a whole run.
"""

import functools
from typing import NamedTuple

from .._bridge.stages import (
    EVERYTHING,
    GOODS,
    HOLDINGS,
    NOTHING,
    RECORDS,
    WORLD,
    Access,
    Keys,
    Walk,
)

# The tests set this, to show that sharing passes changes no result.
gives_each_its_own_pass = False


class Plan(NamedTuple):
    """The engine carries it out. Each `bytes` has a truth value for each stage."""

    waits: bytes
    totals_follow: bytes  # the means that it needs are taken in the pass before it
    finishes: tuple[bytes, ...]  # for each stage, the waiting ones that cannot wait past its start
    changers: bytes  # the waiting ones that must be finished before a step is measured
    snapshots: tuple[Keys, ...]  # for each stage, the columns that it reads from a copy


def plan_of(stages: tuple[Access, ...], operations: int) -> Plan:
    """The first `operations` of the stages make up a step, and the others measure it."""
    return _plan(stages, operations, gives_each_its_own_pass)


@functools.lru_cache(maxsize=64)  # the runs of a sweep mostly have one structure
def _plan(stages: tuple[Access, ...], operations: int, separately: bool) -> Plan:
    waits = [can_wait(stage) and not separately for stage in stages]
    finishes = [
        bytes(
            waits[k] and bool(obstacle(waiting, stage, is_itself=k == number))
            for k, waiting in enumerate(stages)
        )
        for number, stage in enumerate(stages)
    ]
    set_without_a_pass = NOTHING.union(*(stage.writes_first for stage in stages))
    return Plan(
        waits=bytes(waits),
        totals_follow=bytes(_totals_can_follow(stage) and not separately for stage in stages),
        finishes=tuple(finishes),
        changers=bytes(k < operations for k in range(len(stages))),
        snapshots=tuple(
            _snapshots(stage, set_without_a_pass if waits[k] else NOTHING)
            for k, stage in enumerate(stages)
        ),
    )


def can_wait(stage: Access) -> bool:
    return stage.walk in (Walk.EACH, Walk.ALL_THEN_EACH) and not stage.is_for_some


def obstacle(waiting: Access, stage: Access, is_itself: bool = False) -> str:
    """Say why a stage cannot begin while another is waiting, or return "" if it can."""
    if stage.reads_first & EVERYTHING:
        return "may read anything"
    if is_itself and stage.walk is Walk.EACH:
        return "begins its next step"
    if stage.is_for_some:
        return "visits only some agents"
    if stage.walk is Walk.PAIRS_IN_PLACE:
        return "works in the records themselves"
    if stage.walk is Walk.PAIRS and _has_columns_apart(waiting):
        return "comes in random order, in which columns apart from the records are slow to reach"
    if _packed(stage.reads_first | stage.reads_of_peers) & _packed(waiting.writes):
        return "reads for all agents what is still to be written"
    overwritten = _packed(stage.writes_first) & _packed(waiting.reads | waiting.writes)
    if any(key.table != WORLD for key in overwritten):  # those have snapshots
        return "overwrites what is still to be used"
    return ""


def _has_columns_apart(stage: Access) -> bool:
    return any(key.table not in (RECORDS, WORLD) for key in stage.reads | stage.writes)


def _packed(keys: Keys) -> Keys:
    """Holdings and prices are loaded and stored together, so to touch one is to touch both."""
    return keys | GOODS if keys & GOODS else keys


def _totals_can_follow(stage: Access) -> bool:
    """The pass before may come in any order and covers everybody, so it takes only plain sums."""
    return stage.sums_first == HOLDINGS and not stage.is_for_some


def _snapshots(stage: Access, set_meanwhile: Keys) -> Keys:
    """A stage sees its peers, and the world, as they were when it began."""
    of_peers = stage.reads_of_peers & _packed(stage.writes)
    return of_peers | {key for key in stage.reads & set_meanwhile if key.table == WORLD}
