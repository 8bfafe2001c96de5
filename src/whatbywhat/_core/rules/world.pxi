# Sums over the agents, and the record of the world's variables.


@cython.final
cdef class Total(Operation):
    """Of an attribute, or else of a function's results."""

    cdef Compiled function
    cdef Attribute attribute
    cdef double[::1] variable
    cdef Failure failure
    cdef list memory

    def __init__(self, source, variable, Failure failure):
        self.variable, self.failure, self.memory = variable, failure, []
        self.sum_count, self.max_bits_per_step = len(variable), 0
        if isinstance(source, Compiled):
            self.function = source
            self.function.describe(self)
            self.totals = Totals() if self.function.needs.reads_mean else None
        else:
            self.attribute = attribute_of(self.memory, source)
            self.read_only = self.skips_records = True
            self.long_rows = self.sum_count == 1

    cdef int apply(self, Walker walker, Step* step) except -1 nogil:
        cdef Py_ssize_t k
        if self.function is not None:
            prepare_function(self, self.function, walker, step)
        walker.walk(self, <Pairing>self.agents(walker), is_last=False)
        for k in range(self.sum_count):
            if fabs(walker.total(k)) < INFINITY:
                self.variable[k] = walker.total(k)
            else:
                self.failure.note(
                    &walker.shared, step.number, -1, -1, BAD_RESULT, k, walker.total(k))
        return walker.raise_if_failed()

    cdef void visit(self, Block* block) noexcept nogil:
        cdef Py_ssize_t k
        if self.function is not None:
            self.function.run(block, False)
        for k in range(self.sum_count):
            block.sums[k] = self.added_to(block.sums[k], block, k)

    cdef inline double added_to(self, double total, Block* block, Py_ssize_t item) noexcept nogil:
        """A long block is summed in parts, so that it gives the bits of short ones."""
        cdef Py_ssize_t a, size, first = 0, width = self.sum_count
        cdef const double* results = block.work + <Py_ssize_t>RULE_ROWS * block.pitch
        cdef const double* values = block.spare
        while first < block.count:
            size = min(<Py_ssize_t>MOST_LANES, block.count - first)
            if self.function is None:
                values = read_some(self.attribute, block.ids + first, size, block.consecutive,
                                   block.spare, item, width)
            elif width == 1:
                values = results + first
            else:
                for a in range(size):
                    block.spare[a] = results[(first + a) * width + item]
            total += sum_of(values, MOST_LANES) if size == MOST_LANES else sum_of_many(values, size)
            first += size
        return total


cdef inline bint add_by_group(
    Row sums, const int64_t* groups, uint64_t group_count, Input values, Py_ssize_t width,
    Py_ssize_t pitch, Py_ssize_t count
) noexcept nogil:
    """Return whether every agent has named a group, or nobody."""
    cdef Py_ssize_t a
    cdef bint are_known = True
    for a in range(count):
        if <uint64_t>groups[a] < group_count:
            sums[groups[a] * width] += values[a * pitch]
        else:
            are_known &= groups[a] == NO_PEER
    return are_known


@cython.final
cdef class GroupTotal(Operation):
    """A sum for each group, to which agents refer by its position. One thread adds in the agents'
    order, so the bits are always the same."""

    cdef Compiled function
    cdef Attribute attribute, by, target
    cdef Py_ssize_t groups, width
    cdef double* sums
    cdef Failure failure
    cdef list memory

    def __init__(self, source, by, target, Failure failure):
        self.failure, self.memory, self.max_bits_per_step, self.is_serial = failure, [], 0, True
        self.by, self.target = attribute_of(self.memory, by), attribute_of(self.memory, target)
        self.groups, self.width = len(target), target[0].size
        self.sums = <double*>allocate(self.memory, target.size * sizeof(double))
        if isinstance(source, Compiled):
            self.function = source
            self.function.describe(self)
            self.totals, self.long_rows = Totals() if self.function.needs.reads_mean else None, 0
        else:
            self.attribute = attribute_of(self.memory, source)
            self.read_only = self.skips_records = True
            if self.width == 1 and self.attribute.kind == c"f" and self.by.kind == c"i":
                self.long_rows = 1  # as both are read where they lie

    cdef int apply(self, Walker walker, Step* step) except -1 nogil:
        cdef Py_ssize_t k, size = self.groups * self.width
        cdef double* sums = self.sums
        cdef double bound = INFINITY if self.target.kind == c"f" else 2.0 ** 53
        cdef bint all_fit = True
        memset(sums, 0, size * sizeof(double))
        if self.function is not None:
            prepare_function(self, self.function, walker, step)
        walker.walk(self, <Pairing>self.agents(walker), is_last=False)
        walker.raise_if_failed()
        for k in range(size):
            all_fit &= fabs(sums[k]) < bound
        for k in range(0 if all_fit else size):
            if not fabs(sums[k]) < bound:
                self.failure.note(
                    &walker.shared, step.number, k // self.width, -1, BAD_RESULT, 0, sums[k])
        walker.raise_if_failed()
        if self.target.kind == c"f":
            memcpy(self.target.values, sums, size * sizeof(double))
        for k in range(0 if self.target.kind == c"f" else size):
            (<int64_t*>self.target.values)[k] = <int64_t>sums[k]
        return 0

    cdef void visit(self, Block* block) noexcept nogil:
        cdef int64_t[MOST_LANES] room
        cdef const int64_t* groups = self.read_groups(block, room)
        cdef Py_ssize_t k, width = self.width, pitch = 1, count = block.count
        cdef const double* values
        cdef bint are_known = True
        if self.function is not None:
            self.function.run(block, False)
        for k in range(width):
            if self.function is None:
                values = read_attribute(self.attribute, block, block.spare, k, width)
            else:
                values, pitch = row(block.work, RULE_ROWS) + k, width
            if width == 1:
                are_known = add_by_group(self.sums, groups, self.groups, values, 1, 1, count)
            else:
                are_known = add_by_group(
                    self.sums + k, groups, self.groups, values, width, pitch, count)
        if not are_known:
            self.note_unknown_groups(block, groups)

    cdef void note_unknown_groups(self, Block* block, const int64_t* groups) noexcept nogil:
        cdef Py_ssize_t a, agent
        for a in range(block.count):
            if not NO_PEER <= groups[a] < self.groups:
                agent = block.ids[0] + a if block.consecutive else block.ids[a]
                self.failure.note(block.walk, block.walk.step, agent, -1, BAD_ATTRIBUTE, 0,
                                  value_at(self.by, agent))

    cdef inline const int64_t* read_groups(self, Block* block, int64_t* room) noexcept nogil:
        """NaN means nobody too. A number that is not whole becomes one that is out of range."""
        cdef Py_ssize_t a
        cdef double named
        cdef bint is_whole
        if block.consecutive and self.by.kind == c"i":
            return <int64_t*>self.by.values + block.ids[0]
        for a in range(block.count):
            named = value_at(self.by, block.ids[a])
            if named != named:
                room[a] = NO_PEER
            else:
                is_whole = fabs(named) < 2.0 ** 53 and named == floor(named)
                room[a] = <int64_t>named if is_whole else -2
        return room


@cython.final
cdef class WorldReport(Measure):
    cdef Attribute variable
    cdef Py_ssize_t size
    cdef list memory

    def __init__(self, variable):
        self.memory, self.size = [], len(variable)
        self.variable = attribute_of(self.memory, variable)

    cdef int write(self, Walker walker, const Tally* tally, double* out) except -1 nogil:
        cdef Py_ssize_t k
        for k in range(self.size):
            out[k] = value_at(self.variable, k)
        return 0
