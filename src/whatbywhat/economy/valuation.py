"""Whether a history values holdings at prices that the agents do not trade at."""

import math
from typing import Any

import numpy as np

from .._support.checks import Floats
from ..history.warnings import ValuationWarning
from ..measures import ON_REQUEST, Satisfaction, measures_wealth
from .runner import Runner

_FAR = math.log(2)  # the paper's cycles and shocks stay within this
_CLOSING = 0.8  # a gap that the run's second half shrinks by more than this is on its way out
_NO_GAP = 0.01
_PRICES = ("mean_log_price", "log_fundamental_price")
_LEAST_STEPS = 10
_MOST_ENTRIES = 32  # that are looked at

_OF_WEALTH = (
    "wealth is valued at the fundamental prices, but the agents' price of product {label!r} stays "
    "a factor of {factor:.3g} from that; to value it at theirs, {remedy}"
)
_OF_SATISFACTION = (
    "mean_satisfaction takes the fundamental prices for the agents' tastes, but their own prices "
    "of product {label!r} stay up to a factor of {factor:.3g} away, so it may fall while all "
    'gain; record Satisfaction(prices="own") instead'
)


def valuation_warning(runner: Runner) -> ValuationWarning | None:
    """Warn if a measure that is in force uses fundamental prices that the agents stay far from."""
    found = []
    for option in runner.recorded.record:
        measure: Any = ON_REQUEST[option] if isinstance(option, str) else option
        if getattr(measure, "prices", None) != "fundamental":
            continue
        if measures_wealth(measure):
            found.append(wealth_warning(runner, 'record Inequality(prices="agents") instead'))
        elif isinstance(measure, Satisfaction):
            warning = _warning(runner, _OF_SATISFACTION, counts_spread=True)
            # Asked last, as it passes over all agents if the utility names an attribute.
            if warning and runner.population.utility._uses_prices:
                found.append(warning)
    texts = [str(warning) for warning in found if warning]
    return ValuationWarning(". Also, ".join(texts)) if texts else None


def wealth_warning(runner: Runner, remedy: str) -> ValuationWarning | None:
    return _warning(runner, _OF_WEALTH.replace("{remedy}", remedy), counts_spread=False)


def price_gap_warning(runner: Runner) -> ValuationWarning | None:
    """Warn if a gap between the agents' prices and the fundamental ones need never close."""
    schema, entries = runner.store.current
    if not runner.records.products:
        return None
    means, fair = (entries[:, schema.columns(name)[0]] for name in _PRICES)
    if np.abs(means[-1] - fair[-1]).max() < _NO_GAP:
        return None
    if not runner.population.utility._spends_evenly:
        cause = "agents with this utility need not trade at those prices even in equilibrium"
    elif runner.time and np.abs(means - means[0]).max() < 1e-9:
        cause = "the agents' prices never move, and so are not those that anybody trades at"
    else:
        return None
    return ValuationWarning(
        f"price_gap is the distance from the fundamental prices, but {cause}; look at "
        "price_variance, or compare with theory.walrasian_equilibrium"
    )


def _warning(runner: Runner, message: str, counts_spread: bool) -> ValuationWarning | None:
    schema, entries = runner.store.current
    if runner.time < _LEAST_STEPS or len(entries) < 2 or not runner.records.products:
        return None
    middle = (len(entries) - 1) // 2
    later = entries[: middle : -1 - middle // _MOST_ENTRIES][::-1]
    window = np.concatenate([entries[middle : middle + 1], later])

    def read(name: str) -> Floats:
        return window[:, schema.columns(name)[0]]

    means = read("mean_log_price")
    gaps = means - read("log_fundamental_price")
    if counts_spread:
        gaps = np.sqrt(gaps**2 + 4 * read("var_log_price"))  # two deviations
    gaps *= np.sign(gaps[-1])
    stays = (gaps[1:].min(axis=0) > _FAR) & (gaps[-1] > _CLOSING * gaps[0])
    if not stays.any():
        return None
    if not read("trades").any():
        # Prices that never move are only those given, and a market's may be in a bubble.
        first = entries[0, schema.columns("mean_log_price")[0]]
        if np.abs(means - first).max() < 1e-9 or schema.columns("closing_price"):
            return None
    k = int(np.where(stays, gaps[-1], 0).argmax())
    factor = math.exp(min(gaps[-1, k], 700))
    return ValuationWarning(message.format(label=runner.records.products.labels[k], factor=factor))
