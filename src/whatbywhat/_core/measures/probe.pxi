# The user's Python function, as a measure.


@cython.final
cdef class Probe(Measure):
    """The step is over when it is called, so whatever it raises waits until the entry is whole."""

    cdef object function  # returns an array
    cdef Py_ssize_t width

    def __init__(self, function, Py_ssize_t width):
        self.function, self.width = function, width

    cdef int write(self, Walker walker, const Tally* tally, double* out) except -1 nogil:
        cdef Py_ssize_t k
        walker.raise_if_failed()
        with gil:
            # Ctrl-C is no fault of the function's, so it gets a second try.
            if self.call(walker, out) or (
                not isinstance(walker.postponed_error, Exception) and self.call(walker, out)
            ):
                return 0
        for k in range(self.width):
            out[k] = NAN
        return 0

    cdef bint call(self, Walker walker, double* out) except -1:
        """Return whether it has written its numbers."""
        cdef const double[::1] values
        try:
            values = self.function()
        except BaseException as error:
            walker.postpone(error)
            return False
        if values.shape[0] != self.width:
            raise IndexError("the probe's values do not fit its columns")
        memcpy(out, &values[0], self.width * sizeof(double))
        return True
