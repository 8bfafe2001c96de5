# The user's compiled function: for every agent, every pair of a matching, or every agent and peer.


cdef inline void prepare_function(
    Operation operation, Compiled function, Walker walker, Step* step
) noexcept nogil:
    if operation.totals is not None:
        operation.write_means(walker, function.numbers(MEAN_HOLDING, walker.state.products))
    function.prepare(walker.state, step.number, step.draws)


cdef class Rule(Operation):
    cdef Compiled function

    def __init__(self, Compiled function):
        self.function, self.totals = function, Totals() if function.needs.reads_mean else None
        function.describe(self)
        self.max_bits_per_step, self.columns = 0 if self.read_only else 12, function.needs.columns

    cdef void prepare(self, Walker walker, Step* step) noexcept nogil:
        prepare_function(self, self.function, walker, step)

    cdef void visit(self, Block* block) noexcept nogil:
        self.function.run(block, False)


cpdef enum:
    MOST_TRADES = 16  # of a pair in one step


cdef struct Trade:
    # As _compiler/trades.py writes it: each pair's first, and then room for all of each pair's.
    int64_t buyer            # its position in the population
    int64_t bought, paid     # the products
    double amount, payment   # in the user's units


@cython.final
cdef class PairRule(Rule):
    cdef Pairing pairing

    def __init__(self, Compiled function, Pairing pairing):
        Rule.__init__(self, function)
        self.pairing = pairing

    cdef int attach(self, Walker walker) except -1:
        self.pairing.use_pool(walker.pool)
        return Operation.attach(self, walker)

    cdef int apply(self, Walker walker, Step* step) except -1 nogil:
        self.prepare(walker, step)
        self.pairing.redraw(step.draws)
        walker.walk(self, self.pairing, is_last=True)
        walker.shared.number += MOST_TRADES  # in the log, a pair's later trades count as walks
        return 0

    cdef void visit(self, Block* block) noexcept nogil:
        cdef Py_ssize_t a, k
        cdef Trade trade
        cdef uint32_t seller
        cdef const int64_t* counts = <int64_t*>row(block.work, TRADE_COUNT_ROW)
        cdef const Trade* trades = <Trade*>row(block.work, RULE_ROWS)
        if block.half:
            self.function.run(block, True)
        if block.half and self.function.needs.trades and block.tally != NULL:
            for a in range(block.count):
                for k in range(counts[a]):
                    trade = trades[MOST_PAIRS + a * MOST_TRADES + k if k else a]
                    seller = block.ids[a] ^ block.ids[block.half + a] ^ trade.buyer
                    count_trade(block, block.walk.number + k, trade, seller)


cdef void count_trade(Block* block, int32_t number, Trade trade, uint32_t seller) noexcept nogil:
    """Count a user's trade as a barter. `number` is its place in the step, as for a walk."""
    cdef double amount = shifted(trade.amount, -block.walk.units[trade.bought])
    cdef double payment = shifted(trade.payment, -block.walk.units[trade.paid])
    cdef LoggedBarter* logged = NULL
    tally_barters(block.tally, 1, capped=0, roundoff=0)
    tally_products(block.tally, trade.bought, trade.paid, block.products, 1)
    if block.flows != NULL and min(trade.amount, trade.payment) > 1e-300:
        add_barter_flows(block, trade.bought, trade.paid, amount, payment,
                         log_ratio(trade.payment, trade.amount, 0))
    elif block.flows != NULL:  # a gift has no price
        block.flows[<Py_ssize_t>BARTERED * block.products + trade.bought] += amount
        block.flows[<Py_ssize_t>BARTERED * block.products + trade.paid] += payment
    if block.tally.log != NULL:
        logged = claim_log_space(block.tally.log, 1)
    if logged != NULL:
        logged[0] = LoggedBarter(block.walk.step, number, trade.buyer, seller, trade.bought,
                                 trade.paid, trade.amount, trade.payment)


@cython.final
cdef class PeerRule(Rule):
    """Its function reads the peers from a snapshot of any column that it also writes."""

    cdef Peers peers

    def __init__(self, Compiled function, Peers peers):
        Rule.__init__(self, function)
        self.peers, self.long_rows = peers, 0

    cdef int apply(self, Walker walker, Step* step) except -1 nogil:
        self.prepare(walker, step)
        self.peers.redraw(step.draws)
        walker.walk(self, <Pairing>self.agents(walker), is_last=True)
        return 0

    cdef void visit(self, Block* block) noexcept nogil:
        cdef int32_t[MOST_LANES] peers
        cdef int64_t* sits_out = <int64_t*>row(block.work, FAULT_ROW)
        cdef Py_ssize_t a
        self.peers.write_peers(block, peers)
        for a in range(in_tiles(block.lanes)):
            sits_out[a], peers[a] = peers[a] < 0, max(peers[a], 0)
        if self.function.needs.writes_records:
            self.function.check_users_units(block)
        self.function.run_from(block, 0, 0, <uint32_t*>peers)
