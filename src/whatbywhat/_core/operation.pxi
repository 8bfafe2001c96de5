# What the step loop knows of an operation.


cdef struct Step:
    int64_t number  # the first is 1
    double* out     # the step's row, or NULL if it is not measured
    bint observe    # the operation is the last, and its last walk is to take the moments


cdef class Operation(Visitor):
    cdef public Py_ssize_t column  # where its own numbers go in a row; -1 to leave them out
    cdef double drift              # bits by which it may plausibly move a holding in one step
    cdef bint can_observe

    def __cinit__(self):
        self.column, self.drift, self.can_observe = -1, 4, True

    cdef int apply(self, Walker walker, Step* step) except -1 nogil:
        """By default, one visit to every agent."""
        self.prepare(walker, step)
        walker.walk(self, walker.everyone, True, step.observe)
        return 0

    cdef void prepare(self, Walker walker, Step* step) noexcept nogil:
        pass

    cdef void describe(self, Walker walker, double* out) noexcept nogil:
        """Write what its state adds to a row, also before the first step."""
        pass


@cython.final
cdef class Callback(Operation):
    cdef object function

    def __init__(self, function):
        self.function, self.can_observe = function, False

    cdef int apply(self, Walker walker, Step* step) except -1 nogil:
        with gil:
            self.function()
        return 0
