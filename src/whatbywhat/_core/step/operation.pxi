# What the step loop knows of an operation.


cdef struct Step:
    int64_t number  # the first is 1
    bint measured   # its flows are counted


cdef class Operation(Visitor):
    cdef double max_bits_per_step  # by which it may plausibly move a holding
    cdef Pairing group             # the agents that it acts on, each alone; None for all
    cdef Totals totals             # that it needs before it acts, or None

    def __cinit__(self):
        self.max_bits_per_step = 4

    cdef list visitors(self):
        """Those that the walker must have room for."""
        return [self]

    cdef int attach(self, Walker walker) except -1:
        """Called whenever the loop gets a new walker."""
        return 0 if self.totals is None else self.totals.attach(walker)

    cdef bint is_due(self, int64_t step) noexcept nogil:
        return True

    cdef int apply(self, Walker walker, Step* step) except -1 nogil:
        """By default, one visit to every agent, as part of the next walk."""
        walker.make_way_for(self)
        self.prepare(walker, step)
        if self.group is None:
            walker.defer(self)
        else:
            walker.walk(self, self.group, is_last=True)
        return 0

    cdef void prepare(self, Walker walker, Step* step) noexcept nogil:
        """Work out what all of a step's visits share."""
        pass

    cdef inline void* agents(self, Walker walker) noexcept nogil:
        """The Pairing of its group, or of everyone."""
        return <void*>walker.everyone if self.group is None else <void*>self.group

    cdef inline void write_means(self, Walker walker, double* out) noexcept nogil:
        self.totals.write_means(walker, <Pairing>self.agents(walker), out)
