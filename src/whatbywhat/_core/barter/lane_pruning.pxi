# The first stage of pruning.pxi, across the lanes: find a good pair, and see whether the bound
# rules out all others. It does for nearly every pair of agents, and the rest are searched in full.

cdef enum:
    ONE_PRODUCT, ONE_U, ONE_H        # the good pair's two products
    OTHER_PRODUCT, OTHER_U, OTHER_H
    PIVOT, GOAL
    RIGHTMOST, NEXT_RIGHT            # the two largest signed bounds, or 0
    LEFTMOST, NEXT_LEFT              # and the two smallest
    BOUND_ROWS


cdef struct Best:
    # Rows. Product numbers are held as doubles, to share vectors with the rest.
    double* i          # the lower product
    double* j          # the higher
    double* gap        # u_i - u_j
    double* curvature  # D, without its cross term if that is a multiple of the gap's square


cdef inline void keep_least_curved(Row top, Input h, Py_ssize_t k, Py_ssize_t half) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(half)):
        top[a] = min(top[a], from_bits(tagged(h[a], k)))


cdef inline void keep_best_reply(
    Row top, Input to, Input u, Input h, Py_ssize_t k, Py_ssize_t half
) noexcept nogil:
    """`to` has the rows of a product, its u and its h."""
    cdef Py_ssize_t a
    cdef double gap, score
    for a in range(in_tiles(half)):
        gap = u[a] - to[PITCH + a]
        score = gap * gap * rough_reciprocal(h[a] + to[2 * PITCH + a])
        top[a] = max(top[a], from_bits(tagged(score, k)))


cdef inline void read_tags(Row rows, Input u, Input h, Py_ssize_t half) noexcept nogil:
    """The first row comes with tagged numbers."""
    cdef Py_ssize_t a, k
    for a in range(half):
        k = <uint32_t>bits(rows[a])
        rows[a], rows[PITCH + a], rows[2 * PITCH + a] = k, u[k * PITCH + a], h[k * PITCH + a]


cdef void reply_in_lanes(
    Block* block, double* reply, double* to, double* u, double* h
) noexcept nogil:
    cdef Py_ssize_t k
    fill(reply, 0, block.half)
    for k in range(block.products):
        keep_best_reply(reply, to, row(u, k), row(h, k), k, block.half)
        prefetch_next_block(block)
    read_tags(reply, u, h, block.half)


cdef inline void take_good_pairs(
    Row i, Row j, Row gap, Row curvature, Row rows, Py_ssize_t half
) noexcept nogil:
    cdef Py_ssize_t a
    cdef double one, other, x, total, margin = BOUND_MARGIN
    for a in range(in_tiles(half)):
        one, other = rows[ONE_PRODUCT * PITCH + a], rows[OTHER_PRODUCT * PITCH + a]
        x = rows[OTHER_U * PITCH + a] - rows[ONE_U * PITCH + a]
        curvature[a] = total = rows[ONE_H * PITCH + a] + rows[OTHER_H * PITCH + a]
        i[a], j[a], gap[a] = min(one, other), max(one, other), choose(one < other, -x, x)
        rows[PIVOT * PITCH + a] = fma(x / total, rows[ONE_H * PITCH + a], rows[ONE_U * PITCH + a])
        rows[GOAL * PITCH + a] = x / total * x * margin


cdef inline void keep_extreme_bounds(Row rows, Input u, Input h, Py_ssize_t half) noexcept nogil:
    cdef Py_ssize_t a
    cdef double z, right, left
    for a in range(in_tiles(half)):
        z = u[a] - rows[PIVOT * PITCH + a]
        z = z * fabs(z) / h[a]
        right, left = rows[RIGHTMOST * PITCH + a], rows[LEFTMOST * PITCH + a]
        rows[NEXT_RIGHT * PITCH + a] = max(rows[NEXT_RIGHT * PITCH + a], min(z, right))
        rows[NEXT_LEFT * PITCH + a] = min(rows[NEXT_LEFT * PITCH + a], max(z, left))
        rows[RIGHTMOST * PITCH + a], rows[LEFTMOST * PITCH + a] = max(right, z), min(left, z)


cdef Py_ssize_t settle_by_bound(
    Block* block, Best best, double* u, double* h, double* rows, Py_ssize_t* unsettled
) noexcept nogil:
    """Fill `best` with good pairs. List the lanes that may have a better one, and count them."""
    cdef Py_ssize_t a, k, count = 0, half = block.half
    cdef double right, left
    fill(rows, INFINITY, half)
    for k in range(block.products):
        keep_least_curved(rows, row(h, k), k, half)
    read_tags(rows, u, h, half)
    reply_in_lanes(block, row(rows, OTHER_PRODUCT), rows, u, h)
    reply_in_lanes(block, rows, row(rows, OTHER_PRODUCT), u, h)
    take_good_pairs(best.i, best.j, best.gap, best.curvature, rows, half)
    for k in range(RIGHTMOST, BOUND_ROWS):
        fill(row(rows, k), 0, half)
    for k in range(block.products):
        keep_extreme_bounds(rows, row(u, k), row(h, k), half)
        prefetch_next_block(block)
    for a in range(half):
        right, left = row(rows, RIGHTMOST)[a], row(rows, LEFTMOST)[a]
        if right == left:  # the partners agree on every rate
            best.i[a], best.j[a], best.gap[a], best.curvature[a] = 0, 1, 0, h[a] + h[PITCH + a]
            continue
        unsettled[count] = a
        count += not max(right - row(rows, NEXT_LEFT)[a],
                         row(rows, NEXT_RIGHT)[a] - left) < row(rows, GOAL)[a]
    return count
