# The step loop.

cdef enum:
    LONGEST_UNCHECKED = 64  # steps between two checks of the units


@cython.final
cdef class Loop:
    cdef public int64_t time  # steps finished
    cdef double largest_gain  # of the last measured step
    cdef State state
    cdef Utility utility
    cdef list operation_list
    cdef void** operations
    cdef Py_ssize_t operation_count
    cdef int64_t check_every  # steps between two checks of the units
    cdef list memory
    # Set by `configure`.
    cdef Walker walker
    cdef Entries entries
    cdef void** measures
    cdef Py_ssize_t measure_count
    cdef Py_ssize_t* columns  # by measure, its first
    cdef double* draft        # the entry that is being written

    def __init__(self, State state, Utility utility, list operations):
        cdef Operation operation
        cdef double bits = 0
        self.state, self.utility, self.operation_list, self.memory = state, utility, operations, []
        self.operations, self.operation_count = borrow_all(self.memory, operations), len(operations)
        for operation in operations:
            bits += operation.max_bits_per_step
        self.check_every = <int64_t>min(max(DRIFT_BITS / max(bits, 1.0), 1.0), LONGEST_UNCHECKED)

    def configure(self, Py_ssize_t threads, list measures, columns, Entries entries) -> None:
        """Say what is recorded, and where. This comes before any other call."""
        cdef Measure measure
        cdef Operation operation
        cdef Tally* tally
        cdef Py_ssize_t k, counted = 0
        cdef Walker walker = Walker(
            self.state, threads, self.operation_list + measures, self.utility.has_full_hessian)
        for measure in measures:
            counted += measure.count_size
        for k in range(walker.threads):
            tally = &walker.workspaces[k].tally
            tally.counts = <double*>allocate(walker.memory, counted * sizeof(double))
            for measure in measures:
                measure.connect(tally, tally.counts + tally.count_size)
                tally.count_size += measure.count_size
        self.draft = <double*>allocate(walker.memory, entries.numbers.shape[1] * sizeof(double))
        self.columns = <Py_ssize_t*>allocate(walker.memory, len(measures) * sizeof(Py_ssize_t))
        for k in range(len(measures)):
            self.columns[k] = columns[k]
        self.measures, self.measure_count = borrow_all(walker.memory, measures), len(measures)
        for operation in self.operation_list:
            operation.attach(walker)
        self.walker, self.entries = walker, entries

    def record_now(self, bint keep) -> None:
        """Measure the state as it stands, with no flows."""
        self.walker.pool.start()
        with nogil:
            self.start_tallies(measured=True)
            self.write_entry(self.time, keep)

    def advance(self, int64_t steps, int64_t every, bint final, double tolerance) -> bool:
        """Run, and record the due steps, and the last if it is `final`. With a tolerance that
        is not negative, stop early and return True at a step in which nothing gained more."""
        cdef int64_t end = self.time + steps, until_due = every - self.time % every
        cdef int64_t until_check = self.check_every - self.time % self.check_every
        cdef bint settled = False, measured
        cdef int64_t last_entry = self.entries.kept + (self.time % every + steps - 1) // every
        if last_entry >= self.entries.numbers.shape[0]:
            raise IndexError("there is no room for the entries of these steps")
        self.walker.pool.start()
        self.walker.deferred_count = 0  # of a step that failed
        with nogil:
            while self.time < end and not settled:
                until_due -= 1
                until_check -= 1
                measured = until_due == 0 or (final and self.time + 1 == end) or tolerance >= 0
                self.step(measured, keep=until_due == 0)
                if until_check == 0 or self.time == end:
                    self.walker.flush()
                if until_check == 0:
                    require_in_range(self.state.choose_units(self.walker.pool))
                settled = self.largest_gain <= tolerance
                until_due = until_due or every
                until_check = until_check or self.check_every
        return settled

    def rebase(self) -> int:
        """As `State.rebase`, on the loop's threads."""
        cdef Py_ssize_t product
        if self.walker is None:
            return self.state.rebase()
        self.walker.pool.start()
        with nogil:
            product = self.state.choose_units(self.walker.pool)
        return product

    def refresh_derivatives(self) -> None:
        """Once before any number of calls to `possible_gain`."""
        self.utility.refresh()

    def possible_gain(self, Chooser chooser, Pairing pairing, int64_t turn) -> float:
        """The most that anybody could gain in these meetings. Nothing moves."""
        self.walker.pool.start()
        with nogil:
            self.start_tallies(measured=True)
            pairing.redraw(turn)
            chooser.survey(self.walker, pairing)
        return self.join_tallies().largest_gain

    cdef int step(self, bint measured, bint keep) except -1 nogil:
        cdef Step step = Step(number=self.time + 1, measured=measured, observe=False)
        cdef Py_ssize_t k, last = self.operation_count - 1
        while last >= 0 and not (<Operation>self.operations[last]).is_due(step.number):
            last -= 1
        if measured:
            self.walker.flush()  # an earlier step's flows must not be counted
        self.start_tallies(measured)
        for k in range(last + 1):
            if (<Operation>self.operations[k]).is_due(step.number):
                step.observe = measured and k == last
                (<Operation>self.operations[k]).apply(self.walker, &step)
        if measured:
            self.write_entry(step.number, keep)
        else:
            self.entries.provisional = False
        self.time = step.number
        return 0

    cdef void start_tallies(self, bint measured) noexcept nogil:
        """Forget what the last step counted and observed."""
        cdef Workspace* workspace
        cdef Py_ssize_t k
        self.walker.has_observed = False
        for k in range(self.walker.threads):
            workspace = self.walker.workspaces[k]
            workspace.block.tally = &workspace.tally if measured else NULL
            if measured:
                clear_tally(&workspace.tally)

    cdef Tally* join_tallies(self) noexcept nogil:
        """Add all threads' tallies to the first, and return that."""
        cdef Tally* total = &self.walker.workspaces[0].tally
        cdef Py_ssize_t k
        for k in range(1, self.walker.threads):
            add_tally(total, &self.walker.workspaces[k].tally)
        return total

    cdef int write_entry(self, int64_t number, bint keep) except -1 nogil:
        cdef Tally* tally
        cdef Py_ssize_t k
        self.walker.observe()
        tally = self.join_tallies()
        self.draft[0], self.largest_gain = number, tally.largest_gain
        for k in range(self.measure_count):
            (<Measure>self.measures[k]).write(self.walker, tally, self.draft + self.columns[k])
        self.entries.add(self.draft, keep)
        return 0
