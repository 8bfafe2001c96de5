# The user's Python function, as a part of the step.


@cython.final
cdef class Callback(Operation):
    cdef object function

    def __init__(self, function):
        self.function = function

    cdef int apply(self, Walker walker, Step* step) except -1 nogil:
        walker.forget_sums()
        with gil:
            self.function()
        return 0
