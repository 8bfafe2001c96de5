"""Compiles the users' functions of agents into loops for the engine."""
