"""The engine as Python sees it. `make lint` checks this against the compiled module."""

from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import Any, Never, cast, final

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Agents = NDArray[np.uint32]
_Positions = NDArray[np.intp]

HOLDING_SPREAD_BITS: int
PRICE_BITS: int
ID_SLACK: int
PITCH: int
MOST_SUMS_IN_INDEX: int
MOST_TRADES: int
MOST_PAIRS: int
NO_PEER: int

@final
class Stream:
    def __init__(self, seed: int, purpose: int, use: int) -> None: ...
    def reseed(self, seed: int) -> None: ...

class Fault(IntEnum):
    RAISED = cast(int, ...)
    BAD_HOLDING = cast(int, ...)
    BAD_PRICE = cast(int, ...)
    BAD_ATTRIBUTE = cast(int, ...)
    BAD_RESULT = cast(int, ...)
    BAD_GRADIENT = cast(int, ...)
    BAD_HESSIAN = cast(int, ...)

class World(IntEnum):
    WORLD_STEP = cast(int, ...)
    WORLD_AGENTS = cast(int, ...)
    WORLD_CLOSING_PRICE = cast(int, ...)
    WORLD_KEY_OFFSET = cast(int, ...)
    WORLD_KEY_TWIST = cast(int, ...)
    WORLD_WALKER = cast(int, ...)
    WORLD_ROWS = cast(int, ...)

class WorldRow(IntEnum):
    TO_USER_HOLDING = cast(int, ...)
    TO_USER_PRICE = cast(int, ...)
    TO_STORED_HOLDING = cast(int, ...)
    TO_STORED_PRICE = cast(int, ...)
    MEAN_HOLDING = cast(int, ...)
    WORLD_ROW_COUNT = cast(int, ...)

class RuleRow(IntEnum):
    FAULT_ROW = cast(int, ...)
    VALUE_ROW = cast(int, ...)
    TRADE_COUNT_ROW = cast(int, ...)
    RULE_ROWS = cast(int, ...)

class Opcode(IntEnum):
    LOAD_HOLDING = cast(int, ...)
    LOAD_PRICE = cast(int, ...)
    LOAD_VALUE = cast(int, ...)
    LOAD_PARAMETER = cast(int, ...)
    LOAD_CONSTANT = cast(int, ...)
    ADD_CONSTANT = cast(int, ...)
    TIMES_CONSTANT = cast(int, ...)
    TO_CONSTANT_POWER = cast(int, ...)
    ADD = cast(int, ...)
    TIMES = cast(int, ...)
    TO_POWER = cast(int, ...)
    RECIPROCAL = cast(int, ...)
    LOGARITHM = cast(int, ...)
    EXPONENTIAL = cast(int, ...)
    CHECK_WEIGHT = cast(int, ...)
    CHECK_HESSIAN = cast(int, ...)
    CHECK_INDEX = cast(int, ...)

class Learning(IntEnum):
    FROM_GRADIENTS = cast(int, ...)
    FROM_DEAL = cast(int, ...)
    NOT_AT_ALL = cast(int, ...)

class OutOfRange(Exception): ...
class Failed(Exception): ...

def address_of(array: NDArray[Any]) -> int: ...
def record_layout(products: int) -> dict[str, Any]: ...

@final
class State:
    @property
    def records(self) -> _Floats: ...
    @property
    def units(self) -> NDArray[np.int64]: ...
    def __init__(self, records: _Floats, units: NDArray[np.int64]) -> None: ...
    def rebase(self) -> int: ...

def fill_uniform(out: _Floats, low: _Floats, high: _Floats, stream: Stream) -> None: ...

class Pairing:
    def __init__(self, agents: int) -> None: ...

class ListedPairing(Pairing):
    def __init__(self, order: _Agents) -> None: ...

@final
class NetworkPairing(ListedPairing):
    def __init__(self, starts: NDArray[np.int64], neighbours: _Agents, stream: Stream) -> None: ...

@final
class RandomPairing(ListedPairing):
    def __init__(self, agents: int, stream: Stream) -> None: ...

@final
class Members:
    def __init__(
        self, candidates: _Agents, tests: list[tuple[NDArray[Any], NDArray[Any], bool]]
    ) -> None: ...
    @property
    def count(self) -> int: ...
    def current(self) -> _Agents: ...

@final
class Renewal(Operation):
    def __init__(
        self, attribute: NDArray[Any], target: _Floats, how: dict[str, float], failure: Failure
    ) -> None: ...

