# The user's Python function, as a measure.


@cython.final
cdef class Probe(Measure):
    cdef object function  # returns an array of the section's width

    def __init__(self, function):
        self.function = function

    cdef int write(self, Walker walker, const Tally* tally, double* out) except -1 nogil:
        with gil:
            self.call(out)
        return 0

    cdef int call(self, double* out) except -1:
        cdef const double[::1] values = self.function()
        memcpy(out, &values[0], values.shape[0] * sizeof(double))
        return 0
