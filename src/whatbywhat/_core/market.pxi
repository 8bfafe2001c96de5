# The market maker (proposition 4). One walk sets beliefs and sums the demand lines
# want - M wary; the close is halfway from the last one to the price that would clear them.
# Another walk trades. A maker with a finite inventory walks once more between, to ration.

cpdef enum Ledger:
    # The maker's state. Its close, for the user, is MANTISSA 2^EXPONENT.
    MANTISSA, EXPONENT, LAST_RETURN, ASSET_STOCK, CASH_STOCK, LEDGER

cpdef enum MarketColumn:
    CLOSE, LOG_CLOSE, VOLUME_SHARE, PROFIT, MAKER_ASSET, MAKER_CASH, MARKET_COLUMNS

cdef enum Phase:
    BELIEVE = 1
    QUOTE = 2
    ORDER = 4
    SETTLE = 8

cdef enum:
    WANT_SUM = 0  # after QUOTE
    WARY_SUM = 1
    BUYS = 0      # after ORDER
    SELLS = 1
    HELD = 2

cdef enum:
    EXPECTED = TRADE_ROWS, RISK, STANDING, MARKET_ROWS  # then the belief's rows, or P of weights


cdef inline void split_orders(Row buys, Row sells, Input order, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(whole(lanes)):
        buys[a], sells[a] = max(order[a], 0.0), max(-order[a], 0.0)


cdef inline void ration(Row order, double buyers, double sellers, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(whole(lanes)):
        order[a] *= buyers if order[a] > 0 else sellers


cdef inline void reprice_others(
    Row price, Input cash_price, Input expected, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    cdef double old, new
    for a in range(whole(lanes)):
        old, new = price[a], price[a] / cash_price[a] / expected[a]
        price[a] = choose(expected[a] != 0, new, old)


cdef inline void reprice_cash(Row price, Input expected, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    cdef double old, new
    for a in range(whole(lanes)):
        old, new = price[a], 1 / expected[a]
        price[a] = choose(expected[a] != 0, new, old)


cdef void believe(Block* block, const Py_ssize_t* pair, double* expected) noexcept nogil:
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


@cython.final
cdef class MarketMaker(Operation):
    cdef Utility utility
    cdef Belief belief
    cdef Py_ssize_t[2] pair
    cdef double[::1] ledger
    cdef double cap, price, buyers_served, sellers_served
    cdef bint finite
    cdef int phase
    cdef double[:, ::1] lines  # every agent's want, and every agent's wary

    def __init__(
        self, Utility utility, Belief belief, Py_ssize_t asset, Py_ssize_t cash,
        Py_ssize_t products, ledger, lines, bint finite, double cap
    ):
        self.utility, self.belief, self.ledger, self.lines = utility, belief, ledger, lines
        self.pair[0], self.pair[1], self.finite, self.cap = asset, cash, finite, cap
        self.work_rows, self.sum_count = MARKET_ROWS + max(products, belief.work_rows), 3

    cdef inline void walk(self, Walker walker, int phase, bint observe) noexcept nogil:
        self.phase = phase
        walker.walk(self, walker.everyone, phase != ORDER, observe)

    cdef int apply(self, Walker walker, Step* step) except -1 nogil:
        cdef double* ledger = &self.ledger[0]
        cdef int64_t shift = walker.state.rate_shift(self.pair[1], self.pair[0])
        cdef double last = shifted(ledger[<int>MANTISSA], <int64_t>ledger[<int>EXPONENT] + shift)
        self.price = last
        self.belief.prepare(Quote(last, ledger[<int>LAST_RETURN], shift), step.number)
        if self.utility.dense:
            self.walk(walker, BELIEVE, False)
            self.utility.refresh()
            self.walk(walker, QUOTE, False)
        else:
            self.walk(walker, BELIEVE | QUOTE, False)
        if walker.total(WARY_SUM) != 0:
            self.price = (last + walker.total(WANT_SUM) / walker.total(WARY_SUM)) / 2
        if not 0 < self.price < INFINITY:
            with gil:
                raise OutOfRange(self.pair[0])
        self.buyers_served = self.sellers_served = 1
        if self.finite:
            self.walk(walker, ORDER, False)
            self.set_rations(walker.state, walker.total(BUYS), walker.total(SELLS))
        self.walk(walker, ORDER | SETTLE, step.observe)
        self.keep_books(walker, last, shift, step.out)
        return 0

    cdef void set_rations(self, State state, double buys, double sells) noexcept nogil:
        """The maker nets the two sides, and covers the difference as far as its stock goes."""
        cdef double assets = shifted(self.ledger[<int>ASSET_STOCK], -state.unit[self.pair[0]])
        cdef double cash = shifted(self.ledger[<int>CASH_STOCK], -state.unit[self.pair[1]])
        if buys > sells + assets:
            self.buyers_served = (sells + assets) / buys
        elif sells > buys + cash / self.price:
            self.sellers_served = (buys + cash / self.price) / sells

    cdef void keep_books(
        self, Walker walker, double last, int64_t shift, double* out
    ) noexcept nogil:
        cdef double* ledger = &self.ledger[0]
        cdef int64_t exponent = exponent_of(bits(self.price))
        cdef int64_t asset_unit = walker.state.unit[self.pair[0]]
        cdef int64_t cash_unit = walker.state.unit[self.pair[1]]
        cdef double buys = walker.total(BUYS), sells = walker.total(SELLS), sold = buys - sells
        ledger[<int>MANTISSA] = shifted(self.price, -exponent)
        ledger[<int>EXPONENT] = exponent - shift
        ledger[<int>LAST_RETURN] = log_ratio(self.price, last, 0)
        if self.finite:
            ledger[<int>ASSET_STOCK] = max(
                0.0, ledger[<int>ASSET_STOCK] - shifted(sold, asset_unit))
            ledger[<int>CASH_STOCK] = max(
                0.0, ledger[<int>CASH_STOCK] + shifted(sold * self.price, cash_unit))
        if out != NULL:
            out[self.column + <int>VOLUME_SHARE] = (buys + sells) / walker.total(HELD)
            out[self.column + <int>PROFIT] = shifted(sold * (self.price - last), cash_unit)

    cdef void describe(self, Walker walker, double* out) noexcept nogil:
        cdef double* ledger = &self.ledger[0]
        out += self.column
        out[<int>CLOSE] = shifted(ledger[<int>MANTISSA], <int64_t>ledger[<int>EXPONENT])
        out[<int>LOG_CLOSE] = log_ratio(ledger[<int>MANTISSA], 1, ledger[<int>EXPONENT])
        out[<int>MAKER_ASSET] = ledger[<int>ASSET_STOCK]
        out[<int>MAKER_CASH] = ledger[<int>CASH_STOCK]

    cdef void visit(self, Block* block) noexcept nogil:
        if self.phase & BELIEVE:
            fill(row(block.work, RISK), 0, block.lanes)
            self.belief.expect(block, row(block.work, EXPECTED),
                               row(block.work, RISK), row(block.work, MARKET_ROWS))
            believe(block, self.pair, row(block.work, EXPECTED))
            if self.phase == BELIEVE:
                store_run(&self.lines[0, 0], row(block.work, EXPECTED), block)
        elif self.phase == QUOTE:
            load_run(row(block.work, EXPECTED), &self.lines[0, 0], block)
        if self.phase & QUOTE:
            self.collect_quotes(block, block.work)
        if self.phase & ORDER:
            self.take_orders(block, block.work)

    cdef void collect_quotes(self, Block* block, double* work) noexcept nogil:
        cdef double* w = block.w
        cdef double* want = row(work, WANT)
        cdef double* wary = row(work, WARY)
        cdef double* standing = row(work, STANDING)
        self.utility.weigh(block)
        if self.belief.risky:
            w = row(work, MARKET_ROWS)
            risky_curvature(block, work, self.pair, row(work, RISK), w)
        else:
            own_curvature(block, work, self.pair, w)
        quote(block, work, self.pair, w)
        block.sums[WANT_SUM] += dot(want, block.live, block.lanes)
        block.sums[WARY_SUM] += dot(wary, block.live, block.lanes)
        store_run(&self.lines[0, 0], want, block)
        store_run(&self.lines[1, 0], wary, block)
        if block.tally != NULL:
            fill(standing, self.price, block.lanes)
            trade_gain(work, want, wary, row(work, QUOTE_CURVE),
                       row(block.n, self.pair[0]), standing, block.lanes)
            note_gain(block, work)
        if self.belief.keeps_own:
            mark_equal(standing, row(work, EXPECTED), 0, block.live, block.lanes)
            adopt_own_rates(block, w, standing)

    cdef void take_orders(self, Block* block, double* work) noexcept nogil:
        cdef double* want = row(work, WANT)
        cdef double* wary = row(work, WARY)
        cdef double* order = row(work, PURCHASE)
        cdef double* price = row(work, STANDING)
        cdef double* asset = row(block.n, self.pair[0])
        load_run(want, &self.lines[0, 0], block)
        load_run(wary, &self.lines[1, 0], block)
        fill(price, self.price, block.lanes)
        size_purchase(order, row(work, TRADE_CAPPED), want, wary, asset,
                      row(block.n, self.pair[1]), price, self.cap, block.lanes)
        if self.finite:
            ration(order, self.buyers_served, self.sellers_served, block.lanes)
        if self.phase & SETTLE:
            complete_purchase(block, work, self.pair, price, block.live)
        if self.finite or block.tally != NULL:
            split_orders(want, wary, order, block.lanes)
            block.sums[BUYS] += dot(want, block.live, block.lanes)
            block.sums[SELLS] += dot(wary, block.live, block.lanes)
            block.sums[HELD] += dot(asset, block.live, block.lanes)