def link_neighbours(edges: _Agents, starts: NDArray[np.int64], neighbours: _Agents) -> None: ...

class Utility:
    @property
    def is_users(self) -> bool: ...
    @property
    def is_tabulated(self) -> bool: ...

@final
class Ces(Utility):
    def __init__(self, *args: Never, **kwargs: Never) -> None: ...  # as stubtest sees it

@final
class CobbDouglas(Utility):
    def __init__(self, weights: _Floats) -> None: ...

@final
class Mixed(Utility):
    def __init__(self, weights: _Floats) -> None: ...

@final
class Tabulated(Utility):
    def __init__(
        self, weights: _Floats, hessians: _Floats, tabulate: Callable[[], None]
    ) -> None: ...

class Choice: ...

def barter_choice(
    utility: Utility, products: int, cap: float, exact: bool, learning: Learning
) -> Choice: ...

@final
class Produce(Choice):
    def __init__(
        self,
        starts: _Positions,
        products: _Positions,
        rates: _Floats,
        skills: NDArray[np.uint8] | None,
        first_recipe: int,
        cap: float,
        exact: bool,
    ) -> None: ...

@final
class TradeAtRate(Choice):
    def __init__(self, asset: int, cash: int, price: _Floats, cap: float, exact: bool) -> None: ...

class Belief: ...

@final
class OwnPrices(Belief):
    def __init__(self, sigma: _Floats, risky: bool) -> None: ...

@final
class Speculation(Belief):
    def __init__(self, mu: _Floats, sigma: _Floats, stream: Stream) -> None: ...

@final
class RandomWalk(Belief):
    def __init__(
        self,
        sigma: _Floats,
        risky: bool,
        shared: bool,
        levels: _Floats,
        mantissa: float,
        exponent: int,
        stream: Stream,
    ) -> None: ...

@final
class TrendFollowing(Belief):
    def __init__(self, strength: _Floats, span: _Floats, trends: _Floats) -> None: ...

@final
class BeliefMix(Belief):
    def __init__(self, beliefs: list[Belief], kinds: _Floats) -> None: ...

class Visitor:
    @property
    def in_place(self) -> bool: ...

class Operation(Visitor):
    def limit_to(self, schedules: list[range], members: Members | None) -> None: ...
    def act_on_other_kind(self, agents: int) -> None: ...
    def expect_rounds(self, rounds: float) -> None: ...

class Test(Operation):
    @property
    def holds(self) -> bool: ...

@final
class Callback(Operation):
    def __init__(self, function: Callable[[], Any]) -> None: ...

@final
class Shock(Operation):
    def __init__(self, products: _Positions, amplitude: _Floats, stream: Stream) -> None: ...

class ByProduct(Operation):
    def __init__(self, numbers: list[_Floats]) -> None: ...

@final
class Income(ByProduct): ...

@final
class Rescale(ByProduct):
    def __init__(self, factors: list[_Floats], most_bits: float) -> None: ...

@final
class Chooser(Operation):
    def __init__(
        self, utility: Utility, choices: list[Choice], pairing: Pairing, competing: bool
    ) -> None: ...

@final
class MarketMaker(Operation):
    def __init__(
        self,
        utility: Utility,
        belief: Belief,
        asset: int,
        cash: int,
        products: int,
        ledger: _Floats,
        lines: _Floats,
        finite: bool,
        cap: float,
    ) -> None: ...

class Measure(Visitor): ...

@final
class Aggregates(Measure):
    def __init__(self, products: int) -> None: ...

@final
class Trades(Measure):
    def __init__(self, products: int) -> None: ...

@final
class PairTrades(Measure):
    def __init__(self, products: int) -> None: ...

@final
class RecipeShares(Measure):
    def __init__(self, recipes: int) -> None: ...

@final
class Spreads(Measure):
    def __init__(self, products: int) -> None: ...

@final
class Paths(Measure):
    def __init__(self, agents: _Positions) -> None: ...

@final
class MarketReport(Measure):
    def __init__(self, maker: MarketMaker) -> None: ...

@final
class GroupPairing(Pairing):
    def __init__(self, within: Pairing, members: Members) -> None: ...

class Watch(IntEnum):
    ABANDON = cast(int, ...)
    TOO_DEEP = cast(int, ...)

SORT_REALS: int
WATCH_LOOP: int
WATCH_RECURSION: int

def take_interruption() -> BaseException | None: ...

@final
class Failure:
    @property
    def fault(self) -> int: ...
    @property
    def step(self) -> int: ...
    @property
    def agent(self) -> int: ...
    @property
    def partner(self) -> int: ...
    @property
    def column(self) -> int: ...
    @property
    def value(self) -> float: ...

