"""The paper's experiments. Each returns an Economy at step 0, with the paper's values as defaults.

They double as examples and as factories for `sweep`. A range is the (low, high) of a uniform
draw. The paper's products are "i", "j" and "k", so the price of "j" is its M^i_j. In the markets
they are "cash" and "asset".
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import whatbywhat as ww

from .._support import checks
from .._support.checks import seed_or_drawn

Range = tuple[float, float]
Ranges = Sequence[Range]

_ONE: Range = (1, 1)


def relaxation(
    *,
    agents: int = 100,
    nu: float = 0.5,
    inventories: Ranges = ((1, 2), (4, 5)),
    prices: Ranges = (_ONE, (1, 1.1)),
    network: Any = None,
    exact: bool = False,
    cap: float = 0.9,
    seed: int | None = None,
) -> ww.Economy:
    """Section 5.1: barter in two products finds the fundamental price.

    Parameters
    ----------
    agents : int
        How many there are.
    nu : float
        That of their `CES` utility.
    inventories, prices : list of pairs
        For each product, the (low, high) from which the agents draw.
    network : graph, sparse matrix or array_like, optional
        Who can meet whom, as a networkx graph, a SciPy sparse matrix or a list of edges. By default
        anybody may meet anybody.
    exact : bool
        Whether trades are the exact ones, in place of the paper's linear approximation.
    cap : float
        The largest share of a holding that an agent gives away in a linear flow.
    seed : int, optional
        It fixes the agents and the run. Without one, a seed is drawn.

    Returns
    -------
    Economy
        At step 0.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> history = ww.paper.relaxation(seed=1).run(20)
    >>> gap = history.mean_log_price - history.log_fundamental_price
    >>> abs(gap.sel(product="j", step=[0, 2, 20])).values.round(2)
    array([1.14, 0.27, 0.  ])
    """
    barter = ww.Barter(network=network, exact=exact, cap=cap)
    return _economy(agents, nu, inventories, prices, "ij", [barter], seed_or_drawn(seed))


def price_cycles(
    *,
    agents: int = 10,
    nu: float = 0.5,
    rate: float = 0.5,
    inventories: Ranges = (_ONE, _ONE),
    prices: Ranges = (_ONE, (0.8, 1.2)),
    network: Any = None,
    exact: bool = False,
    cap: float = 0.9,
    seed: int | None = None,
) -> ww.Economy:
    """Section 5.2: agents that can turn either product into the other fall into step.

    Parameters
    ----------
    agents : int
        How many there are.
    nu : float
        That of the agents' `CES` utility, between 0 and 1.
    rate : float
        The units of one product that a unit of the other takes to make.
    inventories, prices : list of pairs
        For each product, the (low, high) from which the agents draw.
    network : graph, sparse matrix or array_like, optional
        Who can meet whom, as a networkx graph, a SciPy sparse matrix or a list of edges. By default
        anybody may meet anybody.
    exact : bool
        Whether trades are the exact ones, in place of the paper's linear approximation.
    cap : float
        The largest share of a holding that an agent gives away in a linear flow.
    seed : int, optional
        It fixes the agents and the run. Without one, a seed is drawn.

    Returns
    -------
    Economy
        At step 0.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> ww.paper.price_cycles(seed=1).run(100).mean_log_price[-4:, 1].values.round(2)
    array([-0.17,  0.18, -0.17,  0.18])
    """
    operations = _convert_then_barter(rate, None, network, exact, cap)
    return _economy(agents, nu, inventories, prices, "ij", operations, seed_or_drawn(seed))


def steady_state(
    *,
    agents: int = 100,
    nu: float = 0.5,
    rate: float = 0.9,
    inventories: Ranges = (_ONE, _ONE),
    prices: Ranges = (_ONE, (1, 1.1)),
    network: Any = None,
    exact: bool = False,
    cap: float = 0.9,
    seed: int | None = None,
) -> ww.Economy:
    """Section 5.3: with one skill each, dealt at random, agents never agree on a price.

    Parameters
    ----------
    agents : int
        How many there are.
    nu : float
        That of the agents' `CES` utility, between 0 and 1.
    rate : float
        The units of one product that a unit of the other takes to make.
    inventories, prices : list of pairs
        For each product, the (low, high) from which the agents draw.
    network : graph, sparse matrix or array_like, optional
        Who can meet whom, as a networkx graph, a SciPy sparse matrix or a list of edges. By default
        anybody may meet anybody.
    exact : bool
        Whether trades are the exact ones, in place of the paper's linear approximation.
    cap : float
        The largest share of a holding that an agent gives away in a linear flow.
    seed : int, optional
        It fixes the agents and the run. Without one, a seed is drawn.

    Returns
    -------
    Economy
        At step 0.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> history = ww.paper.steady_state(seed=1).run(500)
    >>> bool(history.var_log_price[-1, 1] > 1e-6)
    True
    """
    seed = seed_or_drawn(seed)
    population = _population(agents, nu, inventories, prices, "ij", seed)
    # Raw bits, as NumPy promises that they stay the same in every release.
    skill = np.random.PCG64(int(seed)).random_raw(len(population)) % 2
    skills = skill[:, None] == np.arange(2)
    operations = _convert_then_barter(rate, skills, network, exact, cap)
    return ww.Economy(population, operations, seed=seed, copy=False)


def money(
    *,
    agents: int = 100,
    nu: float = 0.1,
    rate: float = 0.95,
    inventories: Ranges = (_ONE, _ONE, _ONE),
    prices: Ranges = (_ONE, (1, 1.01), (1, 1.01)),
    network: Any = None,
    exact: bool = False,
    cap: float = 0.9,
    seed: int | None = None,
) -> ww.Economy:
    """Section 5.4: k, which nobody produces, becomes the medium of exchange.

    Parameters
    ----------
    agents : int
        How many there are.
    nu : float
        That of the agents' `CES` utility, between 0 and 1.
    rate : float
        The units of i that a unit of j takes to make, and the reverse.
    inventories, prices : list of pairs
        For each product, the (low, high) from which the agents draw.
    network : graph, sparse matrix or array_like, optional
        Who can meet whom, as a networkx graph, a SciPy sparse matrix or a list of edges. By default
        anybody may meet anybody.
    exact : bool
        Whether trades are the exact ones, in place of the paper's linear approximation.
    cap : float
        The largest share of a holding that an agent gives away in a linear flow.
    seed : int, optional
        It fixes the agents and the run. Without one, a seed is drawn.

    Returns
    -------
    Economy
        At step 0.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> history = ww.paper.money(seed=1).run(50)
    >>> bool(history.trade_share.sel(product="k", step=slice(1, None)).mean() > 0.99)
    True
    """
    operations = _convert_then_barter(rate, None, network, exact, cap)
    return _economy(agents, nu, inventories, prices, "ijk", operations, seed_or_drawn(seed))


def money_from_shocks(
    *,
    agents: int = 100,
    nu: float = 0.1,
    amplitude: float = 0.1,
    inventories: Ranges = (_ONE, _ONE, _ONE),
    prices: Ranges = (_ONE, (1, 1.01), (1, 1.01)),
    network: Any = None,
    exact: bool = False,
    cap: float = 0.9,
    seed: int | None = None,
) -> ww.Economy:
    """Section 5.4: without production, k becomes money if its holdings are shaken.

    Parameters
    ----------
    agents : int
        How many there are.
    nu : float
        That of the agents' `CES` utility, between 0 and 1.
    amplitude : float
        That of the `Shock` to k.
    inventories, prices : list of pairs
        For each product, the (low, high) from which the agents draw.
    network : graph, sparse matrix or array_like, optional
        Who can meet whom, as a networkx graph, a SciPy sparse matrix or a list of edges. By default
        anybody may meet anybody.
    exact : bool
        Whether trades are the exact ones, in place of the paper's linear approximation.
    cap : float
        The largest share of a holding that an agent gives away in a linear flow.
    seed : int, optional
        It fixes the agents and the run. Without one, a seed is drawn.

    Returns
    -------
    Economy
        At step 0.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> ww.paper.money_from_shocks(seed=1).run(50).trade_share[1:].mean("step").values.round(2)
    array([0.56, 0.55, 0.89])
    """
    operations = [ww.Shock("k", amplitude), ww.Barter(network=network, exact=exact, cap=cap)]
    return _economy(agents, nu, inventories, prices, "ijk", operations, seed_or_drawn(seed))


def market(
    *,
    agents: int = 100,
    nu: float = 0.5,
    cash: Range = (1, 8),
    asset: Range = (1, 5),
    price: float = 1,
    cap: float = 0.9,
    seed: int | None = None,
) -> ww.Economy:
    """Section 6.1: agents that expect the last price lead a market maker to equilibrium.

    Parameters
    ----------
    agents : int
        How many there are.
    nu : float
        That of the agents' `CES` utility, between 0 and 1.
    cash, asset : pair of float
        The (low, high) from which the agents draw their holding of each.
    price : float
        The opening price of the asset.
    cap : float
        The largest share of a holding that an agent gives away in a linear flow.
    seed : int, optional
        It fixes the agents and the run. Without one, a seed is drawn.

    Returns
    -------
    Economy
        At step 0.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> ww.paper.market(seed=1).run(3).closing_price.values.round(2)
    array([1.  , 1.06, 1.13, 1.15])
    """
    return _market(agents, nu, cash, asset, price, ww.LastPrice(), cap, seed)


def fundamentalists(
    *,
    agents: int = 10,
    nu: float = 0.5,
    sigma: float = 0.01,
    shared: bool = True,
    cash: Range = (1, 8),
    asset: Range = (1, 5),
    price: float = 1,
    cap: float = 0.9,
    seed: int | None = None,
) -> ww.Economy:
    """Section 6.1: the close lies between the agents' random walk and the fundamental price.

    Parameters
    ----------
    agents : int
        How many there are.
    nu : float
        That of the agents' `CES` utility, between 0 and 1.
    sigma : float
        The standard deviation of each step of the walk, as a share of the expected price.
    shared : bool
        Whether all agents get the same draw.
    cash, asset : pair of float
        The (low, high) from which the agents draw their holding of each.
    price : float
        The opening price of the asset.
    cap : float
        The largest share of a holding that an agent gives away in a linear flow.
    seed : int, optional
        It fixes the agents and the run. Without one, a seed is drawn.

    Returns
    -------
    Economy
        At step 0.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> ww.paper.fundamentalists(seed=1).run(3).closing_price.values.round(2)
    array([1.  , 1.1 , 1.14, 1.14])
    """
    return _market(agents, nu, cash, asset, price, ww.RandomWalk(sigma, shared=shared), cap, seed)


def bubble(
    *,
    agents: int = 500,
    nu: float = 0.5,
    mu: float = 4,
    sigma: float = 2,
    cash: Range = _ONE,
    asset: Range = _ONE,
    price: float = 1,
    cap: float = 0.9,
    seed: int | None = None,
) -> ww.Economy:
    """Section 6.2: speculators drive the price up, and it crashes. With nu=0.9 it never does.

    Parameters
    ----------
    agents : int
        How many there are.
    nu : float
        That of the agents' `CES` utility, between 0 and 1.
    mu, sigma : float
        The mean and the standard deviation of the log return that each agent expects.
    cash, asset : pair of float
        The (low, high) from which the agents draw their holding of each.
    price : float
        The opening price of the asset.
    cap : float
        The largest share of a holding that an agent gives away in a linear flow.
    seed : int, optional
        It fixes the agents and the run. Without one, a seed is drawn.

    Returns
    -------
    Economy
        At step 0.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> closes = ww.paper.bubble(seed=1).run(200).closing_price
    >>> bool(closes.max() > 100 * closes[-1])
    True
    """
    return _market(agents, nu, cash, asset, price, ww.Speculation(mu, sigma), cap, seed)


_LENGTHS: dict[Callable[..., ww.Economy], int] = {
    relaxation: 50,
    price_cycles: 400,
    steady_state: 500,
    money: 150,
    money_from_shocks: 300,
    market: 30,
    fundamentalists: 300,
    bubble: 200,
}
EXPERIMENTS = {experiment.__name__: experiment for experiment in _LENGTHS}
STEPS = {experiment.__name__: steps for experiment, steps in _LENGTHS.items()}


def _convert_then_barter(rate: float, skills: Any, network: Any, exact: bool, cap: float) -> Any:
    rate = checks.number("rate", rate, checks.POSITIVE)
    recipes = [ww.Recipe({"i": rate}, "j"), ww.Recipe({"j": rate}, "i")]
    return [
        ww.Produce(recipes, skills=skills, exact=exact, cap=cap),
        ww.Barter(network=network, exact=exact, cap=cap),
    ]


def _population(
    agents: int, nu: float, inventories: Ranges, prices: Ranges, products: Sequence[str], seed: int
) -> ww.Population:
    return ww.Population.random(
        agents, inventories, prices, utility=ww.CES(nu), products=list(products), seed=seed
    )


def _economy(
    agents: int,
    nu: float,
    inventories: Ranges,
    prices: Ranges,
    products: Sequence[str],
    operations: Any,
    seed: int,
) -> ww.Economy:
    population = _population(agents, nu, inventories, prices, products, seed)
    return ww.Economy(population, operations, seed=seed, copy=False)


def _market(
    agents: int,
    nu: float,
    cash: Range,
    asset: Range,
    price: float,
    beliefs: Any,
    cap: float,
    seed: int | None,
) -> ww.Economy:
    maker = ww.MarketMaker("asset", "cash", price=price, beliefs=beliefs, cap=cap)
    prices = (_ONE, (maker.price, maker.price))
    held: Any = checks.real_array("cash", cash, "biuf"), checks.real_array("asset", asset, "biuf")
    return _economy(agents, nu, held, prices, ("cash", "asset"), [maker], seed_or_drawn(seed))
