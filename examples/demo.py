"""The emergence of money (section 5.4 of the paper) with a million agents."""

import argparse
import time
import warnings
from pathlib import Path

import whatbywhat as ww

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--agents", type=int, default=1_000_000)
parser.add_argument("--steps", type=int, default=120)
parser.add_argument("--out", type=Path, default=Path("out/demo"))
options = parser.parse_args()
options.out.mkdir(parents=True, exist_ok=True)

warnings.simplefilter("ignore", ww.RoundoffWarning)  # the summary tells of it
economy = ww.paper.money(agents=options.agents, seed=1)
print(economy, flush=True)
economy.run(0, record=["spreads"])  # loads xarray, so that the clock sees the run alone
started = time.perf_counter()
history = economy.run(options.steps, progress=True)
seconds = time.perf_counter() - started

history.to_netcdf(options.out / "history.nc")
ww.plot.overview(history).savefig(options.out / "money.png", dpi=100)

rate = options.agents * options.steps / seconds / 1e6
print(f"{rate:.1f} million agent-steps a second: {history.kernel}, {economy.threads} threads")
if phase := ww.theory.monetary_phase(history):
    ending = ", when round-off takes over" if phase.ends_in_roundoff else ""
    print(f"{phase.currency} is money from step {phase.start} to step {phase.end}{ending}")
else:
    print("no product became money")
print(f"wrote {options.out / 'money.png'} and {options.out / 'history.nc'}")
