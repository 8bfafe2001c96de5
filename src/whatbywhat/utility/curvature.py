"""Whether an index that the user gave has a best amount of every swap."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._support.checks import Floats


def wrong_curvature(w: Floats, hessians: Floats, products: Sequence[Any], first: int = 0) -> str:
    """Along a swap of i for j at the agent's own rate, r = (1 / w_i, -1 / w_j), r' S r > 0."""
    relative = hessians / w[:, :, None] / w[:, None, :]
    own = np.diagonal(relative, axis1=1, axis2=2)
    along = own[:, :, None] + own[:, None, :] - 2 * relative
    wrong = np.argwhere(np.triu(along <= 0, 1))
    if not len(wrong):
        return ""
    agent, i, j = wrong[0].tolist()
    return (
        f"has the wrong curvature: for agent {first + agent}, swapping products {products[i]!r} "
        f"and {products[j]!r} has no best amount, so it is not done, and this is no equilibrium; "
        "is a sign wrong?"
    )
