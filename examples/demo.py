"""Money emerges among a million agents. This is section 5.4 of the paper, with unequal agents."""

import argparse
import time
import warnings
from pathlib import Path

from matplotlib.figure import Figure

import whatbywhat as ww

START = 15  # of production

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--agents", type=int, default=1_000_000)
parser.add_argument("--steps", type=int, default=100)
parser.add_argument("--out", type=Path, default=Path("out/demo"))
options = parser.parse_args()
options.out.mkdir(parents=True, exist_ok=True)

agents = ww.Population.random(
    options.agents,
    inventories=[(1, 5), (1, 5), (1, 5)],
    prices=[(1, 1), (0.5, 2), (0.5, 2)],
    utility=ww.CES(0.1),
    products=["wheat", "iron", "silver"],
    seed=1,
)
recipes = [ww.Recipe({"wheat": 0.95}, "iron"), ww.Recipe({"iron": 0.95}, "wheat")]
production = ww.Scheduled(ww.Produce(recipes), start=START)
economy = ww.Economy(agents, [production, ww.Barter()], seed=1, copy=False)
print(f"{options.agents:,} agents barter wheat, iron and silver in random pairs.")
print(f"From step {START} they can turn wheat into iron and back, but nobody can make silver.")

warnings.simplefilter("ignore", ww.RoundoffWarning)  # the summary tells of it
economy.run(0)  # loads xarray, so that the clock sees the run alone
started = time.perf_counter()
history = economy.run(options.steps, progress=True)
seconds = time.perf_counter() - started
print(f"{options.steps} steps took {seconds:.1f} s on {economy.threads} threads.")

# Producers overshoot and turn back at every step, so the picture shows means of two steps.
shares = history.trade_share.sel(step=slice(1, None)).rolling(step=2).mean()
figure = Figure((9, 2.9), layout="constrained")
ax = figure.subplots()
for good, colour in {"wheat": "goldenrod", "iron": "sienna", "silver": "C0"}.items():
    ax.plot(shares.step, shares.sel(product=good), color=colour, linewidth=2, label=good)
ax.axvline(START - 1, color="grey", linestyle=":")
ax.text(1, 0.69, "no good\nis special")
ax.text(START, 0.97, "wheat and iron can now be\nmade from each other", va="top")
if phase := ww.theory.monetary_phase(history):
    ax.text(phase.end, 0.93, f"{phase.currency} is money", ha="right", va="top")
ax.set(
    xlabel="step", ylabel="share of barters\nthat a good is in", xlim=(0, None), ylim=(0.4, 1.02)
)
ax.yaxis.set_major_formatter("{x:.0%}")
ax.legend(loc="center right", bbox_to_anchor=(1, 0.5), frameon=False)
ax.spines[["top", "right"]].set_visible(False)
figure.savefig(options.out / "money.png", dpi=100)
history.to_netcdf(options.out / "history.nc")
print(f"The plot is {options.out / 'money.png'}, and its numbers are in history.nc beside it.")

if phase:
    shares = history.trade_share.sel(product=phase.currency, step=slice(phase.start, phase.end))
    if phase.ends_in_roundoff:
        print(f"After step {phase.end} the agents agree so closely that rounding picks the swaps.")
    print(
        f"{phase.currency.capitalize()} became money: from step {phase.start} to step {phase.end} "
        f"it changed hands in {shares.mean().item():.1%} of all swaps."
    )
else:
    print("No good became money: none changed hands in nearly all swaps for long enough.")
