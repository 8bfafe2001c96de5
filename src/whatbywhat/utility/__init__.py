"""Indices of satisfaction: what agents try to raise."""

from .base import Utility
from .built_in import CES, CobbDouglas, Mixed
from .custom import CustomUtility
from .formula import Formula

__all__ = ["CES", "CobbDouglas", "CustomUtility", "Formula", "Mixed", "Utility"]
