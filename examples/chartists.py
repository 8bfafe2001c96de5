"""Do chartists bring fat tails and volatility clustering? Medians over the seeds.

Fundamentalists share a random walk with normal returns, so any fat tail comes from the market.
"""

import argparse
from contextlib import suppress
from itertools import product

import numpy as np

import whatbywhat as ww
from whatbywhat import stats

AGENTS, SETTLING = 200, 500

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=10_000)
parser.add_argument("--seeds", type=int, default=10)
options = parser.parse_args()


def market(seed, chartists, strength):
    chartist = ww.TrendFollowing(strength, memory=np.resize([1, 2, 5, 10], AGENTS))
    beliefs = ww.BeliefMix([ww.RandomWalk(0.01), chartist], np.arange(AGENTS) < chartists * AGENTS)
    population = ww.paper.market(agents=AGENTS, seed=seed).population
    maker = ww.MarketMaker("asset", "cash", price=1, beliefs=beliefs)
    return ww.Economy(population, [maker], seed=seed)


def measures(history):
    returns = stats.log_returns(history)[SETTLING:]
    return (
        returns.std(),
        stats.excess_kurtosis(returns),
        stats.tail_index(returns),
        stats.autocorrelation(returns, 1)[1],
        stats.autocorrelation(np.abs(returns), 50)[50],
    )


def cells(chartists, strength):
    found = []
    for seed in range(options.seeds):
        with suppress(OverflowError):  # the price has run away from the fundamentalists for good
            found.append(measures(market(seed, chartists, strength).run(options.steps)))
    start = [f"{chartists:.0%}", str(strength), str(options.seeds - len(found))]
    if not found:
        return [*start, *[""] * 7]
    medians = np.median(found, axis=0)
    verdicts = ("yes" if holds else "no" for holds in (medians[1] > 1, medians[4] > 0.05))
    return [*start, *(f"{value:.2g}" for value in medians), *verdicts]


names = "deviation | excess kurtosis | tail index | returns, lag 1 | sizes, lag 50"
print(f"| chartists | strength | ran away | {names} | fat tails | clustering |\n{'| --- ' * 10}|")
for case in [(0, 0), *product([0.5, 0.9], [1, 4, 8, 16])]:
    print(f"| {' | '.join(cells(*case))} |")
