# The world's variables: sums over the agents, the user's function of them, and their record.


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
        cdef Py_ssize_t k, a, width = self.sum_count
        cdef double* results = row(block.work, RULE_ROWS)
        cdef const double* values = block.spare
        if self.function is not None:
            self.function.run(block, False)
        for k in range(width):
            if self.function is None:
                values = read_attribute(self.attribute, block, block.spare, k, width)
            elif width == 1:
                values = results
            else:
                for a in range(block.count):
                    block.spare[a] = results[a * width + k]
            block.sums[k] += sum_of_many(values, block.count)


@cython.final
cdef class WorldRule(Operation):
    """Rules that are waiting for a walk read snapshots of the variables that it sets."""

    cdef Compiled function
    cdef double* work
    cdef list memory

    def __init__(self, Compiled function):
        self.function, self.memory, self.max_bits_per_step = function, [], 0
        self.work = <double*>allocate(self.memory, function.needs.work_rows * PITCH * 8)
        self.totals = Totals() if function.needs.reads_mean else None

    cdef int apply(self, Walker walker, Step* step) except -1 nogil:
        prepare_function(self, self.function, walker, step)
        self.function.run_once(&walker.shared, self.work)
        return walker.raise_if_failed()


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
