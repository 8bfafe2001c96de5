"""What theory predicts of a run: prices, the currency, and how fast agents come to agree."""

from .mean_field import (
    expected_gains,
    mean_field_flow,
    mean_field_price,
    predicted_currency,
    relaxation_time,
)
from .monetary import MonetaryPhase, monetary_phase
from .networks import relaxation_rate
from .walras import WalrasianEquilibrium, walrasian_equilibrium

__all__ = [
    "MonetaryPhase",
    "WalrasianEquilibrium",
    "expected_gains",
    "mean_field_flow",
    "mean_field_price",
    "monetary_phase",
    "predicted_currency",
    "relaxation_rate",
    "relaxation_time",
    "walrasian_equilibrium",
]
