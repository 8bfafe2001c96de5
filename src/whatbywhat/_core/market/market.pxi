# The market maker (proposition 4). One walk sets beliefs and sums the demand lines,
# intercept - M slope; the close is halfway from the last one to the price that would clear them.
# Another walk trades. A maker with a finite inventory walks once more between, to ration.
# Where nobody needs the sums of the orders, the trades wait for the next walk.


cdef struct Ledger:
    # What a maker keeps from step to step, in the user's units. market.py lists the same names.
    double close_mantissa  # the last close is this
    double close_exponent  # times 2 to this power
    double last_return     # the log of the last two closes' ratio
    double asset_stock     # of a finite maker
    double cash_stock      # likewise


cdef enum Phase:
    # What a walk does; one may do two of them.
    BELIEVE = 1  # set the agents' prices from their beliefs
    QUOTE = 2    # sum their demand lines
    ORDER = 4    # size their orders at the close
    SETTLE = 8   # carry the orders out

cdef enum:
    # The sums: two of a walk that quotes, and three of one that orders.
    INTERCEPT_SUM, SLOPE_SUM, BUYS, SELLS, ASSET_HELD, MARKET_SUMS

cdef enum:
    # The market's rows follow a trade's.
    EXPECTED = TRADE_ROWS  # the price that each agent believes in, or 0 for its own
    RISK                   # that belief's relative deviation
    PRICE                  # the market's, in every lane
    MARKET_ROWS            # then the belief's rows, or P of weights


