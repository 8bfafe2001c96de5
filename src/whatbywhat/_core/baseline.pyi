"""The engine as Python sees it. avx2 and avx512 are the same source, compiled again."""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Agents = NDArray[np.uint32]
_Positions = NDArray[np.intp]

HOLDING_SPREAD_BITS: int
PRICE_BITS: int
NAME_SLACK: int

class Purpose(IntEnum):
    POPULATE = cast(int, ...)
    PAIR = cast(int, ...)
    SHOCK = cast(int, ...)
    SPECULATE = cast(int, ...)
    WALK = cast(int, ...)
    SURVEY = cast(int, ...)

class Column(IntEnum):
    STEP = cast(int, ...)
    LARGEST_GAIN = cast(int, ...)
    TRADES = cast(int, ...)
    FLOWS = cast(int, ...)
    CAPPED = cast(int, ...)
    ROUNDOFF = cast(int, ...)
    SCALARS = cast(int, ...)

class Series(IntEnum):
    TRADE_COUNT = cast(int, ...)
    LOG_TOTAL = cast(int, ...)
    LOG_FUNDAMENTAL = cast(int, ...)
    MEAN_LOG_PRICE = cast(int, ...)
    VAR_LOG_PRICE = cast(int, ...)
    SERIES = cast(int, ...)

class Ledger(IntEnum):
    MANTISSA = cast(int, ...)
    EXPONENT = cast(int, ...)
    LAST_RETURN = cast(int, ...)
    ASSET_STOCK = cast(int, ...)
    CASH_STOCK = cast(int, ...)
    LEDGER = cast(int, ...)

class MarketColumn(IntEnum):
    CLOSE = cast(int, ...)
    LOG_CLOSE = cast(int, ...)
    VOLUME_SHARE = cast(int, ...)
    PROFIT = cast(int, ...)
    MAKER_ASSET = cast(int, ...)
    MAKER_CASH = cast(int, ...)
    MARKET_COLUMNS = cast(int, ...)

class OutOfRange(Exception): ...

class State:
    def __init__(self, records: _Floats, units: NDArray[np.int64]) -> None: ...
    def rebase(self) -> int: ...

def fill_uniform(out: _Floats, low: _Floats, high: _Floats, seed: int, use: int) -> None: ...

class Pairing:
    def __init__(self, agents: int) -> None: ...

class ListedPairing(Pairing):
    def __init__(self, order: _Agents) -> None: ...

class NetworkPairing(ListedPairing):
    def __init__(
        self, starts: NDArray[np.int64], neighbours: _Agents, seed: int, use: int
    ) -> None: ...

def random_pairing(agents: int, seed: int, purpose: Purpose, use: int) -> Pairing: ...
def link_neighbours(edges: _Agents, starts: NDArray[np.int64], neighbours: _Agents) -> None: ...

class Utility: ...
class Ces(Utility): ...

class CobbDouglas(Utility):
    def __init__(self, weights: _Floats) -> None: ...

class Mixed(Utility):
    def __init__(self, weights: _Floats) -> None: ...

class Tabulated(Utility):
    def __init__(self, weights: _Floats, bends: _Floats, tabulate: Callable[[], None]) -> None: ...

class Move:
    column: int

def barter_move(utility: Utility, products: int, cap: float, exact: bool) -> Move: ...

class Produce(Move):
    def __init__(
        self,
        starts: _Positions,
        products: _Positions,
        rates: _Floats,
        skills: NDArray[np.uint8] | None,
        cap: float,
        exact: bool,
    ) -> None: ...

class TradeAtRate(Move):
    def __init__(self, asset: int, cash: int, price: _Floats, cap: float, exact: bool) -> None: ...

class Belief: ...

class OwnPrices(Belief):
    def __init__(self, sigma: _Floats) -> None: ...

class Speculation(Belief):
    def __init__(self, mu: _Floats, sigma: _Floats, seed: int, use: int) -> None: ...

class RandomWalk(Belief):
    def __init__(
        self,
        sigma: _Floats,
        shared: bool,
        levels: _Floats,
        mantissa: float,
        exponent: int,
        seed: int,
        use: int,
    ) -> None: ...

class TrendFollowing(Belief):
    def __init__(self, strength: _Floats, span: _Floats, trends: _Floats) -> None: ...

class BeliefMix(Belief):
    def __init__(self, beliefs: list[Belief], kinds: _Floats) -> None: ...

class Operation:
    column: int

class Callback(Operation):
    def __init__(self, function: Callable[[], Any]) -> None: ...

class Shock(Operation):
    def __init__(self, product: int, amplitude: _Floats, seed: int, use: int) -> None: ...

class Rescale(Operation):
    def __init__(self, factors: _Floats) -> None: ...

class Choice(Operation):
    def __init__(
        self, utility: Utility, moves: list[Move], pairing: Pairing, competing: bool
    ) -> None: ...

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

class Recorder:
    kept: int
    provisional: bool
    rows: _Floats
    def __init__(
        self,
        rows: _Floats,
        counted: int,
        spread_column: int,
        agent_column: int,
        followed: _Positions,
    ) -> None: ...

class Loop:
    time: int
    def __init__(
        self,
        state: State,
        utility: Utility,
        operations: list[Operation],
        recorder: Recorder,
        threads: int,
        time: int,
    ) -> None: ...
    def record_now(self, keep: bool) -> None: ...
    def advance(self, steps: int, every: int, final: bool, tolerance: float) -> bool: ...
    def possible_gain(self, choice: Choice, pairing: Pairing, turn: int) -> float: ...

class Touch(Operation):
    def __init__(self, pairing: Pairing) -> None: ...

def powers(above: _Floats, below: _Floats, nu: _Floats, out: _Floats) -> None: ...
def matching(pairing: Pairing, step: int, out: _Agents) -> int: ...
def best_pairs(u: _Floats, h: _Floats, out: _Floats, repeats: int = 1) -> None: ...
