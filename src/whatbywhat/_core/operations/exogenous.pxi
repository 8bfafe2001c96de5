# Changes that the agents do not choose.


cdef inline void draw_shock_factors(
    Row factor, Key key, const uint32_t* ids, Py_ssize_t lanes
) noexcept nogil:
    """`factor` comes with the amplitudes."""
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        factor[a] = fma(factor[a], fma(2, uniform(key, ids[a]), -1), 1)


@cython.final
cdef class Shock(Operation):
    cdef const Py_ssize_t[::1] products
    cdef Parameter amplitude
    cdef Stream stream
    cdef Key key  # of this step
    cdef list memory

    def __init__(self, products, amplitude, Stream stream):
        self.memory = []
        self.products, self.amplitude = products, parameter(self.memory, amplitude)
        self.stream = stream
        self.columns = ColumnSpan(min(products), max(products) + 1)

    cdef void prepare(self, Walker walker, Step* step) noexcept nogil:
        self.key = subkey(self.stream.key, step.draws)

    cdef void visit(self, Block* block) noexcept nogil:
        cdef Py_ssize_t k
        load(block.spare, self.amplitude, block)
        draw_shock_factors(block.spare, self.key, block.ids, block.lanes)
        for k in range(self.products.shape[0]):
            multiply(row(block.n, self.products[k]), block.spare, block.lanes)


cdef class ByProduct(Operation):
    """It has a number for each product: a line of one for all agents, or of one each."""

    cdef Parameter* numbers
    cdef double neutral  # the number that changes nothing
    cdef list memory

    def __init__(self, list numbers):
        cdef Py_ssize_t k
        self.memory = []
        self.numbers = <Parameter*>allocate(self.memory, len(numbers) * sizeof(Parameter))
        for k in range(len(numbers)):
            self.numbers[k] = parameter(self.memory, numbers[k])

    cdef inline bint changes(self, Py_ssize_t product) noexcept nogil:
        return not self.numbers[product].shared or self.numbers[product].values[0] != self.neutral

    cdef void prepare(self, Walker walker, Step* step) noexcept nogil:
        cdef Py_ssize_t first = 0, last = walker.state.products - 1
        while last > 0 and not self.changes(last):
            last -= 1
        while first < last and not self.changes(first):
            first += 1
        self.columns = ColumnSpan(first, last + 1)


@cython.final
cdef class Rescale(ByProduct):
    """Growth and decay: the numbers are factors."""

    def __init__(self, list factors, double most_bits):
        ByProduct.__init__(self, factors)
        self.max_bits_per_step, self.neutral = most_bits, 1

    cdef void visit(self, Block* block) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.columns.first, self.columns.end):
            if self.numbers[k].shared:
                scale(row(block.n, k), self.numbers[k].values[0], block.lanes)
            else:
                load(block.spare, self.numbers[k], block)
                multiply(row(block.n, k), block.spare, block.lanes)


@cython.final
cdef class Income(ByProduct):
    """The numbers are amounts, in the user's units."""

    cdef void visit(self, Block* block) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.columns.first, self.columns.end):
            if self.changes(k):
                load(block.spare, self.numbers[k], block)
                add_scaled(
                    row(block.n, k), block.spare, shifted(1, -block.walk.units[k]), block.lanes)
