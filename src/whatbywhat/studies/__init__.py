"""Many runs of a model, on any executor."""

from .sweeps import sweep

__all__ = ["sweep"]
