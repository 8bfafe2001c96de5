# Which two products a pair of agents swaps: the (i, j) with the largest score (u_i - u_j)^2 / D,
# and the lowest (i, j) among equals. swap.pxi defines u, h and s.

cdef enum:
    BOUND_ABOVE = 11  # products; up to here, trying every pair is fastest
    PRUNE_ABOVE = 31  # and beyond this, one pair of agents at a time is pruned
    TRIED_AT_ONCE = 4


cdef inline bint beats(
    double gap, double curvature, double best_gap, double best_curvature
) noexcept nogil:
    """Scores are compared crosswise, which saves the division."""
    return gap * gap * best_curvature > best_gap * best_gap * curvature


cdef inline double with_cross_terms(double curvature, double ds, double ds2) noexcept nogil:
    return curvature + (ds * ds + ds2 * ds2)


cdef inline void clear_best(Best best, Py_ssize_t lanes) noexcept nogil:
    fill(best.i, 0, lanes)
    fill(best.j, 1, lanes)
    fill(best.gap, 0, lanes)
    fill(best.curvature, 1, lanes)


cdef inline void try_pairs(
    Row best_i, Row best_j, Row best_gap, Row best_curvature, Py_ssize_t i, Py_ssize_t first,
    Py_ssize_t count, Input u, Input h, Input s, bint coupled, Py_ssize_t half
) noexcept nogil:
    """Product i with `count` others from `first` on. `count` and `coupled` are constants."""
    cdef Py_ssize_t a, k, own, other
    cdef double gap, curvature, top_gap, top_curvature, top_j, old_i, old_j
    cdef bint wins
    for a in range(in_tiles(half)):
        own, top_j = i * PITCH + a, 0
        old_i, old_j, top_gap, top_curvature = best_i[a], best_j[a], best_gap[a], best_curvature[a]
        for k in range(count):
            other = (first + k) * PITCH + a
            gap, curvature = u[own] - u[other], h[own] + h[other]
            if coupled:
                curvature = with_cross_terms(
                    curvature, s[own] - s[other], s[half + own] - s[half + other])
            wins = beats(gap, curvature, top_gap, top_curvature)
            top_j = <double>(first + k) if wins else top_j
            top_gap = gap if wins else top_gap
            top_curvature = curvature if wins else top_curvature
        best_i[a], best_j[a] = choose(top_j != 0, i, old_i), choose(top_j != 0, top_j, old_j)
        best_gap[a], best_curvature[a] = top_gap, top_curvature


cdef inline void start_with_first_pair(
    Best best, Input u, Input h, Input s, Py_ssize_t half
) noexcept nogil:
    cdef Py_ssize_t a
    clear_best(best, half)
    for a in range(in_tiles(half)):
        best.gap[a], best.curvature[a] = u[a] - u[PITCH + a], h[a] + h[PITCH + a]
    for a in range(in_tiles(half) if s != NULL else 0):
        best.curvature[a] = with_cross_terms(
            best.curvature[a], s[a] - s[PITCH + a], s[half + a] - s[PITCH + half + a])


cdef inline void search_all(
    Block* block, Best best, double* u, double* h, double* s, bint coupled, Py_ssize_t half
) noexcept nogil:
    cdef Py_ssize_t i, j, products = block.products
    start_with_first_pair(best, u, h, s, half)
    for i in range(products - 1):
        j = max(2, i + 1)
        while j + TRIED_AT_ONCE <= products:
            try_pairs(best.i, best.j, best.gap, best.curvature, i, j, TRIED_AT_ONCE, u, h, s,
                      coupled, half)
            j += TRIED_AT_ONCE
        while j < products:
            try_pairs(best.i, best.j, best.gap, best.curvature, i, j, 1, u, h, s, coupled, half)
            j += 1
        prefetch_next_block(block)


cdef void search_all_separably(
    Block* block, Best best, double* u, double* h, Py_ssize_t half
) noexcept nogil:
    search_all(block, best, u, h, NULL, coupled=False, half=half)


cdef void search_packed(
    Block* block, Best best, double* u, double* h, double* work, const Py_ssize_t* lanes,
    Py_ssize_t count
) noexcept nogil:
    """Try every pair in these lanes, which are first moved side by side."""
    cdef Py_ssize_t k, m, a, products = block.products, packed = round_up_to_tile(count)
    cdef Best found = Best(work, row(work, 1), row(work, 2), row(work, 3))
    for k in range(products):
        for m in range(packed):
            a = lanes[min(m, count - 1)]
            row(work, 4 + k)[m], row(work, 4 + products + k)[m] = row(u, k)[a], row(h, k)[a]
    search_all_separably(block, found, row(work, 4), row(work, 4 + products), packed)
    for m in range(count):
        a = lanes[m]
        best.i[a], best.j[a] = found.i[m], found.j[m]
        best.gap[a], best.curvature[a] = found.gap[m], found.curvature[m]


cdef void search_lane(
    Block* block, Best best, double* u, double* h, double* s, double* work, Py_ssize_t a
) noexcept nogil:
    cdef Py_ssize_t k, i, j, products = block.products
    cdef double* own_s = work + 2 * products
    cdef Scores scores = Scores(
        work, work + products, products, 0 if s == NULL else 2, own_s, own_s, products)
    for k in range(products):
        scores.u[k], scores.h[k] = row(u, k)[a], row(h, k)[a]
    for k in range(products if s != NULL else 0):
        own_s[k], own_s[products + k] = row(s, k)[a], row(s, k)[block.half + a]
    i, j = search_pruned(scores, work + 4 * products)
    best.i[a], best.j[a] = i, j
    best.gap[a], best.curvature[a] = scores.u[i] - scores.u[j], pair_curvature(&scores, i, j)


cdef inline Py_ssize_t search_rows(Py_ssize_t products) noexcept nogil:
    """Room for the packed lanes, for the bound, or for one pair's `Scores` and its pruning."""
    if BOUND_ABOVE < products <= PRUNE_ABOVE:
        return 4 + 2 * products
    return BOUND_ROWS + ceil_divide(
        (2 + 4 * <int>MOST_SUMS_IN_INDEX + PRUNING_ROOM) * products, PITCH)


cdef void search(
    Block* block, Best best, double* u, double* h, double* s, double* work
) noexcept nogil:
    """Fill `best` for every pair of agents in the block. `s` is NULL for a separable index."""
    cdef Py_ssize_t a, count, products = block.products
    cdef Py_ssize_t[MOST_LANES] unsettled
    if s != NULL and products <= PRUNE_ABOVE:
        search_all(block, best, u, h, s, coupled=True, half=block.half)
    elif s != NULL:
        for a in range(block.half):
            search_lane(block, best, u, h, s, work, a)
    elif products <= BOUND_ABOVE:
        search_all_separably(block, best, u, h, block.half)
    else:
        count = settle_by_bound(block, best, u, h, work, unsettled)
        if products > PRUNE_ABOVE:
            for a in range(count):
                search_lane(block, best, u, h, NULL, work, unsettled[a])
        elif count:
            search_packed(block, best, u, h, work, unsettled, count)
