"""The agents: what they hold, what they think it is worth, and what they want."""

from .population import Population

__all__ = ["Population"]