cdef inline void split_orders(Row buys, Row sells, Input order, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        buys[a], sells[a] = max(order[a], 0.0), max(-order[a], 0.0)


cdef inline void ration(Row order, double buyers, double sellers, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        order[a] *= buyers if order[a] > 0 else sellers


cdef inline void reprice_others(
    Row price, Input cash_price, Input expected, Py_ssize_t lanes
) noexcept nogil:
    """Where the asset is product 0, a new belief in it moves every price but that of cash."""
    cdef Py_ssize_t a
    cdef double old, new
    for a in range(in_tiles(lanes)):
        old, new = price[a], price[a] / cash_price[a] / expected[a]
        price[a] = choose(expected[a] != 0, new, old)


cdef inline void reprice_cash(Row price, Input expected, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    cdef double old, new
    for a in range(in_tiles(lanes)):
        old, new = price[a], 1 / expected[a]
        price[a] = choose(expected[a] != 0, new, old)


cdef void apply_beliefs(Block* block, const Py_ssize_t* pair, double* expected) noexcept nogil:
    """Set p_asset / p_cash where `expected` is not 0, and keep all other prices in cash."""
    cdef Py_ssize_t k, lanes = block.lanes
    cdef double* cash_price = row(block.p, pair[1])
    if pair[0] == 0:
        for k in range(1, block.products):
            if k != pair[1]:
                reprice_others(row(block.p, k), cash_price, expected, lanes)
        reprice_cash(cash_price, expected, lanes)
    elif pair[1] == 0:
        copy_where(row(block.p, pair[0]), expected, expected, lanes)
    else:
        product_of(block.spare, expected, cash_price, lanes)
        copy_where(row(block.p, pair[0]), block.spare, expected, lanes)


cdef inline void fill_orders(
    Row asset, Row cash, Input intercept, Input slope, double price, double cap, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    cdef double amount, per_price = 1 / price
    for a in range(in_tiles(lanes)):
        amount = size_order(intercept[a], slope[a], asset[a], cash[a], price, per_price, cap).amount
        asset[a] += amount
        cash[a] = fma(-amount, price, cash[a])


@cython.final
cdef class Settlement(Visitor):
    """Fills all orders at the close, and counts nothing."""

    cdef Py_ssize_t asset, cash
    cdef double price, cap
    cdef const double[:, ::1] lines

    def __init__(self, Py_ssize_t asset, Py_ssize_t cash, lines, double cap):
        self.asset, self.cash, self.lines, self.cap = asset, cash, lines, cap

    cdef void visit(self, Block* block) noexcept nogil:
        load_by_agent(block.spare, &self.lines[0, 0], block)
        load_by_agent(row(block.spare, 1), &self.lines[1, 0], block)
        fill_orders(row(block.n, self.asset), row(block.n, self.cash), block.spare,
                    row(block.spare, 1), self.price, self.cap, block.lanes)


@cython.final
cdef class MarketMaker(Operation):
    cdef Utility utility
    cdef Belief belief
    cdef Settlement settlement
    cdef Py_ssize_t[2] pair  # the asset and the cash
    cdef Ledger* ledger
    cdef double cap
    cdef double price                          # in stored units: the last close, then the new one
    cdef double buyers_served, sellers_served  # the shares of the orders that are filled
    cdef double volume_share, profit           # of the last measured step
    cdef bint finite                           # the maker's stocks are
    cdef int phase
    cdef double[:, ::1] lines  # every agent's demand intercept, and every agent's slope
    cdef list memory

    def __init__(
        self, Utility utility, Belief belief, Py_ssize_t asset, Py_ssize_t cash,
        Py_ssize_t products, double[::1] ledger, lines, bint finite, double cap
    ):
        self.utility, self.belief, self.lines = utility, belief, lines
        self.settlement = Settlement(asset, cash, lines, cap)
        self.ledger, self.memory = <Ledger*>&ledger[0], [ledger]
        self.pair[0], self.pair[1], self.finite, self.cap = asset, cash, finite, cap
        self.work_rows, self.sum_count = MARKET_ROWS + max(products, belief.work_rows), MARKET_SUMS

    cdef inline void walk(self, Walker walker, int phase, bint is_last) noexcept nogil:
        self.phase, self.read_only = phase, phase == ORDER
        walker.walk(self, <Pairing>self.agents(walker), is_last)
        if phase & BELIEVE:
            self.belief.conclude(walker.chunks)

    cdef int apply(self, Walker walker, Step* step) except -1 nogil:
        cdef Ledger* ledger = self.ledger
        cdef int64_t shift = walker.state.rate_shift(self.pair[1], self.pair[0])
        cdef double last = shifted(ledger.close_mantissa, <int64_t>ledger.close_exponent + shift)
        self.price = last
        self.belief.prepare(Quote(last, ledger.last_return, shift), step.draws)
        if self.utility.is_tabulated:
            self.walk(walker, BELIEVE, is_last=False)
            walker.raise_if_failed()
            self.utility.refresh()
            self.walk(walker, QUOTE, is_last=False)
        else:
            self.walk(walker, BELIEVE | QUOTE, is_last=False)
        walker.raise_if_failed()
        if walker.total(SLOPE_SUM) != 0:
            self.price = (last + walker.total(INTERCEPT_SUM) / walker.total(SLOPE_SUM)) / 2
        if not 0 < self.price < INFINITY:
            require_in_range(self.pair[0])
        self.buyers_served = self.sellers_served = 1
        if self.finite:
            self.walk(walker, ORDER, is_last=False)
            self.set_rations(walker.state, walker.total(BUYS), walker.total(SELLS))
        if self.finite or step.measured or not self.waits:
            self.walk(walker, ORDER | SETTLE, is_last=True)
        else:
            self.settlement.price = self.price  # the walk above left nothing waiting
            self.settlement.stage = self.stage
            walker.let_wait(self.settlement)
        self.keep_books(walker, last, shift, step.measured)
        return 0

    cdef void set_rations(self, State state, double buys, double sells) noexcept nogil:
        """The maker nets the two sides, and covers the difference as far as its stock goes."""
        cdef double assets = shifted(self.ledger.asset_stock, -state.unit[self.pair[0]])
        cdef double cash = shifted(self.ledger.cash_stock, -state.unit[self.pair[1]])
        if buys > sells + assets:
            self.buyers_served = (sells + assets) / buys
        elif sells > buys + cash / self.price:
            self.sellers_served = (buys + cash / self.price) / sells

    cdef void keep_books(
        self, Walker walker, double last, int64_t shift, bint measured
    ) noexcept nogil:
        """Enter the step's close and trades in the ledger."""
        cdef Ledger* ledger = self.ledger
        cdef int64_t exponent = exponent_of(bits(self.price))
        cdef int64_t asset_unit = walker.state.unit[self.pair[0]]
        cdef int64_t cash_unit = walker.state.unit[self.pair[1]]
        cdef double buys = walker.total(BUYS), sells = walker.total(SELLS), sold = buys - sells
        ledger.close_mantissa = shifted(self.price, -exponent)
        ledger.close_exponent = exponent - shift
        ledger.last_return = log_ratio(self.price, last, 0)
        if self.finite:
            ledger.asset_stock = max(0.0, ledger.asset_stock - shifted(sold, asset_unit))
            ledger.cash_stock = max(0.0, ledger.cash_stock + shifted(sold * self.price, cash_unit))
        if measured:
            self.volume_share = (buys + sells) / walker.total(ASSET_HELD) if buys + sells else 0
            self.profit = shifted(sold * (self.price - last), cash_unit) + 0.0  # never -0

    cdef void visit(self, Block* block) noexcept nogil:
        if self.phase & BELIEVE:
            fill(row(block.work, RISK), 0, block.lanes)
            self.belief.expect(block, block.live, row(block.work, EXPECTED),
                               row(block.work, RISK), row(block.work, MARKET_ROWS))
            apply_beliefs(block, self.pair, row(block.work, EXPECTED))
            if self.phase == BELIEVE:
                store_by_agent(&self.lines[0, 0], row(block.work, EXPECTED), block)
        elif self.phase == QUOTE:
            load_by_agent(row(block.work, EXPECTED), &self.lines[0, 0], block)
        if self.phase & QUOTE:
            self.collect_quotes(block, block.work)
        if self.phase & ORDER:
            self.take_orders(block, block.work)

    cdef void collect_quotes(self, Block* block, double* work) noexcept nogil:
        cdef double* intercept = row(work, DEMAND_INTERCEPT)
        cdef double* slope = row(work, DEMAND_SLOPE)
        cdef double* keeps_own = row(block.spare, 1)
        prefetch_by_agent(&self.lines[0, 0], block)
        self.utility.compute_derivatives(block)
        prefetch_by_agent(&self.lines[1, 0], block)
        cdef double* w = block.w
        if self.belief.risky:
            w = row(work, MARKET_ROWS)
            risky_curvature(block, work, self.pair, row(work, RISK), w)
        else:
            own_curvature(block, work, self.pair, w)
        quote(block, work, self.pair, w)
        block.sums[INTERCEPT_SUM] += dot(intercept, block.live, block.lanes)
        block.sums[SLOPE_SUM] += dot(slope, block.live, block.lanes)
        store_by_agent(&self.lines[0, 0], intercept, block)
        store_by_agent(&self.lines[1, 0], slope, block)
        if block.tally != NULL:
            fill(row(work, PRICE), self.price, block.lanes)
            trade_gain(work, intercept, slope, row(work, OWN_CURVATURE),
                       row(block.n, self.pair[0]), row(work, PRICE), block.lanes)
            note_gain(block, work)
        if self.belief.keeps_own:
            mark_equal(keeps_own, row(work, EXPECTED), 0, block.live, block.lanes)
            adopt_own_rates(block, w, keeps_own)

    cdef void take_orders(self, Block* block, double* work) noexcept nogil:
        cdef double* intercept = row(work, DEMAND_INTERCEPT)
        cdef double* slope = row(work, DEMAND_SLOPE)
        cdef double* order = row(work, PURCHASE)
        cdef double* price = row(work, PRICE)
        cdef double* asset = row(block.n, self.pair[0])
        cdef double* buys = block.spare
        cdef double* sells = row(block.spare, 1)
        load_by_agent(intercept, &self.lines[0, 0], block)
        load_by_agent(slope, &self.lines[1, 0], block)
        fill(price, self.price, block.lanes)
        size_purchase(order, row(work, TRADE_CAPPED), intercept, slope, asset,
                      row(block.n, self.pair[1]), price, self.cap, block.lanes)
        if self.finite:
            ration(order, self.buyers_served, self.sellers_served, block.lanes)
        if self.phase & SETTLE:
            complete_purchase(block, work, self.pair, price, block.live)
        if self.finite or block.tally != NULL:
            split_orders(buys, sells, order, block.lanes)
            block.sums[BUYS] += dot(buys, block.live, block.lanes)
            block.sums[SELLS] += dot(sells, block.live, block.lanes)
            block.sums[ASSET_HELD] += dot(asset, block.live, block.lanes)


@cython.final
cdef class MarketReport(Measure):
    """A maker's columns of the history, in the order in which market.py declares them."""

    cdef MarketMaker maker

    def __init__(self, MarketMaker maker):
        self.maker = maker

    cdef void begin_step(self) noexcept nogil:
        self.maker.volume_share = self.maker.profit = 0  # for a step in which it is closed

    cdef int write(self, Walker walker, const Tally* tally, double* out) except -1 nogil:
        cdef const Ledger* ledger = self.maker.ledger
        out[0] = shifted(ledger.close_mantissa, <int64_t>ledger.close_exponent)
        out[1] = log_ratio(ledger.close_mantissa, 1, ledger.close_exponent)
        out[2], out[3] = self.maker.volume_share, self.maker.profit
        if self.maker.finite:
            out[4], out[5] = ledger.asset_stock, ledger.cash_stock
        return 0
