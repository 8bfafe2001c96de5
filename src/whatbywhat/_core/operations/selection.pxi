# Which two products a pair of agents swaps: the (i, j) with the largest score
# (u_i - u_j)^2 / (h_i + h_j), and the lowest (i, j) among equals.

cdef enum:
    PRUNE_ABOVE = 31  # products; below, trying every pair is faster


cdef struct Best:
    # Rows. Product numbers are held as doubles, to share vectors with the rest.
    double* i          # the lower product
    double* j          # the higher
    double* gap        # u_i - u_j
    double* curvature  # h_i + h_j


cdef inline void clear_best(Best best, Py_ssize_t lanes) noexcept nogil:
    fill(best.i, 0, lanes)
    fill(best.j, 1, lanes)
    fill(best.gap, 0, lanes)
    fill(best.curvature, 1, lanes)


cdef inline void try_pair(
    Row best_i, Row best_j, Row best_gap, Row best_curvature, double i, double j,
    Input u_i, Input u_j, Input h_i, Input h_j, bint first, Py_ssize_t lanes
) noexcept nogil:
    """Scores are compared crosswise, which saves the division."""
    cdef Py_ssize_t a
    cdef double gap, curvature, old_i, old_j, old_gap, old_curvature
    cdef bint wins
    for a in range(in_tiles(lanes)):
        gap, curvature = u_i[a] - u_j[a], h_i[a] + h_j[a]
        old_i, old_j = best_i[a], best_j[a]
        old_gap, old_curvature = best_gap[a], best_curvature[a]
        wins = first or (
            (gap * gap * old_curvature > old_gap * old_gap * curvature) & (curvature > 0))
        best_i[a] = choose(wins, i, old_i)
        best_j[a] = choose(wins, j, old_j)
        best_gap[a] = choose(wins, gap, old_gap)
        best_curvature[a] = choose(wins, curvature, old_curvature)


cdef inline void search_all(Block* block, Best best, double* u, double* h) noexcept nogil:
    cdef Py_ssize_t i, j
    try_pair(best.i, best.j, best.gap, best.curvature, 0, 1,
             u, row(u, 1), h, row(h, 1), first=True, lanes=block.half)
    for i in range(block.products - 1):
        for j in range(max(2, i + 1), block.products):
            try_pair(best.i, best.j, best.gap, best.curvature, i, j, row(u, i),
                     row(u, j), row(h, i), row(h, j), first=False, lanes=block.half)
        prefetch_next_block(block)


cdef inline Py_ssize_t search_rows(Py_ssize_t products) noexcept nogil:
    """Room for one lane's u and h, and for the pruned search."""
    return 0 if products <= PRUNE_ABOVE else ceil_divide((2 + PRUNING_ROOM) * products, PITCH)


cdef inline void search(Block* block, Best best, double* u, double* h, double* work) noexcept nogil:
    """Fill `best` for every pair of agents in the block."""
    cdef Py_ssize_t a, k, i, j, products = block.products
    cdef double* own_h = work + products
    if products <= PRUNE_ABOVE:
        search_all(block, best, u, h)
        return
    for a in range(block.half):
        for k in range(products):
            work[k], own_h[k] = row(u, k)[a], row(h, k)[a]
        i, j = search_pruned(work, own_h, own_h + products, products)
        best.i[a], best.j[a] = i, j
        best.gap[a], best.curvature[a] = work[i] - work[j], own_h[i] + own_h[j]
