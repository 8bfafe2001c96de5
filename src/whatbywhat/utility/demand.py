"""What agents would buy if they could trade any amounts at given prices.

Amounts are shares of each product's total, and prices are the worths of those totals, so nothing
depends on units. An agent's own prices stay in its index, as fixed tastes.
"""

from collections.abc import Callable, Iterator

import numpy as np

from .._bridge.records import Records
from .._support.checks import Floats
from .curvature import wrong_curvature

Derivatives = Callable[[slice, Floats], tuple[Floats, Floats]]

_BATCH_NUMBERS = 1 << 17
_MOST_STEPS = 80
_LONGEST_STEP = 8.0  # in a log holding
_SETTLED = 1e-11  # the gap between an agent's log marginal rates and the log prices


class NoDemand(ArithmeticError):
    """Some agent's best purchase was not found."""


class Demand:
    def __init__(self, records: Records) -> None:
        self.records, stored = records, np.array(records.holdings.T, order="C")
        self.log_totals = records.log_totals()
        self.endowments: Floats = stored / stored.sum(axis=1)[:, None]  # by product and agent
        self.bought = self.endowments.copy()  # at the last prices
        self.batch_size = 1 + _BATCH_NUMBERS // len(stored)

    def stages(self) -> Iterator[None]:
        """Sets up easier problems that lead to the true one, which is the last."""
        yield

    def at(self, log_prices: Floats) -> tuple[Floats, Floats]:
        """The total demand for each product, and its derivatives by the log prices."""
        count = len(log_prices)
        slopes = np.zeros((count, count))
        for among in self._batches():
            self.bought[:, among], own_slopes = self._of_batch(among, log_prices)
            slopes += own_slopes
        return self.bought.sum(axis=1), slopes

    def _batches(self) -> Iterator[slice]:
        size = self.batch_size
        return (slice(start, start + size) for start in range(0, len(self.records), size))

    def _of_batch(self, among: slice, log_prices: Floats) -> tuple[Floats, Floats]:
        raise NotImplementedError

    def require_best(self) -> None:
        """That what was last bought is the agents' best, and not their worst."""


class MixedDemand(Demand):
    """For the built-in indices. A weight of 0 marks a substitute.

    An agent splits its wealth in proportion to its weights, where all substitutes together weigh
    nu. Among those, it spends in proportion to (taste / price)^r, with r = nu / (1 - nu).
    """

    def __init__(self, records: Records, weights: Floats) -> None:
        super().__init__(records)
        self.weights = np.broadcast_to(weights.T, self.endowments.shape)
        self.log_tastes = records.read_log("prices").T + self.log_totals[:, None]
        self.nu = np.where((self.weights == 0).any(axis=0), records.nu, 0)
        self.responses = self.nu / (1 - self.nu)

    def stages(self) -> Iterator[None]:
        """Near nu = 1 demand jumps between products, so r rises to its value step by step."""
        responses, most = self.responses, 1.0
        while most < 4 * responses.max() or most == 1:
            self.responses, most = np.minimum(responses, most), 4 * most
            yield

    def _of_batch(self, among: slice, log_prices: Floats) -> tuple[Floats, Floats]:
        prices, weights, r = np.exp(log_prices), self.weights[:, among], self.responses[among]
        worth = self.endowments[:, among] * prices[:, None]
        wealth = worth.sum(axis=0)
        logs = r * (self.log_tastes[:, among] - log_prices[:, None])
        logs = np.where(weights == 0, logs, -1e300)
        within = np.exp(logs - logs.max(axis=0))
        within /= within.sum(axis=0)
        whole = self.nu[among] + weights.sum(axis=0)
        substituted = within * (self.nu[among] / whole)
        shares = substituted + weights / whole
        spent, moving = shares * wealth, substituted * (wealth * r)
        slopes = shares @ worth.T + moving @ within.T - np.diag((moving + spent).sum(axis=1))
        return spent / prices[:, None], slopes / prices[:, None]


