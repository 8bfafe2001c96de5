# Measures that give each agent a number, and record its mean: overall, and by group.


@cython.final
cdef class Groups:
    """An order of the agents in which each group's stand together."""

    cdef const uint32_t[::1] places    # by agent
    cdef const Py_ssize_t[::1] starts  # by group, and then the end
    cdef Py_ssize_t count

    def __init__(self, places, starts):
        self.places, self.starts, self.count = places, starts, len(starts) - 1


cdef double SHRINK = 2.0 ** -32  # no sum over the agents overflows after it


cdef double mean_of_many(double* values, Py_ssize_t count) noexcept nogil:
    """It may overwrite them."""
    cdef double total = sum_of_many(values, count)
    cdef Py_ssize_t k
    if fabs(total) < INFINITY:
        return total / count
    for k in range(count):
        values[k] *= SHRINK
    return sum_of_many(values, count) / count / SHRINK


cdef class AgentValues(Measure):
    """By default it writes the mean, and then each group's."""

    cdef Groups groups  # or None
    cdef double* values  # all agents', in the groups' order; NULL unless they are needed
    cdef bint shrinks    # in a second walk, after the sum has overflowed
    cdef list memory

    def __init__(self, Py_ssize_t agents, Groups groups, bint keeps_values=False):
        self.groups, self.memory = groups, []
        self.read_only, self.work_rows, self.sum_count = True, 1, 1
        if keeps_values or groups is not None:
            self.values = <double*>allocate(self.memory, agents * sizeof(double))

    cdef void prepare(self, Walker walker) noexcept nogil:
        pass

    cdef void compute(self, Block* block, double* out) noexcept nogil:
        """It may overwrite the block's rows, which are not stored back."""
        pass

    cdef void visit(self, Block* block) noexcept nogil:
        cdef Py_ssize_t a
        cdef double* out = block.work
        self.compute(block, out)
        if self.groups is not None:
            for a in range(block.count):
                self.values[self.groups.places[block.ids[a]]] = out[a]
        elif self.values != NULL:
            store_by_agent(self.values, out, block)
        if self.shrinks:
            scale(out, SHRINK, block.lanes)
        block.sums[0] += sum_of_many(out, block.count)

    cdef inline double mean_over_all(self, Walker walker) noexcept nogil:
        """This is the walk."""
        self.prepare(walker)
        walker.walk(self, walker.everyone, is_last=False)
        if fabs(walker.total(0)) < INFINITY:
            return walker.total(0) / walker.state.count
        self.shrinks = True
        walker.walk(self, walker.everyone, is_last=False)
        self.shrinks = False
        return walker.total(0) / walker.state.count / SHRINK

    cdef int write(self, Walker walker, const Tally* tally, double* out) except -1 nogil:
        cdef Py_ssize_t group, size
        out[0] = self.mean_over_all(walker)
        for group in range(0 if self.groups is None else self.groups.count):
            size = self.groups.starts[group + 1] - self.groups.starts[group]
            out[1 + group] = mean_of_many(self.values + self.groups.starts[group], size)
        return 0


@cython.final
cdef class MeanSatisfaction(AgentValues):
    cdef Utility utility
    cdef Valuation valuation

    def __init__(self, Utility utility, Py_ssize_t agents, Groups groups, Valuation valuation):
        AgentValues.__init__(self, agents, groups)
        self.utility, self.valuation = utility, valuation

    cdef void compute(self, Block* block, double* out) noexcept nogil:
        cdef Py_ssize_t k
        if self.valuation.kind != OWN_PRICES:
            for k in range(1, block.products):
                fill(row(block.p, k), self.valuation.prices[k], block.lanes)
        self.utility.compute_index(block, out)

    cdef int write(self, Walker walker, const Tally* tally, double* out) except -1 nogil:
        self.valuation.refresh(walker)
        return AgentValues.write(self, walker, tally, out)


@cython.final
cdef class CompiledMean(AgentValues):
    """Without groups, it waits for the next step's first walk, and then fills in its entry. That
    saves reading all agents again. Its sum is therefore one that does not depend on their order."""

    cdef Compiled function
    cdef LongSums sums  # of the results, and of those times SHRINK
    cdef void* entries
    cdef Py_ssize_t line, column, agents  # where its number will go, and how many it is over

    def __init__(self, Compiled function, Py_ssize_t agents, Groups groups):
        AgentValues.__init__(self, agents, groups)
        self.function, self.work_rows, self.agents = function, 0, agents
        function.describe(self)

    cdef int attach(self, Walker walker) except -1:
        self.sums = LongSums(walker, 2)
        return 0

    cdef void prepare(self, Walker walker) noexcept nogil:
        cdef Py_ssize_t k, products = walker.state.products
        cdef double* means = self.function.numbers(MEAN_HOLDING, products)
        for k in range(products):
            means[k] = total_holding(walker, k) / walker.state.count
        self.function.prepare(walker.state, walker.shared.step)

    cdef int write(self, Walker walker, const Tally* tally, double* out) except -1 nogil:
        if self.groups is not None:
            return AgentValues.write(self, walker, tally, out)
        self.prepare(walker)
        out[0] = NAN
        return 0

    cdef void end_step(self, Walker walker, Entries entries, Py_ssize_t column) noexcept nogil:
        if self.groups is None:
            self.line, self.column = entries.kept - (not entries.provisional), column
            self.entries = <void*>entries
            walker.let_wait(self)
            if not self.waits:
                walker.finish_waiting(NULL)

    cdef void compute(self, Block* block, double* out) noexcept nogil:
        self.function.run(block, False)
        memcpy(out, row(block.work, RULE_ROWS), block.count * sizeof(double))

    cdef void visit(self, Block* block) noexcept nogil:
        cdef double* results = row(block.work, RULE_ROWS)
        cdef Py_ssize_t a
        if self.groups is not None:
            AgentValues.visit(self, block)
            return
        self.function.run(block, False)
        for a in range(block.count, round_up_to_tile(block.count)):
            results[a] = results[block.half + a] = 0
        self.sums.add(block, 0, results, block.live)
        scale(results, SHRINK, block.lanes)
        self.sums.add(block, 1, results, block.live)

    cdef void end_chunk(self, Block* block) noexcept nogil:
        self.sums.end_chunk(block)

    cdef void end_waiting(self, Py_ssize_t chunks) noexcept nogil:
        cdef double mean = self.sums.total(0, chunks) / self.agents
        if not fabs(mean) < INFINITY:
            mean = self.sums.total(1, chunks) / self.agents / SHRINK
        (<Entries>self.entries).numbers[self.line, self.column] = mean
        if self.function.failure.fault:
            (<Entries>self.entries).kept = min((<Entries>self.entries).kept, self.line)
            (<Entries>self.entries).provisional = False
