"""Calls a plain function for the lanes of a block. That changes only copies."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._bridge.declarations import Auction
from ..._bridge.kinds import Kind
from ..._core import engine
from ..._support import checks
from ..._support.checks import Floats
from ..interface import HOLDINGS, IN_TURN, INDEX, PRICES, Field
from ..users_function import UsersFunction
from .agents import Copies, agent_class
from .block import Lanes, Rows, Units, array_at
from .draws import Draws
from .members import Agents
from .vectors import require_room
from .world import Trade, Trades, world_class


class Caller:
    """It keeps what the blocks of a walk share: the world, the draws and the peers' snapshot."""

    def __init__(self, bound: UsersFunction, numbers: Floats) -> None:
        self.bound, self._numbers, self.interface = bound, numbers, bound.interface()
        self.markets: list[Auction] = []
        self.function = getattr(bound.function, "py_func", bound.function)
        self.agent = agent_class("agent", self.interface, bound.kind)
        self.peer = agent_class("peer", self.interface, bound.kind)
        self.kinds = {
            one.name: Agents(bound.kinds[one.name], one, self.interface)
            for one in self.interface.kinds
        }
        self.unpacked = bound.unpacked
        self.works_aside = False  # on copies of all columns, so that it can be compared
        markets = self.markets
        self._world_class = world_class(self.interface, lambda: bound.only_market(markets))

    def begin_walk(self) -> None:
        bound = self.bound
        self.units = Units(self._numbers, len(bound.goods.products))
        self.step = self.units.words[engine.World.WORLD_STEP]
        key = (self.units.words[engine.World[f"WORLD_KEY_{word}"]] for word in ("OFFSET", "TWIST"))
        self.draws, self.trades = Draws(*key), Trades(self.interface)
        arrays = bound.parameters | bound.world.arrays()
        methods = {"trade": self.trades.trade, "neighbours": self._neighbours}
        self.world = self._world_class(arrays, self.units, self.draws, self.kinds | methods)
        for name, agents in self.kinds.items():
            agents.__columns__.update(self._columns_of(bound.kinds[name]))
            agents.__met__.clear()

    def live_columns(self, kind: Kind) -> dict[str, NDArray[Any]]:
        """Return those on which a function in turn works."""
        numeric = {name: one.values for name, one in kind.attributes.items() if one.is_numeric}
        return (self.unpacked if kind.records.products else {}) | numeric

    def _columns_of(self, kind: Kind) -> dict[str, NDArray[Any]]:
        """A function that acts at once sees the others as they were when it began."""
        columns, is_in_turn = self.live_columns(kind), self.bound.role in IN_TURN
        if self.works_aside if is_in_turn else kind is self.bound.kind:
            columns = {name: values.copy() for name, values in columns.items()}
        count = 0 if is_in_turn else len(kind.records.products)
        for name, first in ((HOLDINGS, 0), (PRICES, count)) if count else ():  # as in a record
            if name not in kind.attributes or not kind.attributes[name].is_numeric:
                columns[name] = self.units.to_user(
                    name, kind.records.table[:, first : first + count]
                )
        return columns

    def read_peers(self, field: Field, ids: NDArray[Any]) -> NDArray[Any]:
        if field.name == INDEX and not field.is_array:
            return ids
        return np.asarray(self.kinds[self.bound.kind.name].__columns__[field.name][ids])

    def _neighbours(self, agent: Any) -> list[tuple[Any, float]]:
        network, own = self.bound.network, self.bound.kind.name
        if network is None:
            raise TypeError("world.neighbours needs a network; give the rule one, as network=...")
        if getattr(agent, "__kind__", None) != own:
            raise TypeError(f"world.neighbours takes one of the rule's own agents, the {own}")
        edges = slice(*network.starts[agent.__position__ : agent.__position__ + 2].tolist())
        neighbours = map(self.kinds[own].__getitem__, network.neighbours[edges].tolist())
        return list(zip(neighbours, network.weights[edges].tolist(), strict=True))


