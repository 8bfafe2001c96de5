"""Experiments on the questions that the paper leaves open. `whatbywhat beyond` checks them."""

from .experiments import auctioneer, credit, innovation, networks, stylised_facts, wealth

__all__ = ["auctioneer", "credit", "innovation", "networks", "stylised_facts", "wealth"]
