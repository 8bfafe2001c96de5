# The user's Python function, as a measure.


@cython.final
cdef class Probe(Measure):
    cdef object function  # returns an array
    cdef Py_ssize_t width

    def __init__(self, function, Py_ssize_t width):
        self.function, self.width = function, width

    cdef int write(self, Walker walker, const Tally* tally, double* out) except -1 nogil:
        walker.raise_if_failed()
        with gil:
            self.call(out)
        return 0

    cdef int call(self, double* out) except -1:
        cdef const double[::1] values = self.function()
        if values.shape[0] != self.width:
            raise IndexError("the probe's values do not fit its columns")
        memcpy(out, &values[0], self.width * sizeof(double))
        return 0
