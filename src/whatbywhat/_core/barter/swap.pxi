# The formulas of a barter (proposition 2), free of units, for one pair of agents. With
# G = g + g' summed over the two partners:
#
#   u_k = (g_k - g'_k) / G_k        y_k = 1 / (G_k n_k), and y'_k likewise
#
# The first partner receives q / G_i of i and gives q / G_j of j, where x = u_i - u_j, D is the
# two partners' curvature along r = (y_i, -y_j), q = x / D, and each gains q x / 4.
#
# For a built-in index, D = h_i + h_j + (s_i - s_j)^2 + (s'_i - s'_j)^2, with s = c y, and
# h = (w - nu c) y^2 + the partner's. For CES and Cobb-Douglas the squares come to cross_term x^2,
# and the best pair is the best for h_i + h_j alone.
#
# barter.pxi, narrow_barter.pxi and wide_barter.pxi differ only in how they loop over these.

cdef double ROUNDOFF_GAP = 2.0 ** -48  # an x within 16 roundings of zero is noise

cdef enum:
    # A barter's rows, after the first, which holds the gains.
    BOUGHT = 1       # the product that the first partner receives
    PAID             # and the one that it gives
    GAP              # x
    SWAP_CURVATURE   # D
    AMOUNT           # how much the first partner receives, in stored units
    PAYMENT          # and how much it gives
    BARTER_CAPPED    # 1 where the cap cut the flow
    MOVED            # 1 where a holding changed
    BARTER_ROWS      # then those of the loop at work


cdef struct Comparison:
    double u, h, y, y2  # of one product, as above; y2 is y'


cdef struct Swap:
    double amount  # q
    bint capped    # whether the cap cut it


cdef inline Comparison compare(
    double n, double n2, double w, double w2, double nu, double nu2
) noexcept nogil:
    """nu is 0 for a product outside the agent's CES term."""
    cdef double mine = w * n2, theirs = w2 * n  # g and g', times n n'
    cdef double inverse = 1 / (mine + theirs), y = n2 * inverse, y2 = n * inverse
    cdef double h = fma((1 - nu) * mine, y, (1 - nu2) * theirs * y2) * inverse
    return Comparison((mine - theirs) * inverse, h, y, y2)


cdef inline Swap size_swap(double x, double curvature, double exposure, double cap) noexcept nogil:
    """`exposure` is the largest share of a holding that is given away, per unit of q."""
    cdef bint over = x * exposure > cap * curvature
    return Swap((cap if over else x) / (exposure if over else curvature), over)


cdef inline double swap_gain(double x, double curvature) noexcept nogil:
    """Of each partner, before the cap."""
    return 0.25 * x * x / curvature


cdef inline double flow_of(
    double product, double bought, double paid, double amount, double payment
) noexcept nogil:
    """Into the first partner's holding of a product."""
    cdef double flow = -payment if paid == product else 0.0
    return amount if bought == product else flow


cdef inline void tally_barters(
    Tally* tally, double barters, double capped, double roundoff
) noexcept nogil:
    tally.barters += barters
    tally.flows += barters
    tally.capped_flows += capped
    tally.roundoff_barters += roundoff


cdef inline void tally_products(
    Tally* tally, Py_ssize_t bought, Py_ssize_t paid, Py_ssize_t products, double barters
) noexcept nogil:
    tally.barters_by_product[bought] += barters
    tally.barters_by_product[paid] += barters
    if tally.barters_by_pair != NULL:
        tally.barters_by_pair[bought * products + paid] += barters


cdef inline void add_barter_flows(
    Block* block, Py_ssize_t bought, Py_ssize_t paid, double amount, double payment, double log_rate
) noexcept nogil:
    """`log_rate` is that of payment / amount, in the user's units."""
    cdef Py_ssize_t products = block.products, other = bought + paid
    cdef double is_deal = bought * paid == 0  # against product 0, and then `other` is the other
    block.flows[<Py_ssize_t>BARTERED * products + bought] += amount
    block.flows[<Py_ssize_t>BARTERED * products + paid] += payment
    other *= bought * paid == 0
    block.flows[<Py_ssize_t>DEALS * products + other] += is_deal
    block.flows[<Py_ssize_t>DEAL_LOG_PRICES * products + other] += is_deal * (
        (1 - 2 * (bought == 0)) * log_rate)


cdef inline LoggedBarter* claim_log_space(BarterLog* log, Py_ssize_t count) noexcept nogil:
    """NULL if they do not fit. `count` then shows it, and TradeLog raises."""
    cdef LoggedBarter* first
    lock(&log.busy)
    first = log.barters + log.count if log.count + count <= log.room else NULL
    log.count += count
    unlock(&log.busy)
    return first


cdef inline LoggedBarter logged_barter(
    Block* block, uint32_t buyer, uint32_t seller, Py_ssize_t bought, Py_ssize_t paid,
    double amount, double payment
) noexcept nogil:
    cdef const Walk* walk = block.walk
    return LoggedBarter(walk.step, walk.number, buyer, seller, bought, paid,
                        shifted(amount, walk.units[bought]), shifted(payment, walk.units[paid]))


