"""Money emerges among a million agents. This is section 5.4 of the paper, with named goods."""

import argparse
import time
import warnings
from pathlib import Path

from matplotlib.figure import Figure

import whatbywhat as ww

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--agents", type=int, default=1_000_000)
parser.add_argument("--steps", type=int, default=60)
parser.add_argument("--out", type=Path, default=Path("out/demo"))
options = parser.parse_args()
options.out.mkdir(parents=True, exist_ok=True)

agents = ww.Population.random(
    options.agents,
    inventories=[(1, 1), (1, 1), (1, 1)],
    prices=[(1, 1), (1, 1.01), (1, 1.01)],
    utility=ww.CES(0.1),
    products=["wheat", "iron", "silver"],
    seed=1,
)
recipes = [ww.Recipe({"wheat": 0.95}, "iron"), ww.Recipe({"iron": 0.95}, "wheat")]
economy = ww.Economy(agents, [ww.Produce(recipes), ww.Barter()], seed=1, copy=False)
print(f"{options.agents:,} agents barter wheat, iron and silver in random pairs.")
print("They can turn wheat into iron and back, but nobody can make silver.", flush=True)

warnings.simplefilter("ignore", ww.RoundoffWarning)  # the summary tells of it
economy.run(0)  # loads xarray, so that the clock sees the run alone
started = time.perf_counter()
history = economy.run(options.steps, progress=True)
seconds = time.perf_counter() - started
print(f"{options.steps} steps took {seconds:.1f} s on {economy.threads} threads.")

figure = Figure((10, 2.9), layout="constrained")
left, right = figure.subplots(1, 2)
ww.plot.trade_shares(history, ax=left)
ww.plot.prices(history, "silver", ax=right)
figure.savefig(options.out / "money.png", dpi=100)
history.to_netcdf(options.out / "history.nc")
print(f"The plot is {options.out / 'money.png'}, and its numbers are in history.nc beside it.")

if phase := ww.theory.monetary_phase(history):
    shares = history.trade_share.sel(product=phase.currency, step=slice(phase.start, phase.end))
    if phase.ends_in_roundoff:
        print(f"After step {phase.end} the agents agree so closely that rounding picks the swaps.")
    print(
        f"{phase.currency.capitalize()} became money: from step {phase.start} to step {phase.end} "
        f"it changed hands in {shares.mean().item():.1%} of all swaps."
    )
else:
    print("No good became money: none changed hands in nearly all swaps for long enough.")