class SearchedDemand(Demand):
    """For any index. Newton's method moves an agent's log holdings x along its budget, until its
    log marginal utility of money, F_k = log w_k - x_k - log price_k, is equal for all products.
    As dF_k = -(S dx)_k / w_k, a step solves a linear system. It is exact for CES."""

    def __init__(self, records: Records, derivatives: Derivatives) -> None:
        super().__init__(records)
        self.derivatives, self.starts = derivatives, np.log(self.endowments)
        self.batch_size = 1 + _BATCH_NUMBERS // len(self.log_totals) ** 2  # for the Hessians

    def _derivatives_at(self, among: slice, x: Floats) -> tuple[Floats, Floats]:
        """With the agents along the last axis."""
        try:
            w, hessians = self.derivatives(among, np.exp(x.T + self.log_totals))
        except ValueError:
            raise NoDemand(
                "the formula has no sound derivatives at what agents would buy"
            ) from None
        return w.T, hessians.transpose(1, 2, 0)

    def _of_batch(self, among: slice, log_prices: Floats) -> tuple[Floats, Floats]:
        prices = np.exp(log_prices)[:, None]
        worth = self.endowments[:, among] * prices
        wealth = worth.sum(axis=0)
        x, least = self.starts[:, among], np.full(len(wealth), np.inf)
        step = np.zeros_like(x)
        for _ in range(_MOST_STEPS):
            tried = x + step
            tried += np.log(wealth / (np.exp(tried) * prices).sum(axis=0))
            w, hessians = self._derivatives_at(among, tried)
            bought = np.exp(tried)
            shares, utilities = bought * prices / wealth, np.log(w) - tried - log_prices[:, None]
            gaps, system = utilities[1:] - utilities[0], _Linearised(w, hessians, shares)
            size = np.sqrt((gaps**2).sum(axis=0))
            if size.max() < _SETTLED:
                self.starts[:, among] = tried
                return bought, system.slopes(bought, worth / wealth)
            is_better = (size < least) | (size < _SETTLED)
            x, least = np.where(is_better, tried, x), np.where(is_better, size, least)
            newton = system.step(gaps)
            newton /= np.maximum(1, np.abs(newton).max(axis=0) / _LONGEST_STEP)
            step = np.where(is_better, newton, step / 2)
        who = self.records.describe_agent(among.start + int(size.argmax()))
        raise NoDemand(f"{who} has no best purchase with some of every product")

    def require_best(self) -> None:
        for among in self._batches():
            w, hessians = self._derivatives_at(among, self.starts[:, among])
            labels = self.records.products.labels
            if fault := wrong_curvature(w.T, hessians.transpose(2, 0, 1), labels, among.start):
                raise NoDemand(f"the formula {fault}")


class _Linearised:
    """B dx = gaps and shares . dx = b, where row k of B is that of S / w less the first.
    With dx = d + t, d_0 = 0 and t = b - shares . d, one equation and one unknown drop out."""

    def __init__(self, w: Floats, hessians: Floats, shares: Floats) -> None:
        rows = hessians[1:] / w[1:, None] - hessians[0] / w[0]
        self.sums, self.shares = rows.sum(axis=1), shares
        reduced = rows[:, 1:] - self.sums[:, None] * shares[1:]
        try:
            self.inverse = np.linalg.inv(reduced.transpose(2, 0, 1)).transpose(1, 2, 0).copy()
        except np.linalg.LinAlgError:
            raise NoDemand("the index is flat along some swap, which has no best amount") from None

    def step(self, gaps: Floats, b: Floats | float = 0.0) -> Floats:
        d = np.zeros_like(self.shares)
        d[1:] = np.einsum("kja,ja->ka", self.inverse, gaps - self.sums * b)
        return np.asarray(d + (b - (self.shares * d).sum(axis=0)))

    def slopes(self, bought: Floats, endowed_shares: Floats) -> Floats:
        """A price opens gaps, and changes the budget by what the agent sells of its product."""
        units = np.eye(len(bought))[:, :, None]
        columns = [
            (bought * self.step(unit[0] - unit[1:], sold)).sum(axis=1)
            for unit, sold in zip(units, endowed_shares - self.shares, strict=True)
        ]
        return np.column_stack(columns)
