"""The engine, which setup.py compiles here with the flags of the avx2 kernel."""

include "engine.pxi"
