# The stage that follows the operations of a Repeat, and sends the loop back to the first of them.


@cython.final
cdef class EndOfRound(Operation):
    cdef public Py_ssize_t first_stage
    cdef int64_t times
    cdef public int64_t depth  # of its Repeat within others
    cdef Test until           # or None
    cdef int64_t rounds       # finished in this attempt at a step
    cdef int64_t attempt
    cdef int64_t first_draws  # the label of the first round's
    # How often its rounds have run out before `until` held, and at which step they first did.
    cdef public int64_t unsettled, first_unsettled_step

    def __init__(self, int64_t times, Test until):
        self.times, self.until, self.max_bits_per_step = times, until, 0
        self.totals = None if until is None else until.totals

    cdef int attach(self, Walker walker) except -1:
        return 0 if self.until is None else self.until.attach(walker)

    cdef int apply(self, Walker walker, Step* step) except -1 nogil:
        cdef bint is_settled = False
        if self.rounds == 0 or self.attempt != step.attempt:
            self.rounds, self.attempt, self.first_draws = 0, step.attempt, step.draws
        self.rounds += 1
        if self.until is not None:
            self.until.apply(walker, step)
            is_settled = self.until.holds
        if self.rounds < self.times and not is_settled:
            step.draws = draw(subkey(Key(0, self.first_draws), self.depth), self.rounds) >> 1
            step.back_to = self.first_stage
            return 0
        self.rounds, step.draws = 0, self.first_draws
        if self.until is not None and not is_settled:
            if not self.unsettled:
                self.first_unsettled_step = step.number
            self.unsettled += 1
        return 0
