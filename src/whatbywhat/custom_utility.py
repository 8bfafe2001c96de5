"""A released import path. The class is in `utility`."""

from .utility import CustomUtility

__all__ = ["CustomUtility"]
