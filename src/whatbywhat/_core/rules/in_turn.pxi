# Functions that are called one at a time, and work on the columns where they lie.


cdef void count_trade_in_turn(
    size_t walker, int64_t buyer, int64_t seller, int64_t bought, int64_t paid, double amount,
    double payment
) noexcept nogil:
    """Compiled code calls this. The log has the trades in the order in which they were made."""
    cdef Block* block = &(<Walker><void*>walker).workspaces[0].block
    if block.tally != NULL:
        count_trade(block, block.walk.number, Trade(buyer, bought, paid, amount, payment), seller)
        block.walk.number += 1


COUNT_TRADE = <size_t>count_trade_in_turn


def count_plain_trade(walker, buyer, seller, bought, paid, amount, payment) -> None:
    count_trade_in_turn(walker, buyer, seller, bought, paid, amount, payment)


cdef class WorldRule(Test):
    """Rules that are waiting for a walk read snapshots of the variables that it sets. As a test, it
    holds if the function returns anything but zero."""

    cdef Compiled function
    cdef double* work
    cdef list memory

    def __init__(self, Compiled function):
        self.function, self.memory = function, []
        self.max_bits_per_step = 12 if self.changes_goods() else 0
        self.work = <double*>allocate(self.memory, function.needs.work_rows * PITCH * 8)
        self.totals = Totals() if function.needs.reads_mean else None

    cdef inline bint changes_goods(self) noexcept nogil:
        return self.function.goods is not None and self.function.goods.are_written

    cdef int apply(self, Walker walker, Step* step) except -1 nogil:
        prepare_function(self, self.function, walker, step)
        if self.function.needs.trades:
            walker.begin_serial_flows()
            self.function.world[<int>WORLD_WALKER] = from_bits(<size_t><void*>walker)
        self.call(walker, step)
        walker.raise_if_failed()
        if self.function.needs.trades and walker.sums_flows:
            walker.join_flows()
        if self.changes_goods():
            self.function.goods.pack(
                walker, self.function.numbers(TO_USER_HOLDING, 0), self.function.failure)
        return walker.raise_if_failed()

    cdef void call(self, Walker walker, Step* step) noexcept nogil:
        cdef uint32_t[TILE] ids
        memset(ids, 0, sizeof(ids))
        self.function.run_lanes(
            &walker.shared, Lanes(NULL, NULL, &ids[0], &ids[0], self.work, PITCH, 1, 0, True, 0))
        self.holds = self.function.needs.results and row(self.work, RULE_ROWS)[0] != 0


@cython.final
cdef class TurnRule(WorldRule):
    """The second list of ids says whose draws a turn gets. That is its agent, unless an agent may
    have several turns."""

    cdef TurnOrder turns
    cdef Failure lacking  # notes an agent without the number that the turns go by
    cdef uint32_t[3][MOST_LANES + ID_SLACK] room  # for this block's agents, the next, and the turns

    def __init__(self, Compiled function, TurnOrder turns, Failure lacking):
        WorldRule.__init__(self, function)
        self.turns, self.lacking = turns, lacking

    cdef void call(self, Walker walker, Step* step) noexcept nogil:
        cdef Py_ssize_t count, start = 0, side = 0, agent = self.turns.redraw(step.draws)
        cdef const uint32_t* ahead = self.turns.ids_from(0, self.room[0])
        cdef const uint32_t* ids
        cdef const uint32_t* drawers
        if agent >= 0:
            self.lacking.note(&walker.shared, step.number, agent, -1, BAD_ATTRIBUTE, 0, NAN)
        while start < self.turns.count and not walker.shared.has_failed:
            count, side, ids, drawers = self.turns.block_size(start), 1 - side, ahead, ahead
            ahead = self.turns.ids_from(start + count, self.room[side])
            self.function.prefetch_agents(ahead, self.turns.block_size(start + count))
            if self.turns.order == RANDOM_ORDER:
                drawers = self.room[2]
                count_from(start, self.room[2], count)
            self.function.run_lanes(&walker.shared, Lanes(
                NULL, NULL, ids, drawers, self.work, PITCH, count, 0, False, 0))
            start += count
