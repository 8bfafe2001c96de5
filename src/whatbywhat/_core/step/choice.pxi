# Operations that agents take up for their gain. A Choice is one of them, and a Chooser is the
# operation that offers one choice, or several that compete.


cdef class Choice:
    """`work` is the choice's own rows. The first is each lane's gain, before the cap."""

    cdef Utility utility  # the chooser sets it
    cdef Py_ssize_t work_rows
    cdef bint paired    # it takes two agents
    cdef bint in_place  # it has `meet_in_place`

    cdef void prepare(self, State state) noexcept nogil:
        """Take up the step's units."""
        pass

    cdef void propose(self, Block* block, double* work, bint want_gain) noexcept nogil:
        """Work out each lane's flow, and move nothing."""
        pass

    cdef void commit(self, Block* block, double* work, double* taken) noexcept nogil:
        """Carry out the proposal in the lanes where `taken` is 1."""
        pass

    cdef void carry_out(self, Block* block, double* work) noexcept nogil:
        """Both of the above, where it has no rival. It also notes the gains."""
        self.propose(block, work, want_gain=block.tally != NULL)
        if block.tally != NULL:
            note_gain(block, work)
        self.commit(block, work, block.live)

    cdef void meet_in_place(
        self, Block* block, BlockAgents* agents, Moments* moments, bint gain_only
    ) noexcept nogil:
        """Do the same in the pairs' records, if the choice is `in_place`."""
        pass


cdef inline void mark_flows(Row moved, Input flow, Input taken, Py_ssize_t lanes) noexcept nogil:
    """Write 1 where a flow was taken and is not zero."""
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        moved[a] = taken[a] * (1.0 if flow[a] != 0 else 0.0)


cdef inline void count_flows(
    Block* block, double* moved, double* capped, Py_ssize_t lanes
) noexcept nogil:
    block.tally.flows += count_equal(moved, 1, moved, lanes)
    block.tally.capped_flows += count_equal(capped, 1, moved, lanes)


cdef inline void note_gain(Block* block, double* gain) noexcept nogil:
    block.tally.largest_gain = max(block.tally.largest_gain, largest(gain, block.live, block.lanes))


cdef inline void keep_better_choice(
    Row best, Row winner, Input gain, double choice, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    cdef double old
    for a in range(in_tiles(lanes)):
        old = winner[a]
        winner[a] = choose(gain[a] > best[a], choice, old)
        best[a] = max(best[a], gain[a])


cdef inline void keep_better_joint_choice(
    Row winner, Input best, Input gain, double choice, Py_ssize_t half
) noexcept nogil:
    """It wins only if it beats the best of both partners."""
    cdef Py_ssize_t a
    for a in range(half):
        if gain[a] > best[a] and gain[half + a] > best[half + a]:
            winner[a] = winner[half + a] = choice


cdef enum:
    # The chooser's own rows: the best gain so far, whose it is, and who takes the current choice.
    BEST_GAIN, WINNER, TAKEN, CHOICE_ROWS


@cython.final
cdef class Chooser(Operation):
    cdef Utility utility
    cdef Pairing pairing
    cdef void** choices  # a paired choice comes last
    cdef Py_ssize_t count
    cdef bint competing
    cdef list memory

    def __init__(self, Utility utility, list choices, Pairing pairing, bint competing):
        cdef Choice choice
        self.utility, self.pairing, self.competing = utility, pairing, competing
        self.memory = []
        self.choices, self.count = borrow_all(self.memory, choices), len(choices)
        self.work_rows = CHOICE_ROWS
        for choice in choices:
            choice.utility = utility
            self.work_rows += choice.work_rows
            self.in_place = choice.in_place and not competing

    cdef int attach(self, Walker walker) except -1:
        return self.pairing.use_pool(walker.pool)

    cdef int apply(self, Walker walker, Step* step) except -1 nogil:
        if self.waits:
            return Operation.apply(self, walker, step)
        self.utility.refresh()
        self.pairing.redraw(step.draws)
        self.prepare(walker, step)
        walker.walk(self, self.pairing, is_last=True)
        return 0

    cdef void prepare(self, Walker walker, Step* step) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.count):
            (<Choice>self.choices[k]).prepare(walker.state)

    cdef void survey(self, Walker walker, Pairing pairing) noexcept nogil:
        """Make a walk that notes the gains, and moves nothing."""
        self.prepare(walker, NULL)
        self.read_only = True
        walker.walk(self, pairing, is_last=False)
        self.read_only = False

    cdef inline bint is_open(self, Py_ssize_t choice, Block* block) noexcept nogil:
        """Agents without a partner cannot take a paired choice."""
        return block.half or not (<Choice>self.choices[choice]).paired

    cdef void visit(self, Block* block) noexcept nogil:
        cdef double* first = row(block.work, CHOICE_ROWS)
        cdef double* work = first
        cdef Py_ssize_t k
        if not self.is_open(0, block):
            return
        self.utility.compute_derivatives(block)
        if not (self.competing or self.read_only):
            (<Choice>self.choices[0]).carry_out(block, work)
            return
        for k in range(self.count):
            if self.is_open(k, block):
                (<Choice>self.choices[k]).propose(block, work, want_gain=True)
                if block.tally != NULL:
                    note_gain(block, work)
            work = row(work, (<Choice>self.choices[k]).work_rows)
        if not self.read_only:
            self.commit_best(block, first)

    cdef void visit_in_place(
        self, Block* block, BlockAgents* agents, Moments* moments
    ) noexcept nogil:
        (<Choice>self.choices[0]).meet_in_place(block, agents, moments, self.read_only)

    cdef void commit_best(self, Block* block, double* first) noexcept nogil:
        cdef double* best = row(block.work, BEST_GAIN)
        cdef double* winner = row(block.work, WINNER)
        cdef double* taken = row(block.work, TAKEN)
        cdef double* work = first
        cdef Py_ssize_t k
        fill(best, 0, block.lanes)
        fill(winner, -1, block.lanes)
        for k in range(self.count):
            if (<Choice>self.choices[k]).paired:
                keep_better_joint_choice(winner, best, work, k, block.half)
            else:
                keep_better_choice(best, winner, work, k, block.lanes)
            work = row(work, (<Choice>self.choices[k]).work_rows)
        work = first
        for k in range(self.count):
            if self.is_open(k, block):
                mark_equal(taken, winner, k, block.live, block.lanes)
                (<Choice>self.choices[k]).commit(block, work, taken)
            work = row(work, (<Choice>self.choices[k]).work_rows)
