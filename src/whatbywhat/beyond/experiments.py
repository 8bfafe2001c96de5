"""Each experiment returns an Economy at step 0, so it is also a factory for `sweep`.

`graph` says who can meet: "ring", "lattice", "small_world", "regular" (a random graph with four
neighbours each), or "complete" for everybody. A `nu` of 0 stands for Cobb-Douglas.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import whatbywhat as ww

from .._support import checks
from ..operations import Operation
from ._graphs import Graph, edges_of

_ONE = (1, 1)
_PUBLISHED = ww.Herding()
_SETTLING_STEPS = 50


def credit(
    *,
    agents: int = 1000,
    patient: float = 0.95,
    impatient: float = 0.9,
    amplitude: float = 0.0,
    barter: bool = False,
    term: int = 1,
    graph: Graph = "complete",
    seed: int | None = None,
) -> ww.Economy:
    """Patient agents lend wheat to impatient ones, and end with all of it (Ramsey, 1928).

    Parameters
    ----------
    agents : int
        How many there are. Every second one is patient, as the attribute ``kind`` says.
    patient, impatient : float
        The two kinds' patience, between 0 and 1: the weight that they give to the future.
    amplitude : float
        That of a `Shock` to wheat in each step.
    barter : bool
        Whether the agents also barter wheat for iron.
    term : int
        The steps after which a loan falls due.
    graph : {"ring", "lattice", "small_world", "regular", "complete"}
        Who can meet. With "complete", everybody can.
    seed : int, optional
        It fixes the agents and the run. Without one, a seed is drawn.

    Returns
    -------
    Economy
        At step 0.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> history = ww.beyond.credit(seed=1).run(100, record=["inequality"], by="kind")
    >>> history.group_wealth_share[-1].values.round(2)
    array([0.28, 0.72])
    """
    seed = checks.seed_or_drawn(seed)
    is_patient = np.arange(checks.integer("agents", agents, 2)) % 2 == 0
    kinds = {"kind": np.where(is_patient, "patient", "impatient")}
    population = _population(agents, [_ONE, _ONE], 0, seed, attributes=kinds)
    patience = np.where(
        is_patient,
        checks.number("patient", patient, checks.FRACTION),
        checks.number("impatient", impatient, checks.FRACTION),
    )
    network = edges_of(graph, agents, seed)
    loans = ww.Credit("wheat", patience, network=network)
    operations: list[Operation] = [ww.Shock("wheat", amplitude)] if amplitude else []
    if checks.flag("barter", barter):
        operations.append(ww.Barter(network=network, exact=True))
    operations.append(ww.Scheduled(loans, every=checks.integer("term", term, 1)))
    return ww.Economy(population, operations, seed=seed, copy=False)


def innovation(
    *,
    agents: int = 600,
    pioneers: float = 0.01,
    cost: float = 0.5,
    nu: float = 0.0,
    floor: float = 1e-3,
    graph: Graph = "complete",
    seed: int | None = None,
) -> ww.Economy:
    """Steel and its recipe enter an economy of wheat and iron that barter has settled.

    Parameters
    ----------
    agents : int
        How many there are.
    pioneers : float
        The share of them who can make steel. They are neighbours on a ring.
    cost : float
        The units of iron that a unit of steel takes.
    nu : float
        That of the `CES` utility, or 0 for `CobbDouglas`.
    floor : float
        The units of steel with which all agents start.
    graph : {"ring", "lattice", "small_world", "regular", "complete"}
        Who can meet. With "complete", everybody can.
    seed : int, optional
        It fixes the agents and the run. Without one, a seed is drawn.

    Returns
    -------
    Economy
        At step 0, which is when steel enters.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> ww.beyond.innovation(seed=1).population.products
    ('wheat', 'iron', 'steel')
    """
    seed = checks.seed_or_drawn(seed)
    settling = ww.Economy(
        _population(agents, [(1, 2), (1, 2)], nu, seed), [ww.Barter(exact=True)], seed=seed
    )
    settling.run(_SETTLING_STEPS, every=_SETTLING_STEPS)
    population = settling.population.with_product(
        "steel", checks.number("floor", floor, checks.POSITIVE)
    )
    agents = len(population)
    is_pioneer = np.arange(agents) < agents * checks.number("pioneers", pioneers, checks.UP_TO_ONE)
    recipe = ww.Recipe({"iron": checks.number("cost", cost, checks.POSITIVE)}, "steel")
    operations = [
        ww.Produce([recipe], skills=is_pioneer[:, None], exact=True),
        ww.Barter(network=edges_of(graph, agents, seed), exact=True, learning="deal"),
    ]
    return ww.Economy(population, operations, seed=seed, copy=False)


def networks(
    *,
    agents: int = 256,
    graph: Graph = "lattice",
    nu: float = 0.0,
    exact: bool = False,
    seed: int | None = None,
) -> ww.Economy:
    """Agents of nearly equal wealth come to agree, at the rate of `theory.relaxation_rate`.

    Parameters
    ----------
    agents : int
        How many there are.
    graph : {"ring", "lattice", "small_world", "regular", "complete"}
        Who can meet. "regular" is a random graph with four neighbours each, and "complete" lets
        everybody meet.
    nu : float
        That of the `CES` utility, or 0 for `CobbDouglas`.
    exact : bool
        Whether trades are the exact ones, in place of the paper's linear approximation.
    seed : int, optional
        It fixes the agents, the graph and the run. Without one, a seed is drawn.

    Returns
    -------
    Economy
        At step 0.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> economies = [ww.beyond.networks(graph=graph, seed=1) for graph in ("ring", "complete")]
    >>> ring, complete = (one.run(20).var_log_price[-1, 1] for one in economies)
    >>> bool(ring > complete)
    True
    """
    seed = checks.seed_or_drawn(seed)
    population = _population(agents, [(1, 1.05), (1, 1.05)], nu, seed)
    barter = ww.Barter(network=edges_of(graph, agents, seed), exact=exact)
    return ww.Economy(population, [barter], seed=seed, copy=False)


def stylised_facts(
    *,
    agents: int = 100,
    nu: float = 0.5,
    switching: bool = True,
    reversion: float = _PUBLISHED.reversion,
    extrapolation: float = _PUBLISHED.extrapolation,
    fundamentalist_noise: float = _PUBLISHED.fundamentalist_noise,
    chartist_noise: float = _PUBLISHED.chartist_noise,
    predisposition: float = _PUBLISHED.predisposition,
    conformity: float = _PUBLISHED.conformity,
    misalignment: float = _PUBLISHED.misalignment,
    renewal: float = 0.003,
    seed: int | None = None,
) -> ww.Economy:
    """Herding gives the market maker's returns fat tails and clustered volatility.

    Parameters
    ----------
    agents : int
        How many there are.
    nu : float
        That of the agents' `CES` utility, between 0 and 1.
    switching : bool
        If false, each agent joins a camp by the toss of a coin.
    reversion : float
        Fundamentalists demand this times -x, where x is the log of the close over its start.
    extrapolation : float
        Chartists demand this times the last log return.
    fundamentalist_noise, chartist_noise : float
        Each camp adds one normal draw a step to its demand, times this.
    predisposition, conformity, misalignment : float
        If the share m were fundamentalists, the log odds of being one in the next step are
        predisposition + conformity (2 m - 1) + misalignment x^2.
    renewal : float
        The share of the holdings that each step replaces by those of the start. Without it the
        agents would run out of the asset.
    seed : int, optional
        It fixes the agents and the run. Without one, a seed is drawn.

    Returns
    -------
    Economy
        At step 0.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> returns = ww.stats.log_returns(ww.beyond.stylised_facts(seed=1).run(5000))
    >>> ww.stats.excess_kurtosis(returns) > 1
    True
    """
    seed = checks.seed_or_drawn(seed)
    population = ww.paper.market(agents=agents, nu=nu, seed=seed).population
    if not checks.flag("switching", switching):
        predisposition = conformity = misalignment = 0
    herding = ww.Herding(
        reversion=reversion,
        extrapolation=extrapolation,
        fundamentalist_noise=fundamentalist_noise,
        chartist_noise=chartist_noise,
        predisposition=predisposition,
        conformity=conformity,
        misalignment=misalignment,
    )
    renewal = checks.number("renewal", renewal, checks.BELOW_ONE)
    operations = [
        ww.MarketMaker("asset", "cash", price=population.fundamental_prices[1], beliefs=herding),
        ww.Decay(renewal),
        ww.Income(renewal * population.inventories),
    ]
    return ww.Economy(population, operations, seed=seed, copy=False)


def wealth(
    *,
    agents: int = 5000,
    amplitude: float = 0.2,
    tax: float = 0.2**2 / 3,
    common_shock: bool = True,
    exact: bool = True,
    nu: float = 0.0,
    seed: int | None = None,
) -> ww.Economy:
    """Shocks and a tax give wealth the inverse-gamma law of Bouchaud and Mézard (2000).

    Parameters
    ----------
    agents : int
        How many there are.
    amplitude, tax : float
        Those of the `Shock` and the `Tax`. The law's shape is 1 + 6 tax / amplitude^2.
    common_shock : bool
        Whether one shock moves all that an agent has, as the law needs. Otherwise each product has
        its own, and barter matters.
    exact : bool
        Whether trades are the exact ones, in place of the paper's linear approximation.
    nu : float
        That of the `CES` utility, or 0 for `CobbDouglas`.
    seed : int, optional
        It fixes the agents and the run. Without one, a seed is drawn.

    Returns
    -------
    Economy
        At step 0.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> history = ww.beyond.wealth(seed=1).run(500, record=["inequality"])
    >>> round(history.gini[-1].item(), 2)
    0.37
    """
    seed = checks.seed_or_drawn(seed)
    shocked: list[Any] = [[0, 1]] if checks.flag("common_shock", common_shock) else [0, 1]
    operations: list[Operation] = [ww.Shock(products, amplitude) for products in shocked]
    operations += [ww.Tax(checks.number("tax", tax, checks.BELOW_ONE)), ww.Barter(exact=exact)]
    return ww.Economy(
        _population(agents, [_ONE, _ONE], nu, seed), operations, seed=seed, copy=False
    )


def auctioneer(
    *,
    agents: int = 400,
    diversity: float = 0.4,
    spread: float = 0.9,
    exact: bool = True,
    graph: Graph = "complete",
    seed: int | None = None,
) -> ww.Economy:
    """Barter ends near the prices of `theory.walrasian_equilibrium`, but not at its wealth.

    Parameters
    ----------
    agents : int
        How many there are. They have the `CobbDouglas` utility.
    diversity : float
        Their weight on wheat lies within this distance of 0.5.
    spread : float
        Their holdings lie within this distance of 1.
    exact : bool
        Whether trades are the exact ones, in place of the paper's linear approximation.
    graph : {"ring", "lattice", "small_world", "regular", "complete"}
        Who can meet. With "complete", everybody can.
    seed : int, optional
        It fixes the agents and the run. Without one, a seed is drawn.

    Returns
    -------
    Economy
        At step 0.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> economy = ww.beyond.auctioneer(seed=1)
    >>> ww.theory.walrasian_equilibrium(economy.population).prices.round(2)
    array([1.  , 0.94])
    """
    seed = checks.seed_or_drawn(seed)
    diversity = checks.number("diversity", diversity, checks.Range(-1e-300, 0.5, "0 to below 0.5"))
    spread = checks.number("spread", spread, checks.BELOW_ONE)
    ranges = [(1 - spread, 1 + spread)] * 2 + [(0.5 - diversity, 0.5 + diversity)]
    drawn = ww.Population.random(agents, ranges, [_ONE] * 3, utility=ww.CobbDouglas(), seed=seed)
    holdings, weights = drawn.inventories[:, :2], drawn.inventories[:, 2]
    utility = ww.CobbDouglas(np.column_stack([weights, 1 - weights]))
    population = ww.Population(holdings, _ONE, utility=utility, products=["wheat", "iron"])
    barter = ww.Barter(network=edges_of(graph, agents, seed), exact=exact)
    return ww.Economy(population, [barter], seed=seed, copy=False)


_RUNS: dict[Callable[..., ww.Economy], dict[str, Any]] = {
    credit: {"steps": 200, "record": ["inequality"], "by": "kind"},
    innovation: {"steps": 400},
    networks: {"steps": 1000},
    stylised_facts: {"steps": 7366},
    wealth: {"steps": 1000, "record": ["inequality"]},
    auctioneer: {"steps": 50},
}
EXPERIMENTS = {experiment.__name__: experiment for experiment in _RUNS}
RUN_OPTIONS = {experiment.__name__: options for experiment, options in _RUNS.items()}


def _population(
    agents: int, holdings: Sequence[tuple[float, float]], nu: float, seed: int, **more: Any
) -> ww.Population:
    utility = ww.CobbDouglas() if nu == 0 else ww.CES(nu)
    return ww.Population.random(
        agents, holdings, [_ONE] * 2, utility=utility, products=["wheat", "iron"], seed=seed, **more
    )
