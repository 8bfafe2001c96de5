"""Fits the herding market to the S&P 500 of 1999 to 2018, and reports what it cannot match.

It needs the extra `studies`, and the package `arch`, which holds the data.
"""

import argparse

import numpy as np
from arch.data import sp500

import whatbywhat as ww

BURN_IN = 500
BOUNDS = {
    "fundamentalist_noise": (0.3, 1.2),
    "chartist_noise": (1, 5),
    "predisposition": (-1, 1),
    "conformity": (0.5, 2.6),
    "misalignment": (0, 40),
}


def statistics(returns: np.ndarray) -> dict[str, float]:
    sizes = ww.stats.autocorrelation(np.abs(returns), 100)
    return {
        "mean size, %": 100 * np.abs(returns).mean(),
        "tail index": ww.stats.tail_index(returns),
        "excess kurtosis": ww.stats.excess_kurtosis(returns),
        "returns, lag 1": ww.stats.autocorrelation(returns, 1)[1],
        **{f"sizes, lag {lag}": sizes[lag] for lag in (1, 10, 50, 100)},
        "leverage": np.corrcoef(returns[:-1], np.abs(returns[1:]))[0, 1],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--generations", type=int, default=40)
    parser.add_argument("--replicates", type=int, default=5)
    parser.add_argument("--days", type=int, help="use only so many; by default all")
    options = parser.parse_args()

    returns = np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))[: options.days]
    fit = ww.studies.calibrate(
        ww.beyond.stylised_facts,
        BOUNDS,
        moments=lambda history: [*statistics(ww.stats.log_returns(history)[BURN_IN:]).values()],
        target=statistics(returns),
        steps=BURN_IN + len(returns),
        replicates=options.replicates,
        generations=options.generations,
        seed=1,
    )
    for name, value in fit.parameters.items():
        print(f"{name} = {value:.3g} +- {fit.standard_errors[name]:.2g}")
    print("\n| moment | S&P 500 | fitted | gap in standard errors | |\n|" + " --- |" * 5)
    for name, row in fit.moments.to_dataframe().iterrows():
        gap = (row.fitted - row.target) / row.standard_error
        verdict = "matched" if abs(gap) < 2 else "missed"
        print(f"| {name} | {row.target:.3g} | {row.fitted:.3g} | {gap:.1f} | {verdict} |")
    print(f"\nHansen's test of the whole fit: p = {fit.p_value:.2g}, after {fit.runs:,} runs")
    ww.plot.fit(fit).figure.savefig("sp500.png")


if __name__ == "__main__":
    main()
