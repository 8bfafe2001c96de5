# Another operation, at some steps only, or on some agents only.


@cython.final
cdef class Scheduled(Operation):
    cdef Operation operation
    cdef Members members  # None unless they change
    cdef int64_t start, stop, every

    def __init__(
        self, Operation operation, int64_t start, int64_t stop, int64_t every, Members members
    ):
        self.operation, self.start, self.stop, self.every = operation, start, stop, every
        if members is not None and operation.group is None:  # else a group within this one counts
            operation.group = GroupPairing(Pairing(members.count), members)
            self.members = members if members.test_count else None
        self.group, self.totals = operation.group, operation.totals
        self.max_bits_per_step = operation.max_bits_per_step

    cdef list visitors(self):
        return self.operation.visitors()

    cdef int attach(self, Walker walker) except -1:
        return self.operation.attach(walker)

    cdef bint is_due(self, int64_t step) noexcept nogil:
        return (self.start <= step < self.stop and (step - self.start) % self.every == 0
                and self.operation.is_due(step))

    cdef int apply(self, Walker walker, Step* step) except -1 nogil:
        if self.members is not None:
            walker.flush()
            self.members.refresh()
            self.group.redraw(step.number)
        return self.operation.apply(walker, step)
