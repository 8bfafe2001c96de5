"""Compiles the users' functions of agents into loops for the engine.

Numba turns a function into LLVM code for one agent. The loop around that is written here, so that
it touches only what the function uses, and LLVM can vectorise it. docs/internals.md has the stages.
"""
