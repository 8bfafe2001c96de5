"""Experiments on the questions that the paper leaves open. `whatbywhat beyond` checks them."""

from .experiments import credit, innovation, networks, stylised_facts, wealth

__all__ = ["credit", "innovation", "networks", "stylised_facts", "wealth"]
