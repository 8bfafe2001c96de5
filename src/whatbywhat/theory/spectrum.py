"""The positive eigenvalues k of L v = k diag(w) v, for the Laplacian L of a weighted graph."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Floats
from .._support.extras import require_extra

_MOST_DENSE = 1500
_LANCZOS_CHECKS = (100, 200, 400, 800, 1600, 3200)  # steps at which it may stop


def laplacian_spectrum(edges: NDArray[Any], links: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """A connected graph's, in rising order, and the share of all modes that each stands for."""
    count, (one, other), roots = len(masses), edges.T.astype(np.intp), np.sqrt(masses)
    diagonal = (np.bincount(one, links, count) + np.bincount(other, links, count)) / masses
    between = -links / roots[one] / roots[other]
    if count <= _MOST_DENSE:
        matrix = np.diag(diagonal)
        matrix[one, other] = matrix[other, one] = between
        return np.abs(np.linalg.eigvalsh(matrix)[1:]), np.full(count - 1, 1 / (count - 1))
    require_extra("studies", "scipy", f"a network of more than {_MOST_DENSE:,} agents")
    from scipy import sparse

    upper = sparse.coo_array((between, (one, other)), (count, count))
    return _lanczos((upper + upper.T + sparse.diags_array(diagonal)).tocsr(), roots)


def count_parts(edges: NDArray[Any], count: int) -> int:
    """Each part's nodes come to point at its lowest one."""
    leader, (one, other) = np.arange(count), edges.T
    while (leader[one] != leader[other]).any():
        ends = np.sort([leader[one], leader[other]], axis=0)
        np.minimum.at(leader, ends[1], ends[0])
        while (leader[leader] != leader).any():
            leader = leader[leader]
    return int(np.count_nonzero(leader == np.arange(count)))


def _lanczos(matrix: Any, null: Floats) -> tuple[Floats, Floats]:
    """From a random start, the Ritz values and their weights sample the whole spectrum."""
    from scipy.linalg import eigh_tridiagonal
    from scipy.sparse.linalg import eigsh

    null, diagonal, beside, lowest = null / np.linalg.norm(null), [], list[float](), np.inf
    vector, before = np.random.default_rng(0).standard_normal(len(null)), np.zeros(len(null))
    for step in range(1, _LANCZOS_CHECKS[-1] + 1):
        vector -= (vector @ null) * null
        beside.append(float(np.linalg.norm(vector)))
        vector /= beside[-1]
        image = matrix @ vector - beside[-1] * before
        diagonal.append(vector @ image)
        vector, before = image - diagonal[-1] * vector, vector
        is_exhausted = np.linalg.norm(vector) < 1e-12
        if step in _LANCZOS_CHECKS or is_exhausted:
            values, vectors = eigh_tridiagonal(diagonal, beside[1:])
            if is_exhausted or values[0] > 0.998 * lowest:
                return values, vectors[0] ** 2
            lowest = values[0]
    # So small a gap comes with a narrow graph, such as a ring, which is cheap to factorise.
    values[0] = eigsh(matrix.tocsc(), 2, sigma=-1e-3 * lowest, v0=before)[0].max()
    return values, vectors[0] ** 2