class Calls:
    """The calls for one block. A pair's second partner stands `lanes.size` after its first."""

    def __init__(self, caller: Caller, lanes: Lanes) -> None:
        if lanes.is_first:
            caller.begin_walk()
        self.caller, self.lanes, self.bound = caller, lanes, caller.bound
        self.ids = array_at(lanes.ids, lanes.size, np.uint32).astype(np.int64)
        self._others = array_at(lanes.other_ids, lanes.size, np.uint32).astype(np.int64)
        if lanes.half:
            self.ids = np.concatenate([self.ids, self._others])
        self.rows = Rows(lanes, len(caller.interface.products))
        self.copies = Copies(caller.agent, self.read, self.ids)
        self.results = np.zeros((lanes.size, *(self.bound.returns or ())))
        self.trades: dict[int, list[Trade]] = {}  # by pair
        self.lane = 0  # of the call under way, or of the one that has failed

    def read(self, field: Field) -> NDArray[Any]:
        """Return a field as the engine has it now, in the user's units."""
        if field.is_array:
            return np.asarray(self.bound.records.axes.attributes[field.name].values[self.ids])
        if field.name == INDEX:
            return self.ids
        return self.caller.units.to_user(field.name, self.rows.read(field.name))

    def make(self) -> None:
        caller, role = self.caller, self.bound.role
        if role == "world":
            result = caller.function(caller.world)
            if self.bound.returns is not None:
                self.results[0] = self._checked(result)
        elif role == "turn":
            self._call_in_turn()
        elif role == "pair":
            self._call_for_pairs()
        elif role == "peer":
            self._call_with_peers()
        else:
            self._call_for_agents()

    def _call_for_agents(self) -> None:
        caller, copies, measures = self.caller, self.copies, self.bound.returns is not None
        function, agent, world, draws = caller.function, caller.agent, caller.world, caller.draws
        for self.lane, position in enumerate(self.ids.tolist()):  # noqa: B020
            draws.counter = position << 32
            result = function(agent(copies, self.lane), world)
            if measures:
                is_plain = type(result) is float and not (
                    self.bound.returns or self.bound.whole_sum
                )
                self.results[self.lane] = result if is_plain else self._checked(result)

    def _call_in_turn(self) -> None:
        caller, agents = self.caller, self.caller.kinds[self.bound.kind.name]
        turns = zip(self.ids.tolist(), self._others.tolist(), strict=True)
        for self.lane, (position, drawer) in enumerate(turns):
            caller.draws.counter = drawer << 32
            caller.function(agents[position], caller.world)

    def _call_for_pairs(self) -> None:
        caller, copies, size = self.caller, self.copies, self.lanes.size
        agent, draws, trades = caller.agent, caller.draws, caller.trades
        for self.lane, position in enumerate(self.ids[:size].tolist()):  # noqa: B020
            draws.counter = position << 32
            one, other = agent(copies, self.lane), agent(copies, size + self.lane)
            if draws.uniform() < 0.5:  # a small population's pairing puts the lower number first
                one, other = other, one
            caller.function(one, other, caller.world)
            if trades.made:
                self.trades[self.lane], trades.made = trades.made, []

    def _call_with_peers(self) -> None:
        caller, others = self.caller, self._others
        peers = Copies(caller.peer, lambda field: caller.read_peers(field, others), others)
        sits_out = self.lanes.work_row(engine.RuleRow.FAULT_ROW, self.lanes.size, np.int64).tolist()
        for self.lane, position in enumerate(self.ids.tolist()):  # noqa: B020
            if not sits_out[self.lane]:
                caller.draws.counter = position << 32
                agent, peer = caller.agent(self.copies, self.lane), caller.peer(peers, self.lane)
                caller.function(agent, peer, caller.world)

    def _checked(self, result: Any) -> Any:
        numbers, shape = np.asarray(result), self.bound.returns
        if numbers.shape != shape or numbers.dtype.kind not in "biuf":
            wanted = f"{shape[0]} numbers" if shape else "a number"
            raise TypeError(f"it must return {wanted} for every agent, not {checks.brief(result)}")
        if (key := self.bound.whole_sum) is not None:
            require_room(key, self.bound.types.kind_of(key), numbers)
        return numbers

    def changed_world(self) -> dict[str, NDArray[Any]]:
        """Return the variables that a function of the world may have assigned."""
        fields, values = self.caller.interface.world, vars(self.caller.world)
        return {one.name: np.asarray(values[one.name]) for one in fields if one.is_writeable}

    def place(self, lane: int, with_partner: bool = False) -> str:
        """Name the function, the step and the agent, for a message."""
        place, describe = f"{self.bound.title} at step {self.caller.step}", self._describe
        if self.bound.role == "world":
            return place
        if with_partner and self.lanes.half:
            return f"{place}, for {describe(lane)} with {describe(lane + self.lanes.size)}"
        return f"{place}, for {describe(lane)}"

    def _describe(self, lane: int) -> str:
        return self.bound.records.describe_agent(int(self.ids[lane]))
