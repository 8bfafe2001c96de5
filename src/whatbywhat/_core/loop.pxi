# The step loop.

cdef enum:
    LONGEST_UNCHECKED = 64  # steps between two checks of the units


@cython.final
cdef class Recorder:
    """Rows of measurements. The last row may be provisional: it is the latest step, was not
    due, and gives way to the next."""

    cdef public Py_ssize_t kept
    cdef public bint provisional
    cdef public double[:, ::1] rows
    cdef Py_ssize_t width, counted, spread_column, agent_column
    cdef const Py_ssize_t[::1] followed
    cdef double* draft
    cdef list memory

    def __init__(
        self, rows, Py_ssize_t counted, Py_ssize_t spread_column, Py_ssize_t agent_column, followed
    ):
        # Threads count into the first `counted` columns.
        self.rows, self.counted, self.followed = rows, counted, followed
        self.spread_column, self.agent_column = spread_column, agent_column
        self.width, self.memory = self.rows.shape[1], []
        self.draft = <double*>allocate(self.memory, self.width * sizeof(double))


@cython.final
cdef class Loop:
    cdef public int64_t time
    cdef readonly double largest_gain  # of the last measured step
    cdef State state
    cdef Walker walker
    cdef Recorder recorder
    cdef Visitor onlooker
    cdef Spreads spreads
    cdef void** operations
    cdef Py_ssize_t count
    cdef int64_t check_every
    cdef list memory

    def __init__(
        self, State state, Utility utility, list operations, Recorder recorder,
        Py_ssize_t threads, int64_t time
    ):
        cdef Operation operation
        cdef double drift = 0
        cdef Py_ssize_t k
        self.state, self.recorder, self.time, self.memory = state, recorder, time, []
        self.operations, self.count = borrow_all(self.memory, operations), len(operations)
        self.onlooker = Visitor()
        visitors = [self.onlooker, *operations]
        if recorder.spread_column >= 0:
            self.spreads = Spreads(state.products)
            visitors.append(self.spreads)
        self.walker = Walker(state, threads, visitors, utility.dense)
        for k in range(self.walker.threads):
            self.walker.desks[k].tally = <double*>allocate(self.memory, recorder.counted * 8)
        for operation in operations:
            drift += operation.drift
        self.check_every = <int64_t>min(max(DRIFT_BITS / max(drift, 1.0), 1.0), LONGEST_UNCHECKED)

    def record_now(self, bint keep) -> None:
        """Measure the state as it stands, with no flows."""
        self.walker.pool.start()
        with nogil:
            self.open_row(True)
            self.close_row(self.time, False, keep)

    def advance(self, int64_t steps, int64_t every, bint final, double tolerance) -> bool:
        """Run, and record the due steps, and the last if it is `final`. With a tolerance that
        is not negative, stop early and return True at a step in which nothing gained more."""
        cdef int64_t end = self.time + steps, until_due = every - self.time % every
        cdef int64_t until_check = self.check_every - self.time % self.check_every
        cdef bint settled = False, measured
        if self.recorder.kept + (self.time % every + steps - 1) // every >= len(self.recorder.rows):
            raise IndexError("the recorder has no room for these steps")
        self.walker.pool.start()
        with nogil:
            while self.time < end and not settled:
                until_due -= 1
                until_check -= 1
                measured = until_due == 0 or (final and self.time + 1 == end) or tolerance >= 0
                self.step(measured, until_due == 0, until_check == 0)
                settled = self.largest_gain <= tolerance
                until_due = until_due or every
                until_check = until_check or self.check_every
        return settled

    def possible_gain(self, Choice choice, Pairing pairing, int64_t turn) -> float:
        """The most that anybody could gain from `choice` in these meetings. Nothing moves."""
        self.walker.pool.start()
        with nogil:
            self.open_row(True)
            pairing.redraw(turn)
            choice.meet(self.walker, pairing, True, False)
            self.collect_tallies()
        return self.recorder.draft[<int>LARGEST_GAIN]

    cdef int step(self, bint measured, bint keep, bint check) except -1 nogil:
        cdef Step step = Step(self.time + 1, NULL, False)
        cdef Py_ssize_t k
        if measured:
            step.out = self.recorder.draft
        self.open_row(measured)
        for k in range(self.count):
            step.observe = (
                measured and k == self.count - 1 and (<Operation>self.operations[k]).can_observe)
            (<Operation>self.operations[k]).apply(self.walker, &step)
        if measured:
            self.close_row(step.number, step.observe, keep)
        else:
            self.recorder.provisional = False
        self.time = step.number
        return self.require(self.state.choose_units()) if check else 0

    cdef inline int require(self, Py_ssize_t overflowed) except -1 nogil:
        if overflowed >= 0:
            with gil:
                raise OutOfRange(overflowed)
        return 0

    cdef void open_row(self, bint measured) noexcept nogil:
        cdef Desk* desk
        cdef Py_ssize_t k
        if measured:
            memset(self.recorder.draft, 0, self.recorder.counted * sizeof(double))
        for k in range(self.walker.threads):
            desk = self.walker.desks[k]
            desk.block.tally = desk.tally if measured else NULL
            if measured:
                memset(desk.tally, 0, self.recorder.counted * sizeof(double))

    cdef void collect_tallies(self) noexcept nogil:
        """Counts and a maximum are exact, so it does not matter which thread made them."""
        cdef double* out = self.recorder.draft
        cdef const double* tally
        cdef Py_ssize_t thread, k
        for thread in range(self.walker.threads):
            tally = self.walker.desks[thread].tally
            out[<int>LARGEST_GAIN] = max(out[<int>LARGEST_GAIN], tally[<int>LARGEST_GAIN])
            for k in range(<int>TRADES, self.recorder.counted):
                out[k] += tally[k]

    cdef int close_row(self, int64_t number, bint observed, bint keep) except -1 nogil:
        cdef double* out = self.recorder.draft
        cdef Py_ssize_t k
        self.collect_tallies()
        out[<int>STEP], self.largest_gain = number, out[<int>LARGEST_GAIN]
        if not observed:
            self.walker.walk(self.onlooker, self.walker.everyone, False, True)
        self.require(write_moments(self.walker, out))
        for k in range(self.count):
            (<Operation>self.operations[k]).describe(self.walker, out)
        if self.recorder.spread_column >= 0:
            self.spreads.write(self.walker, out + self.recorder.spread_column)
        for k in range(self.recorder.followed.shape[0]):
            write_agent(self.state, self.recorder.followed[k],
                        out + self.recorder.agent_column + 2 * k * self.state.products)
        memcpy(&self.recorder.rows[self.recorder.kept, 0], out, self.recorder.width * 8)
        self.recorder.kept += keep
        self.recorder.provisional = not keep
        return 0
