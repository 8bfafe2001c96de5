# How far the agents' relative holdings of each two products lie apart.

cdef enum:
    TILED_ABOVE = 31  # products; moving this changes the order of the sums, and so last digits


cdef inline void relative_excess(
    Row out, Input holding, double mean, Input live, Py_ssize_t lanes
) noexcept nogil:
    """n / <n> - 1"""
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] = live[a] * (holding[a] - mean) / mean


cdef inline void difference_of(Row out, Input left, Input right, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] = left[a] - right[a]


cdef inline void add_square_gaps(
    Row sums, Input x, Py_ssize_t i, Py_ssize_t products
) noexcept nogil:
    """Between product i and each before it, for a tile of agents with a line of `x` each."""
    cdef Py_ssize_t a, j
    cdef double gap, total
    for j in range(i):
        total = 0
        for a in range(TILE):
            gap = x[a * products + i] - x[a * products + j]
            total = fma(gap, gap, total)
        sums[j] += total


@cython.final
cdef class Spreads(Measure):
    """<(x_i - x_j)^2> with x = n / <n> - 1, summed from the differences themselves: formed
    from covariances, it would drown near 1e-20."""

    cdef Py_ssize_t products
    cdef double* means
    cdef list memory

    def __init__(self, Py_ssize_t products):
        self.products, self.sum_count = products, products * products
        self.work_rows = products + ceil_divide(TILE * products, PITCH)
        self.read_only, self.memory, self.columns = True, [], ColumnSpan(0, products)
        self.means = <double*>allocate(self.memory, products * sizeof(double))

    cdef void visit(self, Block* block) noexcept nogil:
        cdef Py_ssize_t i, j, lanes = block.lanes
        cdef double* x
        for i in range(self.products):
            x = row(block.work, i)
            relative_excess(x, row(block.n, i), self.means[i], block.live, lanes)
            block.sums[i * self.products + i] += dot(x, block.live, lanes)
        if self.products > TILED_ABOVE:
            for i in range(lanes // TILE):
                self.add_tile(block, block.work + i * TILE)
            return
        for i in range(self.products):
            for j in range(i):
                difference_of(block.spare, row(block.work, i), row(block.work, j), lanes)
                block.sums[i * self.products + j] += dot(block.spare, block.spare, lanes)

    cdef void add_tile(self, Block* block, double* rows) noexcept nogil:
        """With many products, a loop across them is the longer one."""
        cdef Py_ssize_t a, i, products = self.products
        cdef double* x = row(block.work, products)
        for i in range(products):
            for a in range(TILE):
                x[a * products + i] = row(rows, i)[a]
        for i in range(products):
            add_square_gaps(block.sums + i * products, x, i, products)

    cdef int write(self, Walker walker, const Tally* tally, double* out) except -1 nogil:
        cdef Py_ssize_t i, j, products = self.products
        cdef double agents = walker.state.count, bias
        for i in range(products):
            self.means[i] = total_holding(walker, i) / agents
        walker.walk(self, walker.everyone, is_last=False)
        for i in range(products):
            # <x> would be zero but for the rounding of <n>, which is taken out again below.
            self.means[i] = walker.total(i * products + i) / agents
            out[i * products + i] = 0
            for j in range(i):
                bias = self.means[i] - self.means[j]
                out[i * products + j] = out[j * products + i] = max(
                    0.0, walker.total(i * products + j) / agents - bias * bias)
        return 0
