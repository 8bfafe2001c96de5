# Indices of satisfaction. Their derivatives are kept free of units, so that they neither
# overflow nor depend on the units:
#
#   w_i = n_i g_i                                              the weight of product i
#   -n_i n_j H_ij = c_i c_j + [i = j] (w_i - nu c_i)           for the built-in indices
#
# c (`ces`) is the part of w that comes from the CES term. A custom index gives the whole
# matrix (`bend`). A flow dn_i = r_i n_i then gains w.r - (r' bend r) / 2.


cdef class Utility:
    cdef bint dense      # it fills `bend`
    cdef bint separable  # a barter's curvature is h_i + h_j + overlap x^2: see barter.pxi
    cdef double overlap

    cdef int refresh(self) except -1 nogil:
        """Called before each walk that weighs."""
        return 0

    cdef void weigh(self, Block* block) noexcept nogil:
        pass


cdef inline void add_ces_term(
    Block* block, Row term, Row exponent, Row total, Input holding, Input price, Input numeraire,
    Input nu, Py_ssize_t lanes
) noexcept nogil:
    """`pow_ratio` in stages. As one loop, its chain of dependent operations is too long for a
    CPU to overlap with the next, and it takes half as long again."""
    cdef Py_ssize_t a
    for a in range(whole(lanes)):
        term[a] = reduce_ratio(price[a] * holding[a], numeraire[a], &exponent[a])
    fetch_ahead(block)
    for a in range(whole(lanes)):
        term[a] = log2_reduced(term[a])
    fetch_ahead(block)
    for a in range(whole(lanes)):
        term[a] = scale_log2(nu[a], term[a], &exponent[a])
    fetch_ahead(block)
    for a in range(whole(lanes)):
        term[a] = exp2_parts(exponent[a], term[a])
        total[a] += term[a]
    fetch_ahead(block)


cdef inline void ces_terms(Block* block, double* terms, double* total) noexcept nogil:
    """a_k = (p_k n_k / n_0)^nu from k = 1 on. With a_0 = 1 that is one power fewer."""
    cdef Py_ssize_t k
    fill(total, 1, block.lanes)
    for k in range(1, block.products):
        add_ces_term(block, row(terms, k), row(block.spare, 1), total,
                     row(block.n, k), row(block.p, k), block.n, block.nu, block.lanes)


@cython.final
cdef class Ces(Utility):
    def __init__(self):
        self.separable, self.overlap = True, 0.5

    cdef void weigh(self, Block* block) noexcept nogil:
        cdef Py_ssize_t k
        block.ces = block.w
        ces_terms(block, block.w, block.spare)
        quotient_of(block.w, 1, block.nu, block.spare, block.lanes)
        for k in range(1, block.products):
            multiply(row(block.w, k), block.w, block.lanes)


cdef inline void load_rows(Block* block, double* rows, const double[:, ::1] table) noexcept nogil:
    """`table` has a line for each agent, or one for all."""
    cdef Py_ssize_t k, a
    for k in range(table.shape[1]):
        if table.shape[0] == 1:
            fill(row(rows, k), table[0, k], block.lanes)
        else:
            for a in range(block.lanes):
                row(rows, k)[a] = table[block.ids[a], k]


@cython.final
cdef class CobbDouglas(Utility):
    """The records hold nu = 0, and `ces` stays zero."""

    cdef const double[:, ::1] weights

    def __init__(self, const double[:, ::1] weights):
        self.separable, self.overlap, self.weights = True, 0, weights

    cdef void weigh(self, Block* block) noexcept nogil:
        load_rows(block, block.w, self.weights)


