"""Looking for a meeting that would still gain something, once a step has been quiet."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from .._bridge.declarations import GainIn, Survey
from .._bridge.scope import Group
from .._bridge.streams import Streams
from .._core import engine

_ALL_PAIRS_LIMIT = 2000  # agents
_SAMPLED_MATCHINGS = 32
_CLIMBS = 3

Pairs = NDArray[np.uint32]


def survey_of(pairings: Callable[[], Iterable[engine.Pairing]]) -> Survey:
    return lambda gain_in, tolerance: any(gain_in(one) > tolerance for one in pairings())


def among(group: Group | None, survey: Survey) -> Survey:
    """For a survey that goes by the agents' numbers within the group."""

    def in_group(gain_in: GainIn, tolerance: float) -> bool:
        assert group is not None
        members = engine.Members(group.members.current(), [])
        return survey(lambda pairing: gain_in(engine.GroupPairing(pairing, members)), tolerance)

    return in_group if group else survey


def survey_within(partition: engine.Partition, streams: Streams) -> Survey:
    """All pairs in each group, unless a group is too large for that."""

    def pairings() -> Iterator[engine.Pairing]:
        order, starts = (np.frombuffer(raw, np.uint32) for raw in partition.current())
        sizes = np.diff(starts).astype(np.intp)
        for sample in range(1 if sizes.max(initial=0) <= _ALL_PAIRS_LIMIT else _SAMPLED_MATCHINGS):
            yield engine.WithinPairing(partition, streams.of("survey", sample))
        after = np.repeat(starts[1:], sizes) - 1 - np.arange(len(order))  # in the same group
        firsts = np.flatnonzero(np.repeat(sizes <= _ALL_PAIRS_LIMIT, sizes))
        for gap in range(1, _ALL_PAIRS_LIMIT):
            if not len(firsts := firsts[after[firsts] >= gap]):
                return
            yield engine.ListedPairing(
                np.column_stack([order[firsts], order[firsts + gap]]).ravel()
            )

    return survey_of(pairings)


def survey_of_everybody(agents: int, streams: Streams) -> Survey:
    if agents <= _ALL_PAIRS_LIMIT:
        return AllPairs(agents)
    return survey_of(
        lambda: (
            engine.RandomPairing(agents, streams.of("survey", sample))
            for sample in range(_SAMPLED_MATCHINGS)
        )
    )


def survey_of_members(members: engine.Members, streams: Streams) -> Survey:
    """For a group that changes."""

    def survey(gain_in: GainIn, tolerance: float) -> bool:
        count = len(members.current())
        if count < 2:
            return gain_in(engine.Pairing(count)) > tolerance
        return survey_of_everybody(count, streams)(gain_in, tolerance)

    return survey


class AllPairs:
    """All pairs cost as many steps as there are agents, and near the threshold nearly every step
    is quiet. So it first climbs from the agent that could gain last time to its best partner,
    and on to that one's. That changes the cost alone: only all pairs can say no."""

    def __init__(self, agents: int) -> None:
        self.agents, self.suspect = agents, 0

    def __call__(self, gain_in: GainIn, tolerance: float) -> bool:
        def gain(pairs: Pairs) -> float:
            return gain_in(engine.ListedPairing(pairs.ravel()))

        for _ in range(_CLIMBS):
            pairs = self._pairs_of(self.suspect, np.arange(self.agents))
            if gain(pairs) > tolerance:
                return True
            while len(pairs) > 1:
                pairs = max(pairs[: len(pairs) // 2], pairs[len(pairs) // 2 :], key=gain)
            self.suspect = int(pairs.sum()) - self.suspect
        for agent in range(self.agents - 1):
            if gain(self._pairs_of(agent, np.arange(agent + 1, self.agents))) > tolerance:
                self.suspect = agent
                return True
        return False

    @staticmethod
    def _pairs_of(agent: int, others: NDArray[np.intp]) -> Pairs:
        """The lower number first, so that a pair's gain is the same however it is reached."""
        others = others[others != agent]
        ends = np.minimum(agent, others), np.maximum(agent, others)
        return np.column_stack(ends).astype(np.uint32)
