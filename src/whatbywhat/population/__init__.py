"""The agents: what they hold, what they think it is worth, and what they want."""

from .floors import Relative
from .population import Population

__all__ = ["Population", "Relative"]
