# A share of each holding is taken, and handed out again equally.


cdef inline void tax_holding(
    Row holding, Input rate, double grant, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        holding[a] = fma(1 - rate[a], holding[a], grant)


@cython.final
cdef class Tax(Operation):
    cdef Parameter rate
    cdef const Py_ssize_t[::1] taxed
    cdef double* grants  # by product, what each agent gets
    cdef list memory

    def __init__(self, rate, taxed, Py_ssize_t products):
        self.memory, self.taxed, self.columns = [], taxed, ColumnSpan(min(taxed), max(taxed) + 1)
        self.totals = Totals(rate, self.columns.first, self.columns.end)
        self.rate = parameter(self.memory, rate)
        self.grants = <double*>allocate(self.memory, products * sizeof(double))

    cdef void prepare(self, Walker walker, Step* step) noexcept nogil:
        cdef Py_ssize_t k
        self.write_means(walker, self.grants)
        for k in range(walker.state.products if self.rate.shared else 0):
            self.grants[k] *= self.rate.values[0]

    cdef void visit(self, Block* block) noexcept nogil:
        cdef Py_ssize_t k, product
        load(block.spare, self.rate, block)
        for k in range(self.taxed.shape[0]):
            product = self.taxed[k]
            tax_holding(row(block.n, product), block.spare, self.grants[product], block.lanes)
