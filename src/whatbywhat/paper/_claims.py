"""The paper's claims."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

import whatbywhat as ww

from .._verdicts import Claim
from ._runs import histories


def _prices(history: xr.Dataset, product: str = "j") -> Any:
    return np.exp(history["log_price"].sel(product=product).values)


def _fundamental(history: xr.Dataset) -> Any:
    return history["log_fundamental_price"].values[:, 1]


def _gap(history: xr.Dataset) -> Any:
    return history["mean_log_price"].values[:, 1] - _fundamental(history)


def _mean_field_error(history: xr.Dataset) -> Any:
    means, fair = _prices(history).mean(axis=1), math.exp(_fundamental(history)[0])
    return np.abs(
        means / ww.theory.mean_field_price(means[0], fair, 0.5, history["step"]) - 1
    ).max()


def _relaxation_ratio(history: xr.Dataset) -> Any:
    return 3 / math.log(_gap(history)[0] / _gap(history)[3]) / ww.theory.relaxation_time(0.5)


def _distance_from_line(history: xr.Dataset) -> Any:
    i, j = np.exp(history["log_inventory"].values[-1].T)
    return np.abs(_prices(history)[-1].mean() * j / i - 1).max()


def _steps_to_agree(history: xr.Dataset) -> Any:
    apart = np.ptp(np.log(_prices(history)), axis=1) > 1e-6
    return math.inf if apart[-1] else np.flatnonzero(apart)[-1] + 1


def _swing(history: xr.Dataset) -> Any:
    """Half the step between successive prices, or 0 unless every second one is the same."""
    last = history["mean_log_price"].values[-3:, 1]
    return abs(last[1] - last[0]) / 2 * (abs(last[2] - last[0]) < 1e-6)


def _growth(history: xr.Dataset) -> Any:
    totals = history["log_total"].values[:, 0]
    return (totals[-1] - totals[-101]) / 100


def _disagreement(history: xr.Dataset) -> Any:
    return np.sqrt(history["var_log_price"].values[-100:, 1:]).mean(axis=0).min()


def _offset_in_errors(history: xr.Dataset) -> Any:
    """Means of 40 steps are nearly independent, and give the standard error."""
    blocks = _gap(history)[-400:].reshape(10, -1).mean(axis=1)
    return abs(blocks.mean()) / (blocks.std(ddof=1) / math.sqrt(len(blocks)))


def _share_of_k(last: int | None) -> Callable[[xr.Dataset], Any]:
    return lambda history: history["trade_share"].sel(product="k", step=slice(1, last)).mean()


def _spread_ratio(history: xr.Dataset) -> Any:
    logs = np.log(history["spread"].sel(step=slice(5, 60)).values[:, [0, 0, 1], [1, 2, 2]])
    return np.exp(np.mean(logs[:, 1:].min(axis=1) - logs[:, 0]))


def _final_step(history: xr.Dataset) -> Any:
    phase = ww.theory.monetary_phase(history)
    return phase.end if phase and phase.currency == "k" else 0


def _difference_at_the_end(history: xr.Dataset) -> Any:
    return np.sqrt(history["spread"].sel(step=_final_step(history)).max())


def _distance_of_close(history: xr.Dataset) -> Any:
    return abs(history["log_closing_price"].values[-1] - _fundamental(history)[-1])


def _weight_of_model(history: xr.Dataset) -> Any:
    model = _gap(history)[20:]
    close = (history["log_closing_price"].values - _fundamental(history))[20:]
    return model @ close / (model @ model)


def _rise_from_bottom(history: xr.Dataset) -> Any:
    logs = _fundamental(history) / math.log(10)
    return (logs[-1] - logs.min()) * (logs.argmin() > 0)


_RELAXATION, _STEADY = histories("relaxation"), histories("steady_state")
_CYCLES = histories("price_cycles", 1000)
_MONEY, _SHOCKS, _BUBBLE = histories("money"), histories("money_from_shocks"), histories("bubble")

# fmt: off
CLAIMS = [
    Claim("5.1", "the mean price follows the mean field", "largest relative error",
          _RELAXATION, _mean_field_error, high=0.02),
    Claim("5.1", "it relaxes in -1/log nu steps", "measured over predicted time",
          _RELAXATION, _relaxation_ratio, 0.9, 1.1),
    Claim("5.1", "holdings end on the line M n_j = n_i", "largest relative distance",
          _RELAXATION, _distance_from_line, high=1e-3),
    Claim("5.2", "producers come to agree on the price", "steps to agree to 1e-6",
          _CYCLES, _steps_to_agree, high=1000),
    Claim("5.2", "the price then cycles", "swing of log M, period 2",
          _CYCLES, _swing, low=0.01),
    Claim("5.2", "output grows exponentially", "growth of log total a step",
          _CYCLES, _growth, low=0.01),
    Claim("5.3", "with fixed skills prices never agree", "deviation of log M",
          _STEADY, _disagreement, low=0.01),
    Claim("5.3", "their mean is off the fundamental", "offset in standard errors",
          _STEADY, _offset_in_errors, low=3, in_every_run=False),
    Claim("5.4", "k becomes money", "its share in steps 1-60",
          _MONEY, _share_of_k(60), low=0.95),
    Claim("5.4", "pairs with k have the larger spreads", "ratio to the pair i, j",
          _MONEY, _spread_ratio, low=1),
    Claim("5.4", "the phase ends at about step 70 to 80", "its last step",
          _MONEY, _final_step, 60, 100),
    Claim("5.4", "it ends by instability, not round-off", "agents' differences then",
          _MONEY, _difference_at_the_end, low=1e-12, in_every_run=False, expected=False),
    Claim("5.4", "shocks put k in about 90% of barters", "its share",
          _SHOCKS, _share_of_k(None), 0.85, 0.95),
    Claim("5.4", "under shocks prices never agree", "deviation of log M",
          _SHOCKS, _disagreement, low=1e-3),
    Claim("6.1", "the close meets the fundamental price", "log distance at step 100",
          histories("market", 100), _distance_of_close, high=1e-6),
    Claim("6.1", "nu = 0.5: it is halfway to the model", "weight of the model",
          histories("fundamentalists"), _weight_of_model, 0.45, 0.55),
    Claim("6.1", "nu = 0.9: it is close to the model", "weight of the model",
          histories("fundamentalists", nu=0.9), _weight_of_model, 0.85, 0.95),
    Claim("6.2", "speculation drives the price up", "highest close",
          _BUBBLE, lambda history: history["closing_price"].max(), low=1.2),
    Claim("6.2", "then it crashes", "close at step 200",
          _BUBBLE, lambda history: history["closing_price"][-1], high=1e-3),
    Claim("6.2", "the printed flows need no cap", "share of first flows beyond a holding",
          histories("bubble", 1, cap=1 - 1e-12), lambda history: history["capped_share"][1],
          high=0, in_every_run=False, expected=False),
    Claim("6.2", "nu = 0.9 turns the fundamental round", "decades above its low at step 300",
          histories("bubble", 300, nu=0.9), _rise_from_bottom, low=1),
]
# fmt: on
