# Changes that the agents do not choose: n <- n (1 + r).


cdef inline void shake(
    Row holding, Input amplitude, Key key, uint64_t first, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(whole(lanes)):
        holding[a] *= 1 + amplitude[a] * (2 * uniform(key, first + a) - 1)


@cython.final
cdef class Shock(Operation):
    cdef Py_ssize_t product
    cdef Parameter amplitude
    cdef Key stream, key
    cdef list memory

    def __init__(self, Py_ssize_t product, amplitude, uint64_t seed, uint64_t use):
        self.memory = []
        self.product, self.amplitude = product, parameter(self.memory, amplitude)
        self.stream = stream_key(seed, SHOCK, use)

    cdef void prepare(self, Walker walker, Step* step) noexcept nogil:
        self.key = subkey(self.stream, step.number)

    cdef void visit(self, Block* block) noexcept nogil:
        load(block.spare, self.amplitude, block)
        shake(row(block.n, self.product), block.spare, self.key, block.ids[0], block.lanes)


@cython.final
cdef class Rescale(Operation):
    cdef const double[::1] factors

    def __init__(self, const double[::1] factors):
        cdef Py_ssize_t k
        self.factors, self.drift = factors, 0
        for k in range(factors.shape[0]):
            self.drift = max(self.drift, LOG2E * fabs(log_ratio(factors[k], 1, 0)))

    cdef void visit(self, Block* block) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(block.products):
            scale(row(block.n, k), self.factors[k], block.lanes)
