# The index sum w_k log n_k, whose weights are given.


@cython.final
cdef class CobbDouglas(Utility):
    """The records hold nu = 0, and `ces` stays zero."""

    cdef const double[:, ::1] weights

    def __init__(self, const double[:, ::1] weights):
        self.separable, self.cross_term, self.weights = True, 0, weights
        self.reads_arrays = weights.shape[0] > 1

    cdef void compute_derivatives(self, Block* block) noexcept nogil:
        load_rows(block, block.w, self.weights)
