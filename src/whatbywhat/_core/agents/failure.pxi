# What went wrong in the user's rule or formula. A thread cannot raise, so it leaves a note, and
# the loop stops after the walk.

cpdef enum Fault:
    RAISED = 1  # the function did
    BAD_HOLDING, BAD_PRICE, BAD_ATTRIBUTE, BAD_RESULT, BAD_GRADIENT, BAD_HESSIAN


class Failed(Exception):
    """Some `Failure` has a note."""


@cython.final
cdef class Failure:
    """Of the failed agents it keeps the lowest, so that the threads' order does not matter."""

    cdef readonly int fault            # 0 while nothing has failed
    cdef readonly int64_t step, agent
    cdef readonly int64_t partner      # or -1
    cdef readonly Py_ssize_t column    # the product or attribute
    cdef readonly double value
    cdef long busy

    cdef bint note(
        self, Walk* walk, int64_t step, int64_t agent, int64_t partner, int fault,
        Py_ssize_t column, double value
    ) noexcept nogil:
        """Return whether it is kept, so far."""
        lock(&self.busy)
        cdef bint is_kept = not self.fault or (step == self.step and agent < self.agent)
        if is_kept:
            self.fault, self.step, self.agent, self.partner = fault, step, agent, partner
            self.column, self.value = column, value
        unlock(&self.busy)
        atomic_exchange(&walk.has_failed, 1)
        return is_kept
