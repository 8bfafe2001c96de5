# A CustomUtility.


@cython.final
cdef class Tabulated(Utility):
    """Derivatives that Python writes into two tables, before anything moves."""

    cdef const double[:, ::1] weights, hessians
    cdef object tabulate

    def __init__(self, const double[:, ::1] weights, const double[:, ::1] hessians, tabulate):
        self.weights, self.hessians, self.tabulate = weights, hessians, tabulate
        self.is_users = self.has_full_hessian = self.is_tabulated = True
        self.work_rows = hessians.shape[1]

    cdef int refresh(self) except -1 nogil:
        with gil:
            self.tabulate()
        return 0

    cdef void compute_derivatives(self, Block* block) noexcept nogil:
        block.hessian = block.utility_work
        load_rows(block, block.w, self.weights)
        load_rows(block, block.hessian, self.hessians)
