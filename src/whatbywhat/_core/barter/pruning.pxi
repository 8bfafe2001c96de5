# The best two products for one pair of agents, in nearly linear time. Loops run across products.
#
# For any t, let z_i = (u_i - t)^2 / h_i. A pair on opposite sides of t scores at most z_i + z_j,
# and a pair on one side at most max(z_i, z_j). Three scans find a good pair; with t where that
# pair's bound is tight, few others have a bound that reaches its score. Cross terms only
# lower a score, so the bound holds with them too.

cdef enum:
    PRUNING_ROOM = 2  # numbers of scratch for each product: z, and two lists of survivors

cdef double BOUND_MARGIN = 1 - 1e-9  # far more than the rounding of any bound


cdef struct Scores:
    # What the score of any two products comes from, each by product: see swap.pxi.
    double* u               # their gap is u_i - u_j
    double* h               # and their curvature h_i + h_j
    Py_ssize_t products     # P
    Py_ssize_t cross_terms  # plus so many of (s_i - s_j) (t_i - t_j)
    double* s               # the first term's
    double* t               # likewise
    Py_ssize_t pitch        # from one term's to the next


cdef inline double pair_curvature(const Scores* of, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    cdef Py_ssize_t term, at
    cdef double cross = 0
    for term in range(of.cross_terms):
        at = term * of.pitch
        cross += (of.s[at + i] - of.s[at + j]) * (of.t[at + i] - of.t[at + j])
    return of.h[i] + of.h[j] + cross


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
    """The product that scores best with i, roughly."""
    cdef int64_t top = 0
    cdef Py_ssize_t k
    for k in range(products):
        top = max(top, tagged((u[k] - u[i]) * (u[k] - u[i]) * rough_reciprocal(h[k] + h[i]), k))
    return <uint32_t>top


cdef inline (double, double) signed_bounds(
    Row z, Input u, Input h, double pivot, Py_ssize_t products
) noexcept nogil:
    """z, negated to the left of the pivot. Return the largest size on each side."""
    cdef int64_t left = 0, right = 0
    cdef Py_ssize_t k
    for k in range(products):
        z[k] = (u[k] - pivot) * fabs(u[k] - pivot) * close_reciprocal(h[k])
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
    Scores of        # the products
    const double* z  # by product, its signed bound
    Py_ssize_t i, j  # the best pair so far
    double score     # and its score
    double goal      # a little less than the best score that is known


cdef inline void consider(Search* found, Py_ssize_t one, Py_ssize_t other) noexcept nogil:
    """Keep this pair if it is the best so far."""
    cdef Py_ssize_t i = min(one, other), j = max(one, other)
    cdef double gap = found.of.u[i] - found.of.u[j], score
    if gap * gap < found.goal * (found.of.h[i] + found.of.h[j]):
        return
    score = gap * gap / pair_curvature(&found.of, i, j)
    if score > found.score or (
        score == found.score and (i < found.i or i == found.i and j < found.j)
    ):
        found.i, found.j, found.score = i, j, score
        found.goal = max(found.goal, score * BOUND_MARGIN)


cdef inline bint is_twin(Search* found, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    cdef const Scores* of = &found.of
    cdef Py_ssize_t term
    if of.u[i] != of.u[j] or of.h[i] != of.h[j]:
        return False
    for term in range(of.cross_terms):
        if of.s[term * of.pitch + i] != of.s[term * of.pitch + j]:
            return False
    return True


cdef inline Py_ssize_t list_between(
    Search* found, double low, double high, uint32_t* out
) noexcept nogil:
    """The products with low <= z < high. A copy of the one before can only tie, and lose."""
    cdef Py_ssize_t k, count = 0, kept = 0
    cdef const double* z = found.z
    for k in range(found.of.products):
        out[count] = k
        count += (z[k] >= low) & (z[k] < high)
    for k in range(count):
        if kept == 0 or not is_twin(found, out[kept - 1], out[k]):
            out[kept] = out[k]
            kept += 1
    return kept


cdef void search_outliers(Search* found, const uint32_t* outliers, Py_ssize_t count) noexcept nogil:
    """Products whose own z reaches the goal could win with any partner. Under Mixed there are
    many, but close together, so the box around them rules out most partners."""
    cdef const double* u = found.of.u
    cdef const double* h = found.of.h
    cdef double lowest = INFINITY, highest = -INFINITY, flattest = INFINITY, reach
    cdef Py_ssize_t k, m
    for m in range(count):
        k = outliers[m]
        lowest, highest, flattest = min(lowest, u[k]), max(highest, u[k]), min(flattest, h[k])
    for k in range(found.of.products if count else 0):
        reach = max(u[k] - lowest, highest - u[k])
        if reach * reach >= found.goal * (h[k] + flattest):
            for m in range(count):
                consider(found, k, outliers[m])


cdef inline (double, double) largest_inside(
    Input z, double limit, Py_ssize_t products
) noexcept nogil:
    """The largest size of z on each side, among those below the limit."""
    cdef int64_t left = 0, right = 0
    cdef Py_ssize_t k
    cdef double inside
    for k in range(products):
        inside = choose(fabs(z[k]) < limit, z[k], 0.0)
        left, right = max(left, <int64_t>bits(-inside)), max(right, <int64_t>bits(inside))
    return from_bits(left), from_bits(right)


cdef void search_survivors(Search* found, bint has_outliers, uint32_t* room) noexcept nogil:
    """Try every pair whose bound reaches the goal."""
    cdef uint32_t* left = room
    cdef uint32_t* right = room + found.of.products
    cdef Py_ssize_t k, m, lefts, rights
    cdef double limit = found.goal, top_left, top_right, least
    if has_outliers:
        search_outliers(found, room, list_between(found, -INFINITY, -limit * BOUND_MARGIN, room))
        search_outliers(found, room, list_between(found, limit, INFINITY, room))
    top_left, top_right = largest_inside(found.z, limit, found.of.products)
    lefts = list_between(found, -limit, min(top_right - found.goal * BOUND_MARGIN, 0.0), left)
    rights = list_between(found, max(found.goal - top_left, 0.0), limit, right)
    for k in range(lefts):
        least = found.goal + found.z[left[k]]
        for m in range(rights):
            if found.z[right[m]] >= least:
                consider(found, left[k], right[m])


cdef (Py_ssize_t, Py_ssize_t) search_pruned(Scores of, double* work) noexcept nogil:
    cdef Search found = Search(of=of, z=work, i=0, j=1, score=0, goal=0)
    cdef const double* u = of.u
    cdef const double* h = of.h
    cdef Py_ssize_t products = of.products
    cdef Py_ssize_t j = good_reply(u, h, least_curved_product(h, products), products)
    cdef Py_ssize_t i = good_reply(u, h, j, products)
    cdef double gap = u[j] - u[i], curvature = h[i] + h[j]
    cdef double goal = gap * gap / pair_curvature(&of, i, j) * BOUND_MARGIN
    cdef double top_left, top_right, left_cut, right_cut
    if gap == 0:
        return 0, 1
    top_left, top_right = signed_bounds(work, u, h, u[i] + gap * (h[i] / curvature), products)
    left_cut, right_cut = min(top_right - goal, 0.0), max(goal - top_left, 0.0)
    if left_cut < 0 < right_cut and count_survivors(work, left_cut, right_cut, products) == 2:
        return min(i, j), max(i, j)  # the good pair always survives, so it is alone
    found.goal = goal
    search_survivors(&found, max(top_left, top_right) >= goal, <uint32_t*>(work + products))
    return found.i, found.j