cdef inline void keep_substitutes(Row term, Row total, Input w, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(whole(lanes)):
        term[a] *= 1.0 if w[a] == 0 else 0.0
        total[a] += term[a]


cdef inline void add_ces_weight(
    Row w, Row term, Input nu, Input total, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(whole(lanes)):
        term[a] *= nu[a] / (total[a] + (1.0 if total[a] == 0 else 0.0))
        w[a] += term[a]


@cython.final
cdef class Mixed(Utility):
    """A weight of zero marks a substitute."""

    cdef const double[:, ::1] weights

    def __init__(self, const double[:, ::1] weights):
        self.weights = weights

    cdef void weigh(self, Block* block) noexcept nogil:
        cdef Py_ssize_t k, lanes = block.lanes
        cdef double* total = block.spare
        load_rows(block, block.w, self.weights)
        ces_terms(block, block.ces, total)
        fill(block.ces, 1, lanes)
        fill(total, 0, lanes)
        for k in range(block.products):
            keep_substitutes(row(block.ces, k), total, row(block.w, k), lanes)
        for k in range(block.products):
            add_ces_weight(row(block.w, k), row(block.ces, k), block.nu, total, lanes)


@cython.final
cdef class Tabulated(Utility):
    """Derivatives that Python writes into two tables, before anything moves."""

    cdef const double[:, ::1] weights, bends
    cdef object tabulate

    def __init__(self, const double[:, ::1] weights, const double[:, ::1] bends, tabulate):
        self.dense, self.weights, self.bends, self.tabulate = True, weights, bends, tabulate

    cdef int refresh(self) except -1 nogil:
        with gil:
            self.tabulate()
        return 0

    cdef void weigh(self, Block* block) noexcept nogil:
        load_rows(block, block.w, self.weights)
        load_rows(block, block.bend, self.bends)


cdef inline double own_bend(double w, double ces, double nu) noexcept nogil:
    """w - nu c, without the cancellation near nu = 1."""
    return (w - ces) + (1 - nu) * ces


cdef inline void add_bend_term(
    Row out, Row shared, Input r, Input w, Input ces, Input nu, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(whole(lanes)):
        out[a] += r[a] * (r[a] * own_bend(w[a], ces[a], nu[a]))
        shared[a] += r[a] * ces[a]


cdef inline void bend_of_two(
    Row out, Input r, Input r2, Input w, Input w2, Input ces, Input ces2, Input nu, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    cdef double shared
    for a in range(whole(lanes)):
        shared = r[a] * ces[a] + r2[a] * ces2[a]
        out[a] = (r[a] * (r[a] * own_bend(w[a], ces[a], nu[a]))
                  + r2[a] * (r2[a] * own_bend(w2[a], ces2[a], nu[a])) + shared * shared)


cdef inline void add_triple(
    Row out, Input left, Input middle, Input right, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(whole(lanes)):
        out[a] += left[a] * (middle[a] * right[a])


cdef inline void add_square(Row out, Input values, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(whole(lanes)):
        out[a] += values[a] * values[a]


cdef inline void curvature_along(
    Block* block, double* out, const Py_ssize_t* products, double* r, Py_ssize_t terms
) noexcept nogil:
    """r' bend r, where row t of `r` is the relative change of products[t]."""
    cdef Py_ssize_t s, t, lanes = block.lanes
    if terms == 2 and block.bend == NULL:  # the usual case, in one pass
        bend_of_two(out, r, row(r, 1), row(block.w, products[0]),
                    row(block.w, products[1]), row(block.ces, products[0]),
                    row(block.ces, products[1]), block.nu, lanes)
        return
    fill(out, 0, lanes)
    if block.bend != NULL:
        for s in range(terms):
            for t in range(terms):
                add_triple(
                    out, row(r, s),
                    row(block.bend, products[s] * block.products + products[t]),
                    row(r, t), lanes)
        return
    fill(block.spare, 0, lanes)
    for t in range(terms):
        add_bend_term(
            out, block.spare, row(r, t), row(block.w, products[t]),
            row(block.ces, products[t]), block.nu, lanes)
    add_square(out, block.spare, lanes)


cdef inline void adopt_rate(
    Row price, Input w, Input holding, Input per_weight, Input mask, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    cdef double old, new
    for a in range(whole(lanes)):
        old, new = price[a], w[a] * (per_weight[a] / holding[a])
        price[a] = choose(mask[a] != 0, new, old)


cdef inline void adopt_own_rates(Block* block, double* w, const double* mask) noexcept nogil:
    """p_k = g_k / g_0"""
    cdef Py_ssize_t k
    quotient_of(block.spare, 1, block.n, w, block.lanes)
    for k in range(1, block.products):
        adopt_rate(
            row(block.p, k), row(w, k), row(block.n, k), block.spare, mask,
            block.lanes)
