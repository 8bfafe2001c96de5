"""What a run records: the schema of an entry, the Dataset made of entries, and its warnings."""

from .warnings import RoundoffWarning, ValuationWarning

__all__ = ["RoundoffWarning", "ValuationWarning"]
