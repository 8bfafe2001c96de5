# CES over an agent's substitutes, plus Cobb-Douglas over its other products.


cdef inline void keep_substitutes(Row term, Row total, Input w, Py_ssize_t lanes) noexcept nogil:
    """Zero the other products' terms, and add up the rest."""
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        term[a] *= 1.0 if w[a] == 0 else 0.0
        total[a] += term[a]


cdef inline void add_ces_weight(
    Row w, Row term, Input nu, Input total, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        term[a] *= nu[a] / (total[a] + (1.0 if total[a] == 0 else 0.0))
        w[a] += term[a]


@cython.final
cdef class Mixed(Utility):
    """A weight of zero marks a substitute."""

    cdef const double[:, ::1] weights

    def __init__(self, const double[:, ::1] weights):
        self.weights = weights

    cdef void sum_substitutes(self, Block* block, double* total) noexcept nogil:
        """Fill `w` with the given weights, and `ces` with the substitutes' terms."""
        cdef Py_ssize_t k, lanes = block.lanes
        load_rows(block, block.w, self.weights)
        ces_terms(block, block.ces, total)
        fill(block.ces, 1, lanes)
        fill(total, 0, lanes)
        for k in range(block.products):
            keep_substitutes(row(block.ces, k), total, row(block.w, k), lanes)

    cdef void compute_derivatives(self, Block* block) noexcept nogil:
        cdef Py_ssize_t k
        self.sum_substitutes(block, block.spare)
        for k in range(block.products):
            add_ces_weight(row(block.w, k), row(block.ces, k), block.nu, block.spare, block.lanes)

    cdef void compute_index(self, Block* block, double* out) noexcept nogil:
        cdef Py_ssize_t a
        cdef double* total = block.spare
        cdef double* has_any = row(block.spare, 1)
        self.sum_substitutes(block, total)
        weighted_log_holdings(block, out)
        for a in range(block.lanes):
            has_any[a], total[a] = total[a] > 0, total[a] or 1
        add_weighted_log(out, has_any, total, 0, block.lanes)
        multiply(has_any, block.nu, block.lanes)
        add_weighted_log(out, has_any, block.n, block.walk.units[0], block.lanes)