@final
class Compiled:
    error: BaseException | None
    explainer: Callable[[], int] | None
    on_failure: Callable[..., None] | None
    goods: UnpackedGoods | None
    def __init__(
        self,
        address: int,
        table: NDArray[np.uintp],
        world: _Floats,
        needs: dict[str, Any],
        attributes: list[NDArray[Any]],
        failure: Failure,
        owners: object,
        stream: Stream,
    ) -> None: ...
    def read_from_snapshot(self, slots: list[int], source: NDArray[Any]) -> None: ...
    def watch(self, market: MarketMaker) -> None: ...
    def call_python(
        self,
        before_loop: Callable[..., None],
        after_loop: Callable[[], None] | None,
        only_measures: bool,
    ) -> None: ...

@final
class Formula(Utility):
    def __init__(
        self, programs: tuple[Any, ...], products: int, parameters: _Floats, failure: Failure
    ) -> None: ...

@final
class Evaluation(Visitor):
    def __init__(self, formula: Formula, out: _Floats) -> None: ...
    def run(self, state: State) -> None: ...

@final
class Loans:
    def __init__(
        self,
        state: State,
        product: int,
        cap: float,
        borrowed: _Floats,
        rates: _Floats,
        partners: NDArray[np.uint32],
        totals: _Floats,
    ) -> None: ...
    def settle_now(self) -> None: ...

@final
class Credit(Operation):
    def __init__(self, loans: Loans, patience: _Floats, pairing: Pairing) -> None: ...

@final
class CreditReport(Measure):
    def __init__(self, credit: Credit) -> None: ...

@final
class Herding(Belief):
    def __init__(
        self, model: dict[str, float], herd: _Floats, mantissa: float, exponent: int, stream: Stream
    ) -> None: ...

@final
class HerdReport(Measure):
    def __init__(self, herding: Herding) -> None: ...

def count_lines(text: str) -> int: ...
def read_columns(
    text: str, start: int, delimiter: int, places: _Positions, out: _Floats
) -> bool: ...

@final
class Tax(Operation):
    def __init__(self, rate: _Floats, taxed: _Positions, products: int) -> None: ...

class Rule(Operation):
    def __init__(self, function: Compiled) -> None: ...

@final
class PairRule(Rule):
    def __init__(self, function: Compiled, pairing: Pairing) -> None: ...

@final
class PeerRule(Rule):
    def __init__(self, function: Compiled, peers: Peers) -> None: ...

@final
class UnpackedGoods:
    def __init__(
        self, holdings: _Floats, prices: _Floats, are_written: bool, least: float, most: float
    ) -> None: ...

COUNT_TRADE: int

def count_plain_trade(
    walker: int, buyer: int, seller: int, bought: int, paid: int, amount: float, payment: float
) -> None: ...

class WorldRule(Test):
    def __init__(self, function: Compiled) -> None: ...

class Ordering(IntEnum):
    SHUFFLED_ORDER = cast(int, ...)
    FIXED_ORDER = cast(int, ...)
    RANDOM_ORDER = cast(int, ...)

@final
class TurnOrder:
    def __init__(
        self,
        order: Ordering,
        agents: int,
        members: Members | None,
        wanted: int,
        by: NDArray[Any] | None,
        stream: Stream,
    ) -> None: ...

@final
class TurnRule(WorldRule):
    def __init__(self, function: Compiled, turns: TurnOrder, lacking: Failure) -> None: ...

@final
class EndOfRound(Operation):
    first_stage: int
    depth: int
    unsettled: int
    first_unsettled_step: int
    def __init__(self, times: int, until: Test | None) -> None: ...

@final
class Conserved(Operation):
    def __init__(
        self,
        state: State,
        terms: list[tuple[float, Any]],
        start: _Floats,
        tolerance: float,
        error_for: Callable[[int, float, float], Exception],
    ) -> None: ...
    def take_start(self) -> None: ...

@final
class ConservedReport(Measure):
    def __init__(self, check: Conserved) -> None: ...

@final
class GroupTotal(Operation):
    def __init__(
        self,
        source: Compiled | NDArray[Any],
        by: NDArray[Any],
        target: NDArray[Any],
        failure: Failure,
    ) -> None: ...

@final
class Total(Operation):
    def __init__(
        self, source: Compiled | NDArray[Any], variable: _Floats, failure: Failure
    ) -> None: ...

@final
class WorldReport(Measure):
    def __init__(self, variable: NDArray[Any]) -> None: ...

