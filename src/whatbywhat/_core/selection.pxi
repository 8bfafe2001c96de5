# Which two products a pair of agents swaps: the (i, j) with the largest score
# (u_i - u_j)^2 / (h_i + h_j), and the lowest (i, j) among equals.

cdef enum:
    PRUNE_ABOVE = 24  # products; below, trying every pair is faster

cdef double BOUND_MARGIN = 1 - 1e-9  # far more than the rounding of any bound


cdef struct Best:
    # Rows. Product numbers are held as doubles, to share vectors with the rest.
    double* i
    double* j
    double* gap    # u_i - u_j
    double* curve  # h_i + h_j


cdef inline void clear_best(Best best, Py_ssize_t lanes) noexcept nogil:
    fill(best.i, 0, lanes)
    fill(best.j, 1, lanes)
    fill(best.gap, 0, lanes)
    fill(best.curve, 1, lanes)


cdef inline void try_pair(
    Row best_i, Row best_j, Row best_gap, Row best_curve, double i, double j,
    Input u_i, Input u_j, Input h_i, Input h_j, bint first, Py_ssize_t lanes
) noexcept nogil:
    """Scores are compared crosswise, which saves the division."""
    cdef Py_ssize_t a
    cdef double gap, curve, old_i, old_j, old_gap, old_curve
    cdef bint wins
    for a in range(whole(lanes)):
        gap, curve = u_i[a] - u_j[a], h_i[a] + h_j[a]
        old_i, old_j, old_gap, old_curve = best_i[a], best_j[a], best_gap[a], best_curve[a]
        wins = first or (gap * gap * old_curve > old_gap * old_gap * curve) & (curve > 0)
        best_i[a] = choose(wins, i, old_i)
        best_j[a] = choose(wins, j, old_j)
        best_gap[a] = choose(wins, gap, old_gap)
        best_curve[a] = choose(wins, curve, old_curve)


cdef inline void search_all(Block* block, Best best, double* u, double* h) noexcept nogil:
    cdef Py_ssize_t i, j
    try_pair(best.i, best.j, best.gap, best.curve, 0, 1,
             u, row(block, u, 1), h, row(block, h, 1), True, block.half)
    for i in range(block.products - 1):
        for j in range(max(2, i + 1), block.products):
            try_pair(best.i, best.j, best.gap, best.curve, i, j, row(block, u, i),
                     row(block, u, j), row(block, h, i), row(block, h, j), False, block.half)
        fetch_ahead(block)


# The pruned search. For any t, let z_i = (u_i - t)^2 / h_i. A pair on opposite sides of t scores
# at most z_i + z_j, and a pair on one side at most max(z_i, z_j). Two linear scans find a good
# pair; with t where that pair's bound is tight, few others have a bound that reaches its score.

cdef enum:
    # Each end of the good pair has a row for u, then one for h.
    END_A = 0
    END_B = 2
    PIVOT = 4
    TOP_LEFT = 5
    TOP_RIGHT = 6
    PRUNING_ROWS = 7  # and then P rows, for z and for the lists of survivors


