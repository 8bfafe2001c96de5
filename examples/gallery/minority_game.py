"""
Challet and Zhang: the minority game
====================================

Those on the smaller side win, and each player follows the better of two fixed strategies (Challet
and Zhang 1997, Physica A 246). They coordinate best when there are about three players for each
kind of news. With more, the market cannot be predicted, and they crowd.

The theory is that of Challet, Marsili and Zecchina (2000, Physica A 276), for many players.
"""

import math

import matplotlib.pyplot as plt
import numpy as np

import whatbywhat as ww

TRANSITION = 0.3374  # in kinds of news for each player


def announce(world):
    world.news = world.integer(world.kinds_of_news)


def action(player, world):
    return (player.first if player.lead_of_first > 0 else player.second)[world.news]


def keep_score(player, world):
    player.lead_of_first -= (player.first[world.news] - player.second[world.news]) * world.excess


def minority_game(seed=1, players=255, kinds_of_news=128):
    rng = np.random.default_rng(seed)
    first, second = rng.choice([-1, 1], (2, players, kinds_of_news))
    strategies = {"first": first, "second": second, "lead_of_first": rng.normal(0, 1e-6, players)}
    steps = [
        ww.WorldRule(announce, parameters={"kinds_of_news": kinds_of_news}),
        ww.Total("excess", action),
        ww.Rule(keep_score),
    ]
    population = ww.Population.from_attributes(strategies)
    return ww.Economy(population, steps, world={"news": 0, "excess": 0}, seed=seed)


def measured(players, seed=1):
    """Return the volatility and the predictability, for each player."""
    history = minority_game(seed, players).run(400 * 128).isel(step=slice(-200 * 128, None))
    excess, news = history.excess.values, history.news.values.astype(int)
    by_news = np.bincount(news, excess) / np.bincount(news)
    return np.mean(excess**2) / players, np.mean(by_news**2) / players


def theory(z):
    """Return the kinds of news for each player, the volatility and the predictability."""
    spread = math.erf(z / math.sqrt(2))
    frozen = 1 - math.sqrt(2 / math.pi) * math.exp(-(z**2) / 2) / z - (1 - 1 / z**2) * spread
    alpha = z**2 * (1 + frozen)
    predictability = (1 + frozen) * (1 - spread / alpha) ** 2 / 2
    return alpha, predictability + (1 - frozen) / 2, predictability


if __name__ == "__main__":
    crowds = np.array([1023, 639, 383, 255, 181, 129, 91, 65, 33])
    found = np.array([np.mean([measured(size, seed) for seed in range(8)], 0) for size in crowds])
    alpha, *laws = np.transpose([theory(z) for z in np.linspace(0.4363, 1.8, 100)])
    for k, name in enumerate(["volatility", "predictability"]):
        plt.semilogx(128 / crowds, found[:, k], "o", label=name)
        (dashes,) = plt.semilogx(alpha, laws[k], "k--")
    dashes.set_label("theory")
    plt.axvline(TRANSITION, color="grey", linewidth=1)
    plt.gca().set(xlabel="kinds of news for each player", ylabel="squared excess for each player")
    plt.xticks([0.125, 0.25, 0.5, 1, 2, 4], ["1/8", "1/4", "1/2", "1", "2", "4"])
    plt.minorticks_off()
    plt.legend()
    plt.savefig("minority_game.png")
