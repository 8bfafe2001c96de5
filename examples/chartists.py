"""Do chartists bring fat tails and volatility clustering? Medians over the seeds.

Fundamentalists share a random walk with normal returns, so any fat tail comes from the market.
"""

import argparse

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
        float(history.capped_share[SETTLING:].mean()),
    )


names = "deviation | excess kurtosis | tail index | returns, lag 1 | sizes, lag 50 | capped"
print(f"| chartists | strength | {names} | fat tails | clustering |\n{'| --- ' * 10}|")
for chartists, strength in [(0, 0), (0.5, 1), (0.5, 4), (0.5, 16), (0.9, 1), (0.9, 4), (0.9, 16)]:
    runs = (market(seed, chartists, strength).run(options.steps) for seed in range(options.seeds))
    found = np.median([measures(history) for history in runs], axis=0)
    verdicts = ("yes" if holds else "no" for holds in (found[1] > 1, found[4] > 0.05))
    cells = [f"{chartists:.0%}", str(strength), *(f"{value:.2g}" for value in found), *verdicts]
    print(f"| {' | '.join(cells)} |")
