"""Users' functions as plain Python, which needs no Numba: to debug, and to check the compiler."""
