# Trade at a fixed rate M (proposition 1). The agent buys J (g_asset - M g_cash) of the asset,
# where J = n_asset^2 / C, and C is its curvature along its own rate: r = (1, -w_asset / w_cash).

cdef enum:
    # A trade's rows, after the first, which holds the gains. Demand is intercept - M slope.
    DEMAND_INTERCEPT = 1     # J g_asset
    DEMAND_SLOPE             # J g_cash
    OWN_CURVATURE            # C
    OWN_RATE                 # two rows: r
    PURCHASE = OWN_RATE + 2  # of the asset, after the cap
    TRADE_CAPPED             # 1 where the cap cut it
    TRADE_ROWS               # TradeAtRate has the price there, and then the rows of a search


cdef inline void curvature_at_own_rate(
    Row curvature, Row r, Input own_w, Input w, Input ces, Input nu, Py_ssize_t asset,
    Py_ssize_t cash, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a, i, j
    for a in range(in_tiles(lanes)):
        i, j = asset * PITCH + a, cash * PITCH + a
        r[a] = -own_w[i] / own_w[j]
        curvature[a] = curvature_of_two(1, r[a], w[i], w[j], ces[i], ces[j], nu[a])


cdef void own_curvature(
    Block* block, double* work, const Py_ssize_t* pair, double* w
) noexcept nogil:
    """Fill C, and the cash's r. `pair` is the asset and the cash."""
    cdef double* r = row(work, OWN_RATE)
    if has_built_in_index(block):
        curvature_at_own_rate(row(work, OWN_CURVATURE), row(r, 1), w, block.w, block.ces, block.nu,
                              pair[0], pair[1], block.lanes)
        return
    fill(r, 1, block.lanes)
    quotient_of(row(r, 1), -1, row(w, pair[0]), row(w, pair[1]), block.lanes)
    curvature_along(block, row(work, OWN_CURVATURE), pair, r, 2)


cdef inline void demand_line(
    Row intercept, Row slope, Input curvature, Input asset, Input cash, Input w_asset,
    Input w_cash, Input live, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    cdef double per_weight
    for a in range(in_tiles(lanes)):
        per_weight = live[a] * asset[a] / (curvature[a] * cash[a])
        per_weight = per_weight if curvature[a] > 0 else 0.0
        intercept[a] = per_weight * (w_asset[a] * cash[a])
        slope[a] = per_weight * (w_cash[a] * asset[a])


cdef inline void quote(
    Block* block, double* work, const Py_ssize_t* pair, double* w
) noexcept nogil:
    """Fill the demand lines, once C is there."""
    demand_line(row(work, DEMAND_INTERCEPT), row(work, DEMAND_SLOPE), row(work, OWN_CURVATURE),
                row(block.n, pair[0]), row(block.n, pair[1]),
                row(w, pair[0]), row(w, pair[1]), block.live, block.lanes)


cdef inline void trade_gain(
    Row gain, Input intercept, Input slope, Input curvature, Input asset, Input price,
    Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    cdef double share
    for a in range(in_tiles(lanes)):
        share = (intercept[a] - price[a] * slope[a]) / asset[a]
        gain[a] = 0.5 * share * (share * fabs(curvature[a]))


cdef struct Order:
    double amount  # of the asset, negative for a sale
    bint capped    # whether the cap cut it


cdef inline Order size_order(
    double intercept, double slope, double asset, double cash, double price, double per_price,
    double cap
) noexcept nogil:
    cdef double wanted = fma(-price, slope, intercept)
    cdef double amount = min(max(wanted, -cap * asset), cap * cash * per_price)
    return Order(amount, amount != wanted)


cdef inline void size_purchase(
    Row purchase, Row capped, Input intercept, Input slope, Input asset, Input cash, Input price,
    double cap, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    cdef Order order
    for a in range(in_tiles(lanes)):
        order = size_order(intercept[a], slope[a], asset[a], cash[a], price[a], 1 / price[a], cap)
        purchase[a], capped[a] = order.amount, 1.0 if order.capped else 0.0


cdef inline void settle(
    Row asset, Row cash, Input purchase, Input price, Input taken, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        asset[a] += taken[a] * purchase[a]
        cash[a] = fma(-taken[a] * purchase[a], price[a], cash[a])


cdef void complete_purchase(
    Block* block, double* work, const Py_ssize_t* pair, double* price, double* taken
) noexcept nogil:
    cdef double* purchase = row(work, PURCHASE)
    settle(row(block.n, pair[0]), row(block.n, pair[1]), purchase, price, taken, block.lanes)
    if block.tally != NULL:
        mark_flows(block.spare, purchase, taken, block.lanes)
        count_flows(block, block.spare, row(work, TRADE_CAPPED), block.lanes)


cdef inline void rescale_price(
    Row price, double root, double rest, Py_ssize_t lanes
) noexcept nogil:
    """Multiply by two factors, as one could overflow, and keep the result in range."""
    cdef Py_ssize_t a
    cdef double limit = 2.0 ** 400
    for a in range(in_tiles(lanes)):
        price[a] = min(max(price[a] * root * rest, 1 / limit), limit)


@cython.final
cdef class TradeAtRate(Choice):
    cdef Py_ssize_t[2] pair  # the asset and the cash
    cdef Parameter price
    cdef double[2] units     # two factors that turn the user's price into the stored one
    cdef double cap
    cdef bint exact
    cdef list memory

    def __init__(self, Py_ssize_t asset, Py_ssize_t cash, price, double cap, bint exact):
        self.memory = []
        self.pair[0], self.pair[1], self.price = asset, cash, parameter(self.memory, price)
        self.cap, self.exact, self.work_rows = cap, exact, TRADE_ROWS + 1 + <int>RAY_ROWS

    cdef void prepare(self, State state) noexcept nogil:
        cdef int64_t shift = state.rate_shift(self.pair[1], self.pair[0])
        self.units[0], self.units[1] = shifted(1, shift // 2), shifted(1, shift - shift // 2)

    cdef void propose(self, Block* block, double* work, bint want_gain) noexcept nogil:
        cdef double* price = row(work, TRADE_ROWS)
        cdef double* asset = row(block.n, self.pair[0])
        cdef double* intercept = row(work, DEMAND_INTERCEPT)
        cdef double* slope = row(work, DEMAND_SLOPE)
        load(price, self.price, block)
        rescale_price(price, self.units[0], self.units[1], block.lanes)
        if self.exact:
            self.solve(block, work, price, want_gain)
            return
        own_curvature(block, work, self.pair, block.w)
        quote(block, work, self.pair, block.w)
        size_purchase(row(work, PURCHASE), row(work, TRADE_CAPPED), intercept, slope,
                      asset, row(block.n, self.pair[1]), price, self.cap, block.lanes)
        if want_gain:
            trade_gain(work, intercept, slope, row(work, OWN_CURVATURE), asset, price,
                       block.lanes)

    cdef void solve(self, Block* block, double* work, double* price, bint want_gain) noexcept nogil:
        """Find the exact purchases."""
        cdef double* asset = row(block.n, self.pair[0])
        cdef double* r = row(work, OWN_RATE + 1)
        cdef double* share = row(work, PURCHASE)
        fill(row(work, TRADE_CAPPED), 0, block.lanes)
        quotient_of(r, -1, asset, row(block.n, self.pair[1]), block.lanes)
        multiply(r, price, block.lanes)
        if self.utility.is_users or has_unlike_kinds(block, self.pair):
            search_swaps(block, self.utility, Rays(2, &self.pair[0], row(work, OWN_RATE)), share,
                         work, row(work, TRADE_ROWS + 1))
        else:
            best_swaps(block, self.pair[0], self.pair[1], r, share, work, want_gain)
        multiply(share, asset, block.lanes)

    cdef void commit(self, Block* block, double* work, double* taken) noexcept nogil:
        adopt_own_rates(block, block.w, taken)
        complete_purchase(block, work, self.pair, row(work, TRADE_ROWS), taken)
