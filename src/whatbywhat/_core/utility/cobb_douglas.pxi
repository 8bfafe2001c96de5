# The index sum w_k log n_k, whose weights are given.


cdef void weighted_log_holdings(Block* block, double* out) noexcept nogil:
    """Sum the logarithms of the holdings, with the weights in `block.w`."""
    cdef Py_ssize_t k
    fill(out, 0, block.lanes)
    for k in range(block.products):
        add_weighted_log(out, row(block.w, k), row(block.n, k), block.walk.units[k], block.lanes)


@cython.final
cdef class CobbDouglas(Utility):
    """The records hold nu = 0, and `ces` stays zero."""

    cdef const double[:, ::1] weights

    def __init__(self, const double[:, ::1] weights):
        self.separable, self.cross_term, self.weights = True, 0, weights

    cdef void compute_derivatives(self, Block* block) noexcept nogil:
        load_rows(block, block.w, self.weights)

    cdef void compute_index(self, Block* block, double* out) noexcept nogil:
        load_rows(block, block.w, self.weights)
        weighted_log_holdings(block, out)
