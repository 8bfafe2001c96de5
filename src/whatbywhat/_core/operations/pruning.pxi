# The best two products for one pair of agents, in nearly linear time. Loops run across products.
#
# For any t, let z_i = (u_i - t)^2 / h_i. A pair on opposite sides of t scores at most z_i + z_j,
# and a pair on one side at most max(z_i, z_j). Three scans find a good pair; with t where that
# pair's bound is tight, few others have a bound that reaches its score.

cdef enum:
    PRUNING_ROOM = 2  # numbers of scratch for each product: z, and two lists of survivors

cdef double BOUND_MARGIN = 1 - 1e-9  # far more than the rounding of any bound


cdef inline int64_t tagged(double value, Py_ssize_t product) noexcept nogil:
    """Sorts as the value's first six digits do, so that a maximum brings its product along."""
    return <int64_t>(bits(value) & 0xFFFFFFFF00000000ULL) | product


cdef inline Py_ssize_t least_curved_product(Input h, Py_ssize_t products) noexcept nogil:
    cdef int64_t least = tagged(h[0], 0)
    cdef Py_ssize_t k
    for k in range(products):
        least = min(least, tagged(h[k], k))
    return <uint32_t>least


cdef inline Py_ssize_t good_reply(
    Input u, Input h, Py_ssize_t i, Py_ssize_t products
) noexcept nogil:
    """The product that scores best with i, to six digits."""
    cdef int64_t top = 0
    cdef Py_ssize_t k
    for k in range(products):
        top = max(top, tagged((u[k] - u[i]) * (u[k] - u[i]) / (h[k] + h[i]), k))
    return <uint32_t>top


cdef inline (double, double) signed_bounds(
    Row z, Input u, Input h, double pivot, Py_ssize_t products
) noexcept nogil:
    """z, negated to the left of the pivot. Return the largest size on each side."""
    cdef int64_t left = 0, right = 0
    cdef Py_ssize_t k
    for k in range(products):
        z[k] = (u[k] - pivot) * fabs(u[k] - pivot) / h[k]
        left, right = max(left, <int64_t>bits(-z[k])), max(right, <int64_t>bits(z[k]))
    return from_bits(left), from_bits(right)


cdef inline int64_t count_survivors(
    Input z, double left_cut, double right_cut, Py_ssize_t products
) noexcept nogil:
    """The products that could still be in the best pair."""
    cdef int64_t count = 0
    cdef Py_ssize_t k
    for k in range(products):
        count += (z[k] <= left_cut) | (z[k] >= right_cut)
    return count


cdef struct Search:
    const double* u      # by product, as in barter.pxi
    const double* h      # likewise
    const double* z      # by product, its signed bound
    Py_ssize_t products  # P
    Py_ssize_t i, j      # the best pair so far
    double score         # and its score


cdef inline void consider(Search* found, Py_ssize_t one, Py_ssize_t other) noexcept nogil:
    """Keep this pair if it is the best so far."""
    cdef Py_ssize_t i = min(one, other), j = max(one, other)
    cdef double gap = found.u[i] - found.u[j]
    cdef double score = gap * gap / (found.h[i] + found.h[j])
    if score > found.score or (
        score == found.score and (i < found.i or i == found.i and j < found.j)
    ):
        found.i, found.j, found.score = i, j, score


cdef inline bint is_twin(Search* found, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    return found.u[i] == found.u[j] and found.h[i] == found.h[j]


cdef inline void search_survivors(
    Search* found, double goal, double left_cut, double right_cut, uint32_t* survivors
) noexcept nogil:
    """Try every pair whose bound reaches `goal`."""
    cdef uint32_t* left = survivors
    cdef uint32_t* right = survivors + found.products
    cdef Py_ssize_t k, m, lefts = 0, rights = 0
    cdef double z
    for k in range(found.products):
        z = found.z[k]
        if left_cut < z < right_cut:
            continue
        # A copy of the product before it can only tie, and lose.
        if z <= 0:
            if lefts and is_twin(found, left[lefts - 1], k):
                continue
            left[lefts] = k
            lefts += 1
        else:
            if rights and is_twin(found, right[rights - 1], k):
                continue
            right[rights] = k
            rights += 1
        if fabs(z) >= goal:
            for m in range(found.products):
                consider(found, k, m)
            goal = max(goal, found.score * BOUND_MARGIN)
    for k in range(lefts):
        z = goal + found.z[left[k]]
        for m in range(rights):
            if found.z[right[m]] >= z:
                consider(found, left[k], right[m])


cdef (Py_ssize_t, Py_ssize_t) search_pruned(
    const double* u, const double* h, double* work, Py_ssize_t products
) noexcept nogil:
    cdef Search found = Search(u, h, work, products, 0, 1, 0)
    cdef Py_ssize_t j = good_reply(u, h, least_curved_product(h, products), products)
    cdef Py_ssize_t i = good_reply(u, h, j, products)
    cdef double gap = u[j] - u[i], curvature = h[i] + h[j]
    cdef double goal = gap * gap / curvature * BOUND_MARGIN
    cdef double top_left, top_right, left_cut, right_cut
    if gap == 0:
        return 0, 1
    top_left, top_right = signed_bounds(work, u, h, u[i] + gap * (h[i] / curvature), products)
    left_cut, right_cut = min(top_right - goal, 0.0), max(goal - top_left, 0.0)
    if left_cut < 0 < right_cut and count_survivors(work, left_cut, right_cut, products) == 2:
        return min(i, j), max(i, j)  # the good pair always survives, so it is alone
    search_survivors(&found, goal, left_cut, right_cut, <uint32_t*>(work + products))
    return found.i, found.j
