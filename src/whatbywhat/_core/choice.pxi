# Operations that agents choose for their gain. One move alone is a choice of one.


cdef class Move:
    """`work` is the move's own rows. The first is each lane's gain, before the cap."""

    cdef public Py_ssize_t column
    cdef Py_ssize_t work_rows
    cdef bint paired, in_place

    def __cinit__(self):
        self.column = -1

    cdef void prepare(self, State state) noexcept nogil:
        """Take up the step's units."""
        pass

    cdef void propose(self, Block* block, double* work, bint want_gain) noexcept nogil:
        pass

    cdef void commit(self, Block* block, double* work, double* taken) noexcept nogil:
        """Carry out the proposal in the lanes where `taken` is 1."""
        pass

    cdef void meet_in_place(
        self, Block* block, Couple couple, Couple ahead, bint dry
    ) noexcept nogil:
        """Both of the above for two records, if the move is `in_place` and has no rival."""
        pass


cdef inline void count_flows(
    Block* block, double* moved, double* capped, Py_ssize_t lanes
) noexcept nogil:
    block.tally[<Py_ssize_t>FLOWS] += count_equal(moved, 1, moved, lanes)
    block.tally[<Py_ssize_t>CAPPED] += count_equal(capped, 1, moved, lanes)


cdef inline void note_gain(Block* block, double* gain) noexcept nogil:
    cdef double* best = block.tally + <Py_ssize_t>LARGEST_GAIN
    best[0] = max(best[0], largest(gain, block.live, block.lanes))


cdef inline void challenge(
    Row best, Row winner, Input gain, double move, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    cdef double old
    for a in range(whole(lanes)):
        old = winner[a]
        winner[a] = choose(gain[a] > best[a], move, old)
        best[a] = max(best[a], gain[a])


cdef inline void challenge_together(
    Row winner, Input best, Input gain, double move, Py_ssize_t half
) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(half):
        if gain[a] > best[a] and gain[half + a] > best[half + a]:
            winner[a] = winner[half + a] = move


cdef inline void mark_equal(
    Row out, Input values, double target, Input live, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(whole(lanes)):
        out[a] = live[a] * (1.0 if values[a] == target else 0.0)


cdef enum:
    BEST_GAIN, WINNER, TAKEN, CHOICE_ROWS


@cython.final
cdef class Choice(Operation):
    cdef Utility utility
    cdef Pairing pairing
    cdef void** moves  # a paired move comes last
    cdef Py_ssize_t count
    cdef bint competing, dry
    cdef list memory

    def __init__(self, Utility utility, list moves, Pairing pairing, bint competing):
        cdef Move move
        self.utility, self.pairing, self.competing = utility, pairing, competing
        self.memory = []
        self.moves, self.count = borrow_all(self.memory, moves), len(moves)
        self.work_rows = CHOICE_ROWS
        for move in moves:
            self.work_rows += move.work_rows
            self.in_place = move.in_place and not competing

    cdef int apply(self, Walker walker, Step* step) except -1 nogil:
        self.pairing.redraw(step.number)
        return self.meet(walker, self.pairing, False, step.observe)

    cdef int meet(self, Walker walker, Pairing pairing, bint dry, bint observe) except -1 nogil:
        """A dry meeting only notes the gains."""
        cdef Py_ssize_t k
        self.utility.refresh()
        for k in range(self.count):
            (<Move>self.moves[k]).prepare(walker.state)
        self.dry = dry
        walker.walk(self, pairing, not dry, observe)
        return 0

    cdef inline bint is_open(self, Py_ssize_t move, Block* block) noexcept nogil:
        return block.half or not (<Move>self.moves[move]).paired

    cdef void visit(self, Block* block) noexcept nogil:
        cdef double* first = row(block.work, CHOICE_ROWS)
        cdef double* work = first
        cdef Py_ssize_t k
        if not self.is_open(0, block):
            return
        self.utility.weigh(block)
        for k in range(self.count):
            if self.is_open(k, block):
                (<Move>self.moves[k]).propose(block, work, self.competing or block.tally != NULL)
                if block.tally != NULL:
                    note_gain(block, work)
            work = row(work, (<Move>self.moves[k]).work_rows)
        if self.dry:
            return
        if self.competing:
            self.commit_best(block, first)
        else:
            (<Move>self.moves[0]).commit(block, first, block.live)

    cdef void visit_pair(self, Block* block, Couple couple, Couple ahead) noexcept nogil:
        (<Move>self.moves[0]).meet_in_place(block, couple, ahead, self.dry)

    cdef void commit_best(self, Block* block, double* first) noexcept nogil:
        cdef double* best = row(block.work, BEST_GAIN)
        cdef double* winner = row(block.work, WINNER)
        cdef double* taken = row(block.work, TAKEN)
        cdef double* work = first
        cdef Py_ssize_t k
        fill(best, 0, block.lanes)
        fill(winner, -1, block.lanes)
        for k in range(self.count):
            if (<Move>self.moves[k]).paired:
                challenge_together(winner, best, work, k, block.half)
            else:
                challenge(best, winner, work, k, block.lanes)
            work = row(work, (<Move>self.moves[k]).work_rows)
        work = first
        for k in range(self.count):
            if self.is_open(k, block):
                mark_equal(taken, winner, k, block.live, block.lanes)
                (<Move>self.moves[k]).commit(block, work, taken)
            work = row(work, (<Move>self.moves[k]).work_rows)
