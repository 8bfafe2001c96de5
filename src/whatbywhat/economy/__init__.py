"""The economy, and what runs it: a run's plan, its batches, its writers and its checkpoints."""

from .economy import Economy

__all__ = ["Economy"]
