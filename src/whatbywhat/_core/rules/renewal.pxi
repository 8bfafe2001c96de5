# Keeps an argument in step with the attribute that it names, when an operation changes that.


cdef struct Conversion:
    # The argument's numbers are offset + factor times the attribute's.
    double offset, factor  # as above
    double above, below    # the attribute must lie between these
    bint is_whole          # and perhaps be a whole number


@cython.final
cdef class Renewal(Operation):
    cdef Attribute attribute
    cdef double[:] target
    cdef Conversion how
    cdef Failure failure
    cdef list memory

    def __init__(self, attribute, target, Conversion how, Failure failure):
        self.target, self.how, self.failure, self.memory = target, how, failure, []
        self.attribute, self.max_bits_per_step = attribute_of(self.memory, attribute), 0

    cdef int apply(self, Walker walker, Step* step) except -1 nogil:
        cdef Py_ssize_t agent
        cdef Conversion how = self.how
        cdef double value
        for agent in range(self.target.shape[0]):
            value = value_at(self.attribute, agent)
            if not how.above < value < how.below or (how.is_whole and value != floor(value)):
                self.failure.note(&walker.shared, step.number, agent, -1, BAD_ATTRIBUTE, 0, value)
                return walker.raise_if_failed()
            self.target[agent] = how.offset + how.factor * value
        return 0
