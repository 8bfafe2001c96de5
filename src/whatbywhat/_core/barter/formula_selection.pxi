# The same choice under a user's index, where only a swap with D > 0 has a best amount.


cdef inline void try_tabulated_pair(
    Row best_i, Row best_j, Row best_gap, Row best_curvature, double i, double j,
    Input u_i, Input u_j, Input own_curvature, Py_ssize_t half
) noexcept nogil:
    cdef Py_ssize_t a
    cdef double gap, curvature, old_i, old_j, old_gap, old_curvature
    cdef bint wins
    for a in range(in_tiles(half)):
        gap, curvature = u_i[a] - u_j[a], own_curvature[a] + own_curvature[half + a]
        old_i, old_j, old_gap, old_curvature = best_i[a], best_j[a], best_gap[a], best_curvature[a]
        wins = beats(gap, curvature, old_gap, old_curvature) & (curvature > 0)
        best_i[a], best_j[a] = choose(wins, i, old_i), choose(wins, j, old_j)
        best_gap[a] = choose(wins, gap, old_gap)
        best_curvature[a] = choose(wins, curvature, old_curvature)


cdef inline void curvature_of_swap(
    Row out, Input y_i, Input y_j, Input own_i, Input own_j, Input cross, Input cross2,
    Py_ssize_t lanes
) noexcept nogil:
    """r' S r for r = (y_i, -y_j)."""
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] = fma(y_i[a], fma(y_i[a], own_i[a], -y_j[a] * cross[a]),
                     y_j[a] * fma(y_j[a], own_j[a], -y_i[a] * cross2[a]))


cdef void search_with_hessian(Block* block, Best best, double* u, double* y) noexcept nogil:
    """Every pair, with the curvature that the user's index gives it."""
    cdef Py_ssize_t i, j, products = block.products
    cdef double* hessian = block.hessian
    clear_best(best, block.half)
    for i in range(products - 1):
        for j in range(i + 1, products):
            curvature_of_swap(
                block.spare, row(y, i), row(y, j), row(hessian, i * products + i),
                row(hessian, j * products + j), row(hessian, i * products + j),
                row(hessian, j * products + i), block.lanes)
            try_tabulated_pair(best.i, best.j, best.gap, best.curvature, i, j, row(u, i),
                               row(u, j), block.spare, block.half)


cdef inline void keep_smaller(Row out, Input values, Py_ssize_t half) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(half)):
        out[a] = min(out[a], values[a])


cdef inline void add_cross_term(
    Row curvature, Input gap, Input coupling, Py_ssize_t half
) noexcept nogil:
    """Where the one vector c is w, each partner's c . r is x / 2."""
    cdef Py_ssize_t a
    for a in range(in_tiles(half)):
        curvature[a] = fma(0.25 * (coupling[a] + coupling[half + a]) * gap[a], gap[a], curvature[a])


cdef bint only_adds_curvature(Block* block, Py_ssize_t lane) noexcept nogil:
    """Whether M's diagonal outweighs the rest, so that no cross term is negative."""
    cdef Py_ssize_t s, t, rank = block.outer.rank
    cdef double own, shared
    for s in range(rank):
        own = coupling_row(block, s, s)[lane]
        if own < 0:
            return False
        for t in range(s):
            shared = (coupling_row(block, s, t)[lane] + coupling_row(block, t, s)[lane]) / 2
            if (rank - 1) ** 2 * shared * shared > own * coupling_row(block, t, t)[lane]:
                return False
    return True


cdef void add_cross_terms(Scores* of, Block* block, double* y, Py_ssize_t lane) noexcept nogil:
    """Those of one partner: s_a = c_a y, and t_a is the sum of M_ab s_b."""
    cdef Py_ssize_t k, one, other, rank = block.outer.rank, products = of.products
    cdef double* s = of.s + of.cross_terms * products
    cdef double* t = of.t + of.cross_terms * products
    cdef double coupling
    of.cross_terms += rank
    memset(t, 0, rank * products * sizeof(double))
    for other in range(rank):
        for k in range(products):
            s[other * products + k] = factor_row(block, other, k)[lane] * row(y, k)[lane]
        for one in range(rank):
            coupling = coupling_row(block, one, other)[lane]
            for k in range(products):
                t[one * products + k] += coupling * s[other * products + k]


cdef inline void add_cross_products(
    Row curvature, Input s, Input t, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        curvature[k] += (s[0] - s[k]) * (t[0] - t[k])


cdef (Py_ssize_t, Py_ssize_t) search_every_pair(Scores of, double* curvature) noexcept nogil:
    cdef Py_ssize_t i, k, term, count, best_i = 0, best_j = 0
    cdef double gap, best_gap = 0, best_curvature = 1
    for i in range(of.products - 1):
        count = of.products - i
        for k in range(count):
            curvature[k] = of.h[i] + of.h[i + k]
        for term in range(of.cross_terms):
            add_cross_products(
                curvature, of.s + term * of.pitch + i, of.t + term * of.pitch + i, count)
        for k in range(1, count):
            gap = of.u[i] - of.u[i + k]
            if beats(gap, curvature[k], best_gap, best_curvature) and curvature[k] > 0:
                best_i, best_j, best_gap, best_curvature = i, i + k, gap, curvature[k]
    return best_i, best_j


cdef void search_with_outer_products(
    Block* block, Best best, double* u, double* h, double* y, double* work
) noexcept nogil:
    """An index of one sum chooses as CES does, if all curvatures are positive. Other pairs of
    agents are taken one at a time."""
    cdef Py_ssize_t a, k, i, j, half = block.half, products = block.products
    cdef Py_ssize_t room = 2 * block.outer.rank * products
    cdef bint is_separable = block.outer.factors == block.w
    cdef double* flattest = block.spare
    cdef double* rest = work + 2 * products + 2 * room
    cdef Scores of = Scores(work, work + products, products, 0, work + 2 * products,
                            work + 2 * products + room, products)
    if is_separable:
        search(block, best, u, h, NULL, work)
        add_cross_term(best.curvature, best.gap, block.outer.couplings, half)
    fill(flattest, INFINITY, half)
    for k in range(products):
        keep_smaller(flattest, row(h, k), half)
    for a in range(half):
        if is_separable and flattest[a] > 0 and best.curvature[a] > 0:
            continue
        for k in range(products):
            of.u[k], of.h[k] = row(u, k)[a], row(h, k)[a]
        of.cross_terms = 0
        add_cross_terms(&of, block, y, a)
        add_cross_terms(&of, block, y, half + a)
        if flattest[a] > 0 and only_adds_curvature(block, a) and only_adds_curvature(
            block, half + a
        ):
            i, j = search_pruned(of, rest)
        else:
            i, j = search_every_pair(of, rest)
        best.i[a], best.j[a], best.gap[a] = i, max(j, 1), of.u[i] - of.u[j]
        best.curvature[a] = pair_curvature(&of, i, j) if i != j else 1
