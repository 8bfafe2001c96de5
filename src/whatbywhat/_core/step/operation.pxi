# What the step loop knows of an operation.


cdef struct Step:
    int64_t number  # the first is 1
    bint measured   # it ends in an entry of the history
    bint observe    # no operation follows in a measured step, so the last walk takes the moments


cdef class Operation(Visitor):
    cdef double max_bits_per_step  # by which it may plausibly move a holding

    def __cinit__(self):
        self.max_bits_per_step = 4

    cdef bint is_due(self, int64_t step) noexcept nogil:
        return True

    cdef int attach(self, Walker walker) except -1:
        """Called whenever the loop gets a new walker."""
        return 0

    cdef int apply(self, Walker walker, Step* step) except -1 nogil:
        """By default, one visit to every agent, as part of the next walk."""
        walker.make_way_for(self)
        self.prepare(walker, step)
        walker.defer(self)
        return 0

    cdef void prepare(self, Walker walker, Step* step) noexcept nogil:
        """Work out what all of a step's visits share."""
        pass
