"""The same model as a user would write it without this package, each at its best.

A peer holds a population. `advance(steps)` draws its own pairs, and `meet(pairs)` takes given
ones, so that test_agreement.py can check it against the engine. Nothing is recorded.
"""

CAP = 0.9
