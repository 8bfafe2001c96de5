# The step loop.

cdef enum:
    LONGEST_UNCHECKED = 64  # steps between two checks of the units


@cython.final
cdef class Loop:
    """Runs steps without the GIL. It applies the operations that are due, as the plan says, and
    has the measures write an entry for each recorded step."""

    cdef public int64_t time  # steps finished
    cdef public Entries entries  # to which recorded steps are added
    cdef State state
    cdef Utility utility
    cdef list operation_list
    cdef void** operations
    cdef Py_ssize_t operation_count
    cdef int64_t check_every  # steps between two checks of the units
    cdef bint changes_records
    cdef bint units_fit       # as the run that has just ended has shown
    cdef Py_ssize_t most_agents  # of any kind
    cdef int64_t attempts        # steps begun
    cdef list memory
    # Set by `configure`.
    cdef Walker walker
    cdef ThreadChoice choice  # or None if the threads are always used
    cdef Test until  # which ends a run, or None
    cdef void** measures
    cdef Py_ssize_t measure_count
    cdef Py_ssize_t* columns  # by measure, its first
    cdef const char* changers  # by stage, whether it must stop waiting before a step is measured
    cdef double* draft        # the entry that is being written

    def __init__(self, State state, Utility utility, list operations, Py_ssize_t most_agents):
        cdef Operation operation
        cdef double bits = 0
        self.state, self.utility, self.operation_list, self.memory = state, utility, operations, []
        self.operations, self.operation_count = borrow_all(self.memory, operations), len(operations)
        for operation in operations:
            bits += operation.max_bits_per_step
        self.changes_records, self.most_agents = bits > 0, most_agents
        self.check_every = <int64_t>min(max(DRIFT_BITS / max(bits, 1.0), 1.0), LONGEST_UNCHECKED)

    def configure(
        self, Py_ssize_t threads, list measures, columns, Py_ssize_t width, plan, Test until
    ) -> None:
        """Say what fills an entry's columns, and give the plan, whose stages are the operations and
        then the measures. This comes before any other call."""
        cdef Measure measure
        cdef Operation operation
        cdef Tally* tally
        cdef Py_ssize_t k, counted = 0
        cdef list visitors = self.operation_list + measures
        cdef Walker walker = Walker(self.state, self.most_agents, threads, visitors,
                                    self.utility.has_full_hessian, self.utility.work_rows)
        self.take_up(plan, visitors)
        walker.memory.append(plan)
        for measure in measures:
            counted += measure.count_size
            measure.attach(walker)
        for k in range(walker.threads):
            tally = &walker.workspaces[k].tally
            tally.counts = <double*>allocate(walker.memory, counted * sizeof(double))
            for measure in measures:
                measure.connect(tally, tally.counts + tally.count_size)
                tally.count_size += measure.count_size
        self.draft = <double*>allocate(walker.memory, width * sizeof(double))
        self.columns = <Py_ssize_t*>allocate(walker.memory, len(measures) * sizeof(Py_ssize_t))
        for k in range(len(measures)):
            self.columns[k] = columns[k]
        self.measures, self.measure_count = borrow_all(walker.memory, measures), len(measures)
        for operation in self.operation_list:
            operation.attach(walker)
        if until is not None:
            until.attach(walker)
        self.walker, self.until = walker, until
        # With schedules, one step's time says little about another's.
        is_even = not any([(<Operation>one).schedule_count for one in self.operation_list])
        self.choice = ThreadChoice() if walker.threads > 1 and is_even else None

    cdef int take_up(self, plan, list stages) except -1:
        cdef Visitor visitor
        cdef bytes waits = plan.waits, totals_follow = plan.totals_follow, finishes
        for k, (visitor, finishes) in enumerate(zip(stages, plan.finishes, strict=True)):
            visitor.stage, visitor.waits, visitor.finishes = k, waits[k], finishes
            if k < self.operation_count:
                (<Operation>visitor).totals_follow = totals_follow[k]
        self.changers = <bytes>plan.changers
        return 0

    def record_now(self, bint keep) -> None:
        """Measure the state as it stands, with no flows."""
        self.entries.require_room(0)
        self.walker.pool.start()
        with nogil:
            self.walker.forget_sums()
            self.start_step(self.time, measured=True)
            self.write_entry(keep)
            self.finish_measures()
        self.walker.raise_postponed()

    def advance(self, int64_t steps, int64_t every, bint final, double tolerance) -> bool:
        """Run, and record the due steps, and the last if it is `final`. With a tolerance that
        is not negative, stop early and return True at a step in which nothing gained more. Do the
        same at a step after which `until` holds."""
        cdef bint settled
        self.entries.require_room((self.time % every + steps - 1) // every)
        self.walker.pool.start()
        self.walker.waiting_count = 0  # of a step that failed
        self.units_fit = False
        self.walker.forget_sums()
        if self.choice is not None:
            self.choice.resume()
        try:
            with nogil:
                settled = self.run_to(self.time + steps, every, final, tolerance)
        finally:
            if self.choice is not None:
                self.choice.pause()
            self.walker.pool.is_held_back = self.walker.wants_sizes = False
        self.walker.raise_postponed()
        self.units_fit = self.walker.knows_units_to_fit()
        return settled

    cdef bint run_to(
        self, int64_t end, int64_t every, bint final, double tolerance
    ) except -1 nogil:
        cdef int64_t until_due = every - self.time % every
        cdef int64_t until_check = self.check_every - self.time % self.check_every
        cdef bint settled = False, ends_run, wanted, measured
        while self.time < end and not settled and not self.walker.must_stop:
            until_due -= 1
            until_check -= 1
            self.walker.wants_sizes = ends_run = final and self.time + 1 == end
            wanted = until_due == 0 or ends_run
            measured = wanted or tolerance >= 0 or self.until is not None
            if self.choice is not None:  # a rare recorded step may have much more work
                self.walker.pool.is_held_back = self.choice.is_alone and (every == 1 or not wanted)
            self.step(measured)
            if measured:
                self.walker.observe()
                self.walker.finish(self.changers, NULL)
            if until_check == 0 or self.time + 1 == end:
                self.walker.finish_waiting(NULL)
            self.walker.raise_if_failed()
            settled = self.until is not None and self.test_ending()
            self.time, self.entries.provisional = self.time + 1, False
            if measured:
                settled |= self.join_tallies().largest_gain <= tolerance
            if wanted or settled:
                self.write_entry(keep=until_due == 0)
            if until_check == 0 or self.time == end or settled or self.walker.must_stop:
                self.finish_measures()
            if until_check == 0 and self.changes_records:
                self.walker.forget_sums()
                require_in_range(self.state.choose_units(self.walker.pool))
            until_due = until_due or every
            until_check = until_check or self.check_every
            if self.choice is not None:
                self.choice.count_step()
        return settled

    cdef bint test_ending(self) except -1 nogil:
        cdef Step step = Step(self.time + 1, self.time + 1, self.attempts, -1, False)
        self.until.apply(self.walker, &step)
        return self.until.holds

    def rebase(self) -> int:
        """Do what `State.rebase` does, on the loop's threads."""
        cdef Py_ssize_t product
        if self.walker is None:
            return self.state.rebase()
        if self.units_fit:
            self.units_fit = False  # the records may be assigned to before the next call
            return -1
        self.walker.pool.start()
        with nogil:
            product = self.state.choose_units(self.walker.pool)
        return product

    def refresh_derivatives(self) -> None:
        """Call this once before any number of calls to `possible_gain`."""
        self.utility.refresh()

    def possible_gain(self, Chooser chooser, Pairing pairing, int64_t turn) -> float:
        """Return the most that anybody could gain in these meetings. Nothing moves."""
        self.walker.pool.start()
        with nogil:
            self.walker.start_step(self.time, measured=True)
            pairing.redraw(turn)
            chooser.survey(self.walker, pairing)
            self.walker.raise_if_failed()
        return self.join_tallies().largest_gain

    cdef int step(self, bint measured) except -1 nogil:
        """Apply all operations that are due, of which some may be left waiting."""
        self.attempts += 1
        cdef Step step = Step(self.time + 1, self.time + 1, self.attempts, -1, measured)
        cdef Py_ssize_t k = self.next_due(0, step.number), following
        cdef void* operation
        if measured:
            self.walker.finish(self.changers, NULL)  # an earlier step's flows must not be counted
        self.start_step(step.number, measured)
        while k < self.operation_count:
            operation, following = self.operations[k], self.next_due(k + 1, step.number)
            self.walker.finish((<Operation>operation).finishes, (<Operation>operation).follower())
            self.walker.raise_if_failed()
            if (<Operation>operation).changing_members is not None:
                (<Operation>operation).changing_members.refresh()
                (<Operation>operation).group.redraw(step.draws)
            self.walker.wants_moments = measured and following == self.operation_count
            self.walker.wanted_follower = self.totals_needed_next(following, step.number)
            (<Operation>operation).apply(self.walker, &step)
            k = following if step.back_to < 0 else self.next_due(step.back_to, step.number)
            step.back_to = -1
        return 0

    cdef inline Py_ssize_t next_due(self, Py_ssize_t first, int64_t step) noexcept nogil:
        """Return `operation_count` if no operation is left."""
        while first < self.operation_count and not (<Operation>self.operations[first]).is_due(step):
            first += 1
        return first

    cdef inline void* totals_needed_next(self, Py_ssize_t k, int64_t step) noexcept nogil:
        """Return the follower of operation k, or after the last that of the next step's first."""
        if k == self.operation_count:
            k = self.next_due(0, step + 1)
        return NULL if k == self.operation_count else (<Operation>self.operations[k]).follower()

    cdef inline void start_step(self, int64_t number, bint measured) noexcept nogil:
        cdef Py_ssize_t k
        self.walker.start_step(number, measured)
        for k in range(self.measure_count if measured else 0):
            (<Measure>self.measures[k]).begin_step()

    cdef inline int finish_measures(self) except -1 nogil:
        """Complete the entries whose measures are waiting for a walk."""
        self.walker.finish_waiting(NULL)
        return self.walker.raise_if_failed()

    cdef Tally* join_tallies(self) noexcept nogil:
        """Add all threads' tallies to the first, and return that."""
        cdef Tally* total = &self.walker.workspaces[0].tally
        cdef Py_ssize_t k
        for k in range(1, self.walker.threads):
            add_tally(total, &self.walker.workspaces[k].tally)
        return total

    cdef int write_entry(self, bint keep) except -1 nogil:
        """The tallies have been joined."""
        cdef Tally* tally = &self.walker.workspaces[0].tally
        cdef Py_ssize_t k
        self.walker.observe()
        self.draft[0] = self.time
        for k in range(self.measure_count):
            self.walker.finish((<Measure>self.measures[k]).finishes, NULL)
            (<Measure>self.measures[k]).write(self.walker, tally, self.draft + self.columns[k])
        self.walker.raise_if_failed()
        self.entries.add(self.draft, keep)
        for k in range(self.measure_count):
            (<Measure>self.measures[k]).end_step(self.walker, self.entries, self.columns[k])
        return 0
