"""Section 5 of the paper with linear flows and with exact ones: the range over the seeds."""

import argparse
import warnings

import numpy as np

import whatbywhat as ww

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seeds", type=int, default=20)
options = parser.parse_args()
warnings.simplefilter("ignore", ww.RoundoffWarning)  # shares leave those steps out


def sweep(experiment, steps):
    return ww.sweep(
        experiment, {"exact": [False, True]}, steps=steps, replicates=options.seeds, seed=1
    )


def deviation(runs):
    return np.sqrt(runs.var_log_price.sel(product="j").tail(step=100)).mean("step")


def share_of_k(runs):
    meaningful = (runs.trades > 0) & (runs.roundoff_share < 0.5)
    return runs.trade_share.sel(product="k").where(meaningful).mean("step")


relaxation = sweep(ww.paper.relaxation, 3).sel(product="j")
gap = relaxation.mean_log_price - relaxation.log_fundamental_price
cycles = sweep(ww.paper.price_cycles, 1000)
price, total = cycles.mean_log_price.sel(product="j"), cycles.log_total.sel(product="i")
money = sweep(ww.paper.money, 60)
findings = {
    "5.1 relaxation time, steps": 3 / np.log(gap.sel(step=0) / gap.sel(step=3)),
    "5.2 deviation of log prices": deviation(cycles),
    "5.2 swing of the log price": abs(price.sel(step=1000) - price.sel(step=999)) / 2,
    "5.2 growth a step": (total.sel(step=1000) - total.sel(step=900)) / 100,
    "5.3 deviation of log prices": deviation(sweep(ww.paper.steady_state, 300)),
    "5.4 share of k, steps 1-60": share_of_k(money),
    "5.4 share of k under shocks": share_of_k(sweep(ww.paper.money_from_shocks, 300)),
}
print("| section and measure | linear | exact |\n| --- | --- | --- |")
for name, values in findings.items():
    ranges = (f"{row.min():.3g} to {row.max():.3g}" for row in values.values)
    print(f"| {name} | {' | '.join(ranges)} |")
