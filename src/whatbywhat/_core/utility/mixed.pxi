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
        self.weights, self.reads_arrays = weights, weights.shape[0] > 1

    cdef void compute_derivatives(self, Block* block) noexcept nogil:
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
