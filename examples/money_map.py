"""Where money emerges, over nu and the production rate."""

import argparse
import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import whatbywhat as ww

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--replicates", type=int, default=10)
parser.add_argument("--out", type=Path, default=Path("out/money-map"))
options = parser.parse_args()
warnings.simplefilter("ignore", ww.RoundoffWarning)  # shares leave those steps out

grid = {"nu": np.arange(1, 19) / 20, "rate": np.arange(10, 20) / 20}
runs = ww.sweep(
    ww.paper.money, grid, steps=60, replicates=options.replicates, seed=1, out=options.out
)
# Once round-off picks the trades, shares mean nothing.
meaningful = (runs.trades > 0) & (runs.roundoff_share < 0.5)
share = runs.trade_share.sel(product="k").where(meaningful).mean(["step", "replicate"])

figure = Figure((6.5, 4), layout="constrained")
ax = figure.add_subplot()
share.T.plot(ax=ax, vmin=0, vmax=1, cbar_kwargs={"label": "share of barters with k"})
rates, nus = np.meshgrid(grid["rate"], grid["nu"])
money = share.values >= 0.95
ax.plot(nus[money], rates[money], "k.")
ax.set(title="Dots: k is in at least 95% of barters", ylabel="input for one unit of output")
figure.savefig(options.out / "money-map.png", dpi=100)
print(f"k is money at {money.sum()} of {money.size} points; see {options.out / 'money-map.png'}")
