# The user's compiled function, for every agent or for every pair of a matching.


@cython.final
cdef class Rule(Operation):
    cdef Compiled function
    cdef Pairing pairing  # None for a function of one agent

    def __init__(self, Compiled function, Pairing pairing):
        self.function, self.pairing = function, pairing
        if function.needs.reads_mean:
            self.totals = Totals()
        function.describe(self)
        self.max_bits_per_step = 0 if self.read_only else 12

    cdef int attach(self, Walker walker) except -1:
        if self.pairing is not None:
            self.pairing.use_pool(walker.pool)
        return Operation.attach(self, walker)

    cdef int apply(self, Walker walker, Step* step) except -1 nogil:
        if self.pairing is None:
            return Operation.apply(self, walker, step)
        self.prepare(walker, step)
        self.pairing.redraw(step.number)
        walker.walk(self, self.pairing, is_last=True)
        return 0

    cdef void prepare(self, Walker walker, Step* step) noexcept nogil:
        if self.totals is not None:
            self.write_means(walker, self.function.numbers(MEAN_HOLDING, walker.state.products))
        self.function.prepare(walker.state, step.number)

    cdef void visit(self, Block* block) noexcept nogil:
        if self.pairing is None or block.half:
            self.function.run(block, self.pairing is not None)