cdef inline void log_rates(
    Row out, Input work, const int64_t* units, Py_ssize_t half
) noexcept nogil:
    """The units go in as a whole exponent, so that no digit depends on them."""
    cdef Py_ssize_t a
    for a in range(half):
        out[a] = units[<int>work[PAID * PITCH + a]] - units[<int>work[BOUGHT * PITCH + a]]
    for a in range(in_tiles(half)):
        out[a] = log_ratio(work[PAYMENT * PITCH + a], work[AMOUNT * PITCH + a], out[a])


cdef inline void flows_of_product(
    Row flows, Input work, Input log_rate, double product, Py_ssize_t half
) noexcept nogil:
    """What `add_barter_flows` adds for one product, by pair: three rows."""
    cdef Py_ssize_t a
    cdef double bought, paid, moved, flow, rate
    for a in range(in_tiles(half)):
        bought, paid = work[BOUGHT * PITCH + a], work[PAID * PITCH + a]
        moved, rate = work[MOVED * PITCH + a], log_rate[a]
        flow = flow_of(product, bought, paid, work[AMOUNT * PITCH + a], work[PAYMENT * PITCH + a])
        flows[a] = fabs(flow) * moved
        moved = moved if (bought + paid == product) & (bought * paid == 0) else 0.0
        flows[PITCH + a] = moved
        flows[2 * PITCH + a] = choose(moved != 0, -rate if bought == 0 else rate, 0)


cdef void add_narrow_flows(Block* block, double* work, double* log_rate) noexcept nogil:
    """With few products, a loop across the lanes for each beats one pair at a time."""
    cdef Py_ssize_t k, products = block.products, half = block.half
    cdef double* flows = row(block.spare, 1)
    for k in range(products):
        flows_of_product(flows, work, log_rate, k, half)
        block.flows[<Py_ssize_t>BARTERED * products + k] += sum_of(flows, half)
        if k:
            block.flows[<Py_ssize_t>DEALS * products + k] += sum_of(row(flows, 1), half)
            block.flows[<Py_ssize_t>DEAL_LOG_PRICES * products + k] += sum_of(row(flows, 2), half)
        prefetch_next_block(block)


cdef void record_amounts(Block* block, double* work, Py_ssize_t barters) noexcept nogil:
    """For the volumes and the trade log."""
    cdef Py_ssize_t a, bought, paid
    cdef double* amount = row(work, AMOUNT)
    cdef double* payment = row(work, PAYMENT)
    cdef LoggedBarter* logged = NULL
    cdef bint adds_each = block.flows != NULL and block.products > MOST_NARROW
    if block.flows != NULL:
        log_rates(block.spare, work, block.walk.units, block.half)
        if not adds_each:
            add_narrow_flows(block, work, block.spare)
    if block.tally.log != NULL:
        logged = claim_log_space(block.tally.log, barters)
    for a in range(block.half if adds_each or logged != NULL else 0):
        if not row(work, MOVED)[a]:
            continue
        bought, paid = <Py_ssize_t>row(work, BOUGHT)[a], <Py_ssize_t>row(work, PAID)[a]
        if adds_each:
            add_barter_flows(block, bought, paid, amount[a], payment[a], block.spare[a])
        if logged != NULL:
            logged[0] = logged_barter(
                block, block.ids[a], block.ids[block.half + a], bought, paid, amount[a], payment[a])
            logged += 1


cdef inline uint64_t count_in_bytes(
    Input moved, Input capped, Input gap, Input bought, Input paid, Py_ssize_t half
) noexcept nogil:
    """A block has at most 64 pairs, so one sum holds a count in each byte: the barters, the
    capped ones, those in round-off, and those of each of the first four products."""
    cdef uint64_t counts = 0, one
    cdef Py_ssize_t a, k
    cdef double limit = ROUNDOFF_GAP
    for a in range(in_tiles(half)):
        one = 1 + (1ULL << 8 if capped[a] != 0 else 0) + (1ULL << 16 if gap[a] < limit else 0)
        for k in range(MOST_NARROW):
            one += 1ULL << 8 * (3 + k) if (bought[a] == k) | (paid[a] == k) else 0
        counts += one if moved[a] != 0 else 0
    return counts


cdef void count_barters(Block* block, double* work) noexcept nogil:
    cdef Py_ssize_t k, a, products = block.products
    cdef double* moved = row(work, MOVED)
    cdef double* bought = row(work, BOUGHT)
    cdef double* paid = row(work, PAID)
    for a in range(block.count, block.half):
        moved[a] = 0  # a spare lane pairs an agent with itself, and rounding may still move it
    cdef uint64_t counts = count_in_bytes(
        moved, row(work, BARTER_CAPPED), row(work, GAP), bought, paid, block.half)
    tally_barters(
        block.tally, <uint8_t>counts, capped=<uint8_t>(counts >> 8),
        roundoff=<uint8_t>(counts >> 16))
    if block.flows != NULL or block.tally.log != NULL:
        record_amounts(block, work, <uint8_t>counts)
    if products <= MOST_NARROW and block.tally.barters_by_pair == NULL:
        for k in range(products):
            block.tally.barters_by_product[k] += <uint8_t>(counts >> 8 * (3 + k))
    else:
        for a in range(block.half):
            tally_products(
                block.tally, <Py_ssize_t>bought[a], <Py_ssize_t>paid[a], products, moved[a])
