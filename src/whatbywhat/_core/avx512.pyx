"""The engine, which setup.py compiles here with the flags of the avx512 kernel."""

include "engine.pxi"
