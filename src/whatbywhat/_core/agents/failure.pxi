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
    cdef double[:, ::1] inputs         # of those one or two agents: P holdings, then P prices
    cdef long busy

    def __init__(self, inputs):
        self.inputs = inputs

    cdef void note(
        self, Block* block, int64_t step, Py_ssize_t lane, Py_ssize_t partner_lane, int fault,
        Py_ssize_t column, double value
    ) noexcept nogil:
        """`partner_lane` is -1 for a function of one agent."""
        cdef int64_t agent = block.ids[lane]
        lock(&self.busy)
        if not self.fault or (step == self.step and agent < self.agent):
            self.fault, self.step, self.agent = fault, step, agent
            self.column, self.value, self.partner = column, value, -1
            self.keep_inputs(block, lane, 0)
            if partner_lane >= 0:
                self.partner = block.ids[partner_lane]
                self.keep_inputs(block, partner_lane, 1)
        unlock(&self.busy)
        atomic_exchange(&block.walk.has_failed, 1)

    cdef void note_agent(
        self, Walk* walk, int64_t agent, int fault, Py_ssize_t column, double value
    ) noexcept nogil:
        """Between two walks."""
        self.fault, self.step, self.agent, self.partner = fault, walk.step, agent, -1
        self.column, self.value, walk.has_failed = column, value, 1

    cdef void keep_inputs(self, Block* block, Py_ssize_t lane, Py_ssize_t side) noexcept nogil:
        cdef Py_ssize_t k, products = block.products
        cdef const int64_t* units = block.walk.units
        for k in range(products):
            self.inputs[side, k] = shifted(row(block.n, k)[lane], units[k])
            self.inputs[side, products + k] = (
                shifted(row(block.p, k)[lane], units[0] - units[k]) if k else 1.0)
