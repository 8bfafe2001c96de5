"""Checks, labels, specs and the machine. Nothing here knows the model."""
