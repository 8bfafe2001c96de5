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
    """It may overwrite them, and gives NaN for none."""
    cdef double total = sum_of_many(values, count)
    cdef Py_ssize_t k
    if fabs(total) < INFINITY:
        return total / count
    for k in range(count):
        values[k] *= SHRINK
    return sum_of_many(values, count) / count / SHRINK


cdef class AgentValues(Measure):
    """Gives each agent a number, by default that of an attribute, and writes the mean and then
    each group's. With `members`, only they are counted."""

    cdef Attribute attribute  # its values are NULL if a subclass computes the numbers
    cdef Groups groups        # or None
    cdef Members members      # or None for all agents
    cdef Pairing everyone     # of its kind
    cdef Pairing among        # the members, or None if a walk takes all agents
    cdef double* values       # in the groups' order; NULL unless they are needed
    cdef Py_ssize_t agents, counted  # how many there are, and how many count at this step
    cdef Py_ssize_t* starts   # by group and then the end, where the counted agents' values begin
    cdef uint8_t* is_counted  # by place in `values`
    cdef bint shrinks         # in a second walk, after the sum has overflowed
    cdef public int64_t first_empty_step, first_gap_step  # with nobody, or with a NaN; or -1
    cdef list memory

    def __init__(
        self, Py_ssize_t agents, Groups groups, Members members, attribute=None,
        bint keeps_values=False
    ):
        cdef Py_ssize_t k, group_count = 0 if groups is None else groups.count
        self.groups, self.members, self.memory = groups, members, []
        self.agents = self.counted = agents
        self.everyone = Pairing(agents)
        self.read_only, self.work_rows, self.sum_count = True, 1, 1
        self.first_empty_step = self.first_gap_step = -1
        if attribute is not None:
            self.attribute, self.skips_records = attribute_of(self.memory, attribute), True
        if keeps_values or groups is not None:
            self.values = <double*>allocate(self.memory, agents * sizeof(double))
        self.starts = <Py_ssize_t*>allocate(self.memory, (group_count + 1) * sizeof(Py_ssize_t))
        for k in range(group_count):
            self.starts[k + 1] = groups.starts[k + 1]
        if members is not None:
            self.among = GroupPairing(Pairing(members.count), members)
            self.is_counted = <uint8_t*>allocate(self.memory, agents)

    cdef void prepare(self, Walker walker) noexcept nogil:
        pass

    cdef void compute(self, Block* block, double* out) noexcept nogil:
        """It may overwrite the block's rows, which are not stored back."""
        memmove(out, read_attribute(self.attribute, block, out, 0, 1), block.count * 8)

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

    cdef double walk_for_mean(self, Walker walker) noexcept nogil:
        """Fill `values`, and return the mean of the agents whom the walk takes."""
        cdef void* pairing = <void*>self.everyone
        cdef double mean
        if self.members is not None:
            self.members.refresh()
            self.counted = self.members.count
        if self.among is not None:
            self.among.redraw(walker.shared.step)
            pairing = <void*>self.among
        if not self.counted:
            self.note_nobody(walker)
            return NAN
        self.prepare(walker)
        walker.walk(self, <Pairing>pairing, is_last=False)
        mean = walker.total(0) / (<Pairing>pairing).singles
        if not fabs(mean) < INFINITY:
            self.shrinks = True
            walker.walk(self, <Pairing>pairing, is_last=False)
            self.shrinks = False
            mean = walker.total(0) / (<Pairing>pairing).singles / SHRINK
        if self.attribute.values != NULL and not fabs(mean) < INFINITY:
            if self.first_gap_step < 0:
                self.first_gap_step = walker.shared.step
            return NAN
        return mean

    cdef inline void note_nobody(self, Walker walker) noexcept nogil:
        if self.first_empty_step < 0:
            self.first_empty_step = walker.shared.step

    cdef void drop_uncounted(self, Walker walker) noexcept nogil:
        """Move the members' values to the front, in their order."""
        cdef Py_ssize_t k, group, kept = 0
        if self.members is None or self.values == NULL:
            return
        if self.groups is None:
            for k in range(self.counted):
                self.values[k] = self.values[self.members.agents[k]]
            return
        memset(self.is_counted, 0, self.agents)
        for k in range(self.counted):
            self.is_counted[self.groups.places[self.members.agents[k]]] = True
        for group in range(self.groups.count):
            for k in range(self.groups.starts[group], self.groups.starts[group + 1]):
                self.values[kept] = self.values[k]
                kept += self.is_counted[k]
            self.starts[group + 1] = kept
            if kept == self.starts[group]:
                self.note_nobody(walker)

    cdef int write(self, Walker walker, const Tally* tally, double* out) except -1 nogil:
        cdef Py_ssize_t group, size
        out[0] = self.walk_for_mean(walker)
        self.drop_uncounted(walker)
        for group in range(0 if self.groups is None else self.groups.count):
            size = self.starts[group + 1] - self.starts[group]
            out[1 + group] = mean_of_many(self.values + self.starts[group], size)
        return 0


@cython.final
cdef class MeanSatisfaction(AgentValues):
    cdef Utility utility
    cdef Valuation valuation

    def __init__(
        self, Utility utility, Py_ssize_t agents, Groups groups, Members members,
        Valuation valuation
    ):
        AgentValues.__init__(self, agents, groups, members)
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


cdef class CompiledValues(AgentValues):
    """The numbers are a function's results."""

    cdef Compiled function

    def __init__(
        self, Compiled function, Py_ssize_t agents, Groups groups, Members members,
        bint keeps_values=False
    ):
        AgentValues.__init__(self, agents, groups, members, None, keeps_values)
        self.function, self.work_rows = function, 0
        function.describe(self)
        self.long_rows = 0

    cdef void prepare(self, Walker walker) noexcept nogil:
        cdef Py_ssize_t k, products = walker.state.products
        cdef double* means = self.function.numbers(MEAN_HOLDING, products)
        for k in range(products):
            means[k] = total_holding(walker, k) / walker.state.count
        self.function.prepare(walker.state, walker.shared.step, walker.shared.step)

    cdef void compute(self, Block* block, double* out) noexcept nogil:
        self.function.run(block, False)
        memcpy(out, row(block.work, RULE_ROWS), block.count * sizeof(double))


@cython.final
cdef class WaitingMean(CompiledValues):
    """The mean over all agents. It waits for the next step's first walk, and then fills in its
    entry, which saves reading them all again. Its sum therefore must not depend on their order."""

    cdef LongSums sums  # of the results, and of those times SHRINK
    cdef void* entries
    cdef Py_ssize_t line, column  # where its number will go

    def __init__(self, Compiled function, Py_ssize_t agents):
        CompiledValues.__init__(self, function, agents, None, None)

    cdef int attach(self, Walker walker) except -1:
        self.sums = LongSums(walker, 2)
        return 0

    cdef int write(self, Walker walker, const Tally* tally, double* out) except -1 nogil:
        self.prepare(walker)
        out[0] = NAN
        return 0

    cdef void end_step(self, Walker walker, Entries entries, Py_ssize_t column) noexcept nogil:
        self.line, self.column = entries.kept - (not entries.provisional), column
        self.entries = <void*>entries
        walker.let_wait(self)
        if not self.waits:
            walker.finish_waiting(NULL)

    cdef void visit(self, Block* block) noexcept nogil:
        cdef double* results = row(block.work, RULE_ROWS)
        cdef Py_ssize_t a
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
