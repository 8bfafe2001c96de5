"""
Kirman's ants who barter
========================

Kirman's ants (1993, Q. J. Econ. 108) as farmers who barter as in Vazquez (arXiv 0902.3840).

Each grows the crop that it copies from others. Nobody knows the totals, yet barter keeps the price
near their ratio, where an auctioneer would put it, while the fashion swings.
"""

import matplotlib.pyplot as plt
import numpy as np

import whatbywhat as ww


def follow_fashion(farmer, peer, world):
    chance = world.uniform()
    if chance < 0.002:
        farmer.grows_rye = not farmer.grows_rye
    elif chance < 0.5:
        farmer.grows_rye = peer.grows_rye


def harvest(farmer, world):
    farmer.inventory["rye"] += 0.04 if farmer.grows_rye else 0.01
    farmer.inventory["wheat"] += 0.01 if farmer.grows_rye else 0.04


farmers = ww.Population(
    np.ones((100, 2)),
    [1, 1],
    utility=ww.CobbDouglas(),
    products=["wheat", "rye"],
    attributes={"grows_rye": np.arange(100) % 2 == 0},
)
steps = [ww.PeerRule(follow_fashion), ww.Rule(harvest), ww.Decay(0.025), ww.Barter()]
history = ww.Economy(farmers, steps, seed=1).run(3000)
rye = history.sel(product="rye")
swing, gap = rye.log_fundamental_price.std(), (rye.mean_log_price - rye.log_fundamental_price).std()
print(f"the log price swings by {swing:.2f}, and stays within {gap:.4f} of the ratio of the totals")

plt.plot(rye.mean_log_price, linewidth=3, alpha=0.6, label="the farmers' mean price")
plt.plot(rye.log_fundamental_price, "k--", linewidth=1, label="the ratio of the totals")
plt.gca().set(xlabel="step", ylabel="log price of rye in wheat")
plt.legend()
plt.savefig("ants_who_barter.png")