@final
class Partition:
    def __init__(
        self, attribute: NDArray[Any], members: Members | None, may_change: bool
    ) -> None: ...
    def current(self) -> tuple[bytes, bytes]: ...

@final
class WithinPairing(ListedPairing):
    def __init__(self, partition: Partition, stream: Stream) -> None: ...

class Peers:
    def __init__(self, agents: int, members: Members | None, stream: Stream) -> None: ...

@final
class PeersWithin(Peers):
    def __init__(self, partition: Partition, stream: Stream) -> None: ...

@final
class Neighbours(Peers):
    def __init__(self, starts: NDArray[np.int64], neighbours: _Agents, stream: Stream) -> None: ...

@final
class WeightedNeighbours(Peers):
    def __init__(
        self, starts: NDArray[np.int64], neighbours: _Agents, weights: _Floats, stream: Stream
    ) -> None: ...

@final
class NamedPeers(Peers):
    def __init__(self, attribute: NDArray[Any], failure: Failure) -> None: ...

@final
class Groups:
    def __init__(self, places: _Agents, starts: _Positions) -> None: ...

class AgentValues(Measure):
    first_empty_step: int
    first_gap_step: int
    def __init__(
        self,
        agents: int,
        groups: Groups | None,
        members: Members | None,
        attribute: NDArray[Any] | None = None,
        keeps_values: bool = False,
    ) -> None: ...

@final
class MeanSatisfaction(AgentValues):
    def __init__(
        self,
        utility: Utility,
        agents: int,
        groups: Groups | None,
        members: Members | None,
        valuation: Valuation,
    ) -> None: ...

class PriceKind(IntEnum):
    FUNDAMENTAL_PRICES = cast(int, ...)
    AGENTS_PRICES = cast(int, ...)
    OWN_PRICES = cast(int, ...)
    GIVEN_PRICES = cast(int, ...)

@final
class Valuation:
    def __init__(self, kind: PriceKind, given: _Floats) -> None: ...

class CompiledValues(AgentValues):
    def __init__(
        self,
        function: Compiled,
        agents: int,
        groups: Groups | None,
        members: Members | None,
        keeps_values: bool = False,
    ) -> None: ...

@final
class WaitingMean(CompiledValues):
    def __init__(self, function: Compiled, agents: int) -> None: ...

@final
class AttributePanel(Measure):
    def __init__(self, attribute: NDArray[Any], agents: _Positions) -> None: ...

@final
class CompiledPanel(CompiledValues):
    def __init__(
        self, function: Compiled, agents: int, members: Members | None, chosen: _Positions
    ) -> None: ...

@final
class Inequality(AgentValues):
    def __init__(
        self,
        agents: int,
        groups: Groups | None,
        members: Members | None,
        valuation: Valuation,
        attribute: NDArray[Any] | None,
        loans: list[Loans],
        tops: _Floats,
        quantiles: _Floats,
    ) -> None: ...

@final
class Volumes(Measure): ...

@final
class TradeLog(Measure):
    kept: int
    provisional: int
    def use_room(self, room: NDArray[Any]) -> None: ...

@final
class Probe(Measure):
    def __init__(self, function: Callable[[], _Floats], width: int) -> None: ...

@final
class Entries:
    numbers: _Floats
    kept: int
    provisional: bool
    def __init__(self, numbers: _Floats) -> None: ...

@final
class Loop:
    time: int
    entries: Entries
    def __init__(
        self, state: State, utility: Utility, operations: list[Operation], most_agents: int
    ) -> None: ...
    def configure(
        self,
        threads: int,
        measures: list[Measure],
        columns: Sequence[int],
        width: int,
        plan: Any,
        until: Test | None,
    ) -> None: ...
    def record_now(self, keep: bool) -> None: ...
    def advance(self, steps: int, every: int, final: bool, tolerance: float) -> bool: ...
    def rebase(self) -> int: ...
    def refresh_derivatives(self) -> None: ...
    def possible_gain(self, chooser: Chooser, pairing: Pairing, turn: int) -> float: ...

@final
class Touch(Operation):
    def __init__(self, pairing: Pairing) -> None: ...

def take_logarithms(values: _Floats, exponents: NDArray[np.int64]) -> None: ...
def powers(above: _Floats, below: _Floats, nu: _Floats, out: _Floats) -> None: ...
def matching(pairing: Pairing, step: int, out: _Agents) -> int: ...
def best_pairs(u: _Floats, h: _Floats, out: _Floats, repeats: int = 1) -> None: ...
