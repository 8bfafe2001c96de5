"""The engine, which setup.py compiles here with the flags of the baseline kernel."""

include "engine.pxi"
