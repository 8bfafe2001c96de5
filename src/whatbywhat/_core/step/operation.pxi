# What the step loop knows of an operation.


cdef struct Step:
    int64_t number       # the first is 1
    int64_t draws        # labels its draws: the number, or a hash in a later round of a Repeat
    int64_t attempt      # tells a step that is run again from the one that was undone
    Py_ssize_t back_to   # the stage with which a Repeat wants to go on, or -1
    bint measured        # its flows are counted


cdef struct Schedule:
    int64_t start, stop, every  # as in a range of steps


cdef class Operation(Visitor):
    """One stage of a step. By default it visits every agent, each by itself."""

    cdef double max_bits_per_step  # by which it may plausibly move a holding
    cdef Totals totals             # the sums that it needs before it acts, or None
    cdef bint totals_follow        # the plan lets the walk before it take those
    cdef Schedule* schedules       # it is due at the steps that are in all of them
    cdef Py_ssize_t schedule_count
    cdef Pairing group             # the agents that it acts on, each alone; None for all
    cdef Members changing_members  # those of that group, unless they are always the same
    cdef bint is_of_other_kind     # its group is not of the first kind, which has the records
    cdef list owned

    def __cinit__(self):
        self.max_bits_per_step = 4

    def limit_to(self, list schedules, Members members) -> None:
        """Make it act only at the steps of these ranges, and on these members if there are any."""
        self.owned, self.schedule_count = [], len(schedules)
        self.schedules = <Schedule*>allocate(self.owned, len(schedules) * sizeof(Schedule))
        for k, steps in enumerate(schedules):
            self.schedules[k] = Schedule(steps.start, steps.stop, steps.step)
        if members is not None:
            self.group = GroupPairing(Pairing(members.count), members)
            self.changing_members = members if members.test_count else None

    def act_on_other_kind(self, Py_ssize_t agents) -> None:
        """Make it visit a kind of this size. It must leave the records alone."""
        self.group, self.is_of_other_kind = Pairing(agents), True

    def expect_rounds(self, double rounds) -> None:
        """Say how often it may act in one step."""
        self.max_bits_per_step *= rounds

    cdef int attach(self, Walker walker) except -1:
        """The loop calls this whenever it gets a new walker."""
        return 0 if self.totals is None else self.totals.attach(walker)

    cdef inline bint is_due(self, int64_t step) noexcept nogil:
        cdef Py_ssize_t k
        cdef Schedule steps
        for k in range(self.schedule_count):
            steps = self.schedules[k]
            if not steps.start <= step < steps.stop or (step - steps.start) % steps.every:
                return False
        return True

    cdef inline void* follower(self) noexcept nogil:
        """Return its totals if the walk before it may take them, and otherwise NULL."""
        return <void*>self.totals if self.totals_follow else NULL

    cdef int apply(self, Walker walker, Step* step) except -1 nogil:
        self.prepare(walker, step)
        if self.waits:
            walker.let_wait(self)
        else:
            walker.walk(self, <Pairing>self.agents(walker), is_last=True)
        return 0

    cdef void prepare(self, Walker walker, Step* step) noexcept nogil:
        """Work out what all of a step's visits share."""
        pass

    cdef inline void* agents(self, Walker walker) noexcept nogil:
        """Return the Pairing of its group, or of everyone."""
        return <void*>walker.everyone if self.group is None else <void*>self.group

    cdef inline void write_means(self, Walker walker, double* out) noexcept nogil:
        cdef void* among = <void*>walker.everyone if self.is_of_other_kind else self.agents(walker)
        self.totals.write_means(walker, <Pairing>among, out)


cdef class Test(Operation):
    """Finds out whether a Repeat or a run is to end."""

    cdef readonly bint holds
