# A sum over columns that must stay as it began.


cdef struct SumTerm:
    Attribute column    # or, with a product, nothing
    Py_ssize_t count    # of the column's numbers
    Py_ssize_t product  # whose holdings are summed, or -1
    double sign         # 1 or -1


cdef struct SignedSum:
    double total  # of some numbers
    double size   # the sum of their absolute values


cdef SignedSum signed_sum(Attribute column, Py_ssize_t count, Py_ssize_t stride) noexcept nogil:
    """Short stretches are summed apart, which keeps the rounding small."""
    cdef double[MOST_LANES] room, sizes
    cdef const double* values = room
    cdef SignedSum result = SignedSum(0, 0)
    cdef Py_ssize_t a, size, start = 0
    while start < count:
        size = min(<Py_ssize_t>MOST_LANES, count - start)
        if column.kind == c"f" and stride == 1:
            values = <double*>column.values + start
        else:
            for a in range(size):
                room[a] = value_at(column, (start + a) * stride)
        for a in range(size):
            sizes[a] = fabs(values[a])
        result.total += sum_of_many(values, size)
        result.size += sum_of_many(sizes, size)
        start += size
    return result


@cython.final
cdef class Conserved(Operation):
    """After a leak the step is finished, so that the user can look at the economy."""

    cdef State state
    cdef SumTerm* terms
    cdef Py_ssize_t term_count
    cdef double[::1] start  # a SignedSum, which is NaN until it has been taken
    cdef double tolerance
    cdef object error_for   # makes the error from the step, the start and the sum
    cdef list memory

    def __init__(self, State state, list terms, start, double tolerance, error_for):
        """A term is a sign, and an array or a product."""
        self.state, self.start, self.tolerance, self.error_for = state, start, tolerance, error_for
        self.memory, self.term_count, self.max_bits_per_step = [], len(terms), 0
        self.terms = <SumTerm*>allocate(self.memory, len(terms) * sizeof(SumTerm))
        for k, (sign, source) in enumerate(terms):
            self.terms[k].sign, self.terms[k].product = sign, -1
            if isinstance(source, int):
                self.terms[k].product = source
            else:
                self.terms[k].column = attribute_of(self.memory, source.reshape(-1))
                self.terms[k].count = source.size

    cdef SignedSum sum_now(self) noexcept nogil:
        cdef SignedSum own, whole = SignedSum(0, 0)
        cdef SumTerm term
        cdef Py_ssize_t k
        for k in range(self.term_count):
            term = self.terms[k]
            if term.product < 0:
                own = signed_sum(term.column, term.count, 1)
            else:
                own = signed_sum(Attribute(<char*>(self.state.data + term.product), c"f", 8),
                                 self.state.count, self.state.stride)
                own.total = own.size = shifted(own.total, self.state.unit[term.product])
            whole.total += term.sign * own.total
            whole.size += own.size
        return whole

    def take_start(self) -> None:
        cdef SignedSum now = self.sum_now()
        self.start[0], self.start[1] = now.total, now.size

    cdef int apply(self, Walker walker, Step* step) except -1 nogil:
        cdef SignedSum now = self.sum_now()
        if self.start[0] != self.start[0]:
            self.start[0], self.start[1] = now.total, now.size
        if not fabs(now.total - self.start[0]) <= self.tolerance * max(now.size, self.start[1]):
            with gil:
                walker.postpone(self.error_for(step.number, self.start[0], now.total))
        return 0


@cython.final
cdef class ConservedReport(Measure):
    cdef Conserved check

    def __init__(self, Conserved check):
        self.check = check

    cdef int write(self, Walker walker, const Tally* tally, double* out) except -1 nogil:
        out[0] = self.check.sum_now().total
        return 0
