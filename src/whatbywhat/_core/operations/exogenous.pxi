# Changes that the agents do not choose: n <- n (1 + r).


cdef inline void apply_shock(
    Row holding, Input amplitude, Key key, const uint32_t* ids, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        holding[a] *= fma(amplitude[a], fma(2, uniform(key, ids[a]), -1), 1)


@cython.final
cdef class Shock(Operation):
    cdef Py_ssize_t product
    cdef Parameter amplitude
    cdef Key stream, key  # of all steps, and of this one
    cdef list memory

    def __init__(self, Py_ssize_t product, amplitude, uint64_t seed, uint64_t use):
        self.memory = []
        self.product, self.amplitude = product, parameter(self.memory, amplitude)
        self.stream, self.reads_arrays = stream_key(seed, SHOCK, use), not self.amplitude.shared

    cdef void prepare(self, Walker walker, Step* step) noexcept nogil:
        self.key = subkey(self.stream, step.number)

    cdef void visit(self, Block* block) noexcept nogil:
        load(block.spare, self.amplitude, block)
        apply_shock(row(block.n, self.product), block.spare, self.key, block.ids, block.lanes)


@cython.final
cdef class Rescale(Operation):
    """Growth and decay: a factor for each product."""

    cdef const double[::1] factors

    def __init__(self, const double[::1] factors):
        cdef Py_ssize_t k
        self.factors, self.max_bits_per_step = factors, 0
        for k in range(factors.shape[0]):
            self.max_bits_per_step = max(
                self.max_bits_per_step, LOG2E * fabs(log_ratio(factors[k], 1, 0)))

    cdef void visit(self, Block* block) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(block.products):
            scale(row(block.n, k), self.factors[k], block.lanes)
