# The share of agents that ran each recipe.


@cython.final
cdef class RecipeShares(Measure):
    def __init__(self, Py_ssize_t recipes):
        self.count_size = recipes

    cdef void connect(self, Tally* tally, double* counts) noexcept nogil:
        tally.runs_by_recipe = counts

    cdef int write(self, Walker walker, const Tally* tally, double* out) except -1 nogil:
        cdef Py_ssize_t k
        for k in range(self.count_size):
            out[k] = tally.runs_by_recipe[k] / walker.state.count
        return 0