cdef inline void keep_flattest(
    Row end_u, Row end_h, Input u, Input h, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    cdef double old, new
    for a in range(whole(lanes)):
        old, new = end_u[a], u[a]
        end_u[a] = choose(h[a] < end_h[a], new, old)
        end_h[a] = min(end_h[a], h[a])


cdef inline void keep_best_reply(
    Row end_u, Row end_h, Input fixed_u, Input fixed_h, Input u, Input h, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    cdef double old_u, old_h, new_u, new_h, gap, old_gap
    cdef bint wins
    for a in range(whole(lanes)):
        old_u, old_h, new_u, new_h = end_u[a], end_h[a], u[a], h[a]
        gap, old_gap = new_u - fixed_u[a], old_u - fixed_u[a]
        wins = gap * gap * (old_h + fixed_h[a]) > old_gap * old_gap * (new_h + fixed_h[a])
        end_u[a] = choose(wins, new_u, old_u)
        end_h[a] = choose(wins, new_h, old_h)


cdef inline void reply(
    Block* block, double* end, double* fixed, double* u, double* h
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(block.products):
        keep_best_reply(end, row(block, end, 1), fixed, row(block, fixed, 1),
                        row(block, u, k), row(block, h, k), block.half)


cdef inline void signed_bounds(
    Row z, Row top_left, Row top_right, Input u, Input h, Input pivot, Py_ssize_t lanes
) noexcept nogil:
    """z, negated to the left of the pivot."""
    cdef Py_ssize_t a
    for a in range(whole(lanes)):
        z[a] = (u[a] - pivot[a]) * fabs(u[a] - pivot[a]) / h[a]
        top_left[a] = max(top_left[a], -z[a])
        top_right[a] = max(top_right[a], z[a])


cdef struct Lane:
    # One pair of agents, and its best products so far.
    const double* u
    const double* h
    const double* z
    Py_ssize_t pitch, products, i, j
    double score


cdef inline void consider(Lane* lane, Py_ssize_t one, Py_ssize_t other) noexcept nogil:
    cdef Py_ssize_t i = min(one, other), j = max(one, other)
    cdef double gap = lane.u[i * lane.pitch] - lane.u[j * lane.pitch]
    cdef double score = gap * gap / (lane.h[i * lane.pitch] + lane.h[j * lane.pitch])
    if score > lane.score or score == lane.score and (i < lane.i or i == lane.i and j < lane.j):
        lane.i, lane.j, lane.score = i, j, score


cdef inline bint is_twin(Lane* lane, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    return (lane.u[i * lane.pitch] == lane.u[j * lane.pitch]
            and lane.h[i * lane.pitch] == lane.h[j * lane.pitch])


cdef void search_survivors(
    Lane* lane, double goal, double top_left, double top_right, uint32_t* survivors
) noexcept nogil:
    """Try every pair whose bound reaches `goal`."""
    cdef uint32_t* left = survivors
    cdef uint32_t* right = survivors + lane.products
    cdef Py_ssize_t k, m, lefts = 0, rights = 0
    cdef double z, left_cut = top_right - goal, right_cut = goal - top_left
    for k in range(lane.products):
        z = lane.z[k * lane.pitch]
        # A copy of the product before it can only tie, and lose.
        if z <= min(left_cut, 0.0):
            if lefts and is_twin(lane, left[lefts - 1], k):
                continue
            left[lefts] = k
            lefts += 1
        elif z >= right_cut and z > 0:
            if rights and is_twin(lane, right[rights - 1], k):
                continue
            right[rights] = k
            rights += 1
        else:
            continue
        if fabs(z) >= goal:
            for m in range(lane.products):
                consider(lane, k, m)
            goal = max(goal, lane.score * BOUND_MARGIN)
    for k in range(lefts):
        z = goal + lane.z[left[k] * lane.pitch]
        for m in range(rights):
            if lane.z[right[m] * lane.pitch] >= z:
                consider(lane, left[k], right[m])


cdef void search_pruned(Block* block, Best best, double* u, double* h, double* work) noexcept nogil:
    cdef Py_ssize_t k, a, half = block.half, pitch = block.pitch, size = half * sizeof(double)
    cdef double* one = row(block, work, END_A)
    cdef double* other = row(block, work, END_B)
    cdef double* pivot = row(block, work, PIVOT)
    cdef double* top_left = row(block, work, TOP_LEFT)
    cdef double* top_right = row(block, work, TOP_RIGHT)
    cdef double* z = row(block, work, PRUNING_ROWS)
    cdef uint32_t* survivors = <uint32_t*>row(block, z, block.products)
    cdef double gap, curve
    cdef Lane lane
    fill(one + pitch, INFINITY, half)
    for k in range(block.products):
        keep_flattest(one, one + pitch, row(block, u, k), row(block, h, k), half)
    memcpy(other, one, size)
    memcpy(other + pitch, one + pitch, size)
    reply(block, other, one, u, h)
    reply(block, one, other, u, h)
    for a in range(half):
        pivot[a] = one[a] + (other[a] - one[a]) * (
            one[pitch + a] / (one[pitch + a] + other[pitch + a]))
        top_left[a] = top_right[a] = 0
    for k in range(block.products):
        signed_bounds(
            row(block, z, k), top_left, top_right, row(block, u, k), row(block, h, k), pivot, half)
        fetch_ahead(block)
    for a in range(half):
        lane = Lane(u + a, h + a, z + a, pitch, block.products, 0, 1, 0)
        gap, curve = one[a] - other[a], one[pitch + a] + other[pitch + a]
        if gap != 0:
            search_survivors(
                &lane, gap * gap / curve * BOUND_MARGIN, top_left[a], top_right[a], survivors)
        best.i[a], best.j[a] = lane.i, lane.j
        best.gap[a] = lane.u[lane.i * pitch] - lane.u[lane.j * pitch]
        best.curve[a] = lane.h[lane.i * pitch] + lane.h[lane.j * pitch]


cdef inline Py_ssize_t search_rows(Py_ssize_t products) noexcept nogil:
    return 0 if products <= PRUNE_ABOVE else PRUNING_ROWS + products + products // TILE + 1


cdef inline void search(Block* block, Best best, double* u, double* h, double* work) noexcept nogil:
    if block.products <= PRUNE_ABOVE:
        search_all(block, best, u, h)
    else:
        search_pruned(block, best, u, h, work)
