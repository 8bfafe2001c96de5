# Barter (proposition 2), free of units. With G = g + g' summed over the two partners:
#
#   u_k = (g_k - g'_k) / G_k        y_k = 1 / (G_k n_k), and y'_k likewise
#
# The first partner receives q / G_i of i and gives q / G_j of j, where x = u_i - u_j, D is the
# two partners' curvature along r = (y_i, -y_j), q = x / D, and each gains q x / 4.
# For CES and Cobb-Douglas, D = h_i + h_j + cross_term x^2 with h = (1 - nu) w y^2 + the partner's,
# and the best pair is the best for h_i + h_j alone.

cdef double ROUNDOFF_GAP = 2.0 ** -48  # an x within 16 roundings of zero is noise

cdef enum:
    # A barter's rows, after the first, which holds the gains.
    BOUGHT = 1       # the product that the first partner receives
    PAID             # and the one that it gives
    GAP              # x
    SWAP_CURVATURE   # D
    AMOUNT           # q
    PAYMENT          # its counterpart for the product paid, which differs in an exact flow
    BARTER_CAPPED    # 1 where the cap cut the flow
    EXPOSURE         # the largest share of a holding that is given away, per unit of q
    MOVED            # 1 where a holding changed
    TRIAL            # four rows for trying a pair of products
    BARTER_ROWS = TRIAL + 4  # then P rows each of y, u and h, and the search's own


cdef struct Comparison:
    double u, h, y, y2  # of one product, as above; y2 is y'


cdef struct Swap:
    double amount  # q
    bint capped    # whether the cap cut it


cdef inline Comparison compare(
    double n, double n2, double w, double w2, double nu, double nu2
) noexcept nogil:
    cdef double mine = w * n2, theirs = w2 * n  # g and g', times n n'
    cdef double inverse = 1 / (mine + theirs), y = n2 * inverse, y2 = n * inverse
    return Comparison(
        (mine - theirs) * inverse, (1 - nu) * w * y * y + (1 - nu2) * w2 * y2 * y2, y, y2)


cdef inline Swap size_swap(double x, double curvature, double exposure, double cap) noexcept nogil:
    cdef bint over = x * exposure > cap * curvature
    return Swap((cap if over else x) / (exposure if over else curvature), over)


cdef inline double swap_gain(double x, double curvature) noexcept nogil:
    """Of each partner, before the cap."""
    return 0.25 * x * x / curvature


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


cdef inline void compare_partners(
    Row u, Row h, Row y, Row y2, Input n, Input w, Input nu, Py_ssize_t half
) noexcept nogil:
    cdef Py_ssize_t a
    cdef Comparison found
    for a in range(in_tiles(half)):
        found = compare(n[a], n[half + a], w[a], w[half + a], nu[a], nu[half + a])
        u[a], h[a], y[a], y2[a] = found.u, found.h, found.y, found.y2


cdef inline void orient(Row bought, Row paid, Row gap, Py_ssize_t half) noexcept nogil:
    """Name the products so that the first partner is the buyer."""
    cdef Py_ssize_t a
    cdef double i, j
    for a in range(in_tiles(half)):
        i, j = bought[a], paid[a]
        bought[a] = j if gap[a] < 0 else i
        paid[a] = i if gap[a] < 0 else j
        gap[a] = fabs(gap[a])


cdef inline void add_exposure(
    Row exposure, Input bought, Input paid, double k, Input y, bint first, Py_ssize_t half
) noexcept nogil:
    """The largest share of a holding that is given away, per unit of q."""
    cdef Py_ssize_t a
    cdef double mine, theirs, given
    for a in range(in_tiles(half)):
        mine, theirs = y[a], y[half + a]
        given = mine if paid[a] == k else 0.0
        given = theirs if bought[a] == k else given
        exposure[a] = given if first else max(exposure[a], given)


cdef inline void size_swaps(
    Row amount, Row capped, Row curvature, Input gap, Input exposure, double cross_term, double cap,
    Py_ssize_t half
) noexcept nogil:
    """`curvature` comes as h_i + h_j, and leaves as D."""
    cdef Py_ssize_t a
    cdef Swap swap
    for a in range(in_tiles(half)):
        curvature[a] += cross_term * gap[a] * gap[a]
        swap = size_swap(gap[a], curvature[a], exposure[a], cap)
        amount[a], capped[a] = swap.amount, 1.0 if swap.capped else 0.0


cdef inline void swap_gains(
    Row gain, Row gain2, Input gap, Input curvature, Py_ssize_t half
) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(half)):
        gain[a] = gain2[a] = swap_gain(gap[a], curvature[a])


cdef inline void exchange(
    Row n, Row n2, Row price, Row price2, Row numeraire, Row moved, Input y, double k,
    Input bought, Input paid, Input amount, Input payment, Input taken,
    bint first, bint everyone, bint counting, Py_ssize_t half
) noexcept nogil:
    """Choice product k, and set both partners' price of it to G_k / G_0.
    The three switches are constants at each call, so each loop is compiled without them."""
    cdef Py_ssize_t a
    cdef double inverse, flow, received, given, old, old2, new, was_moved
    for a in range(in_tiles(half)):
        inverse = n[a] * y[a]  # 1 / G_k
        received, given = amount[a], payment[a]
        flow = -given if paid[a] == k else 0.0
        flow = (received if bought[a] == k else flow) * inverse
        if not everyone:
            flow *= taken[a]
        old, old2 = n[a], n2[a]
        n[a], n2[a] = old + flow, old2 - flow
        if counting:
            was_moved = 0.0 if first else moved[a]
            moved[a] = 1.0 if (n[a] != old) | (n2[a] != old2) else was_moved
        if first:
            numeraire[a] = inverse
        else:
            old, old2, new = price[a], price2[a], numeraire[a] / inverse
            price[a] = choose(everyone or taken[a] != 0, new, old)
            price2[a] = choose(everyone or taken[a] != 0, new, old2)


cdef inline int64_t count_noise(Input gap, Input moved, Py_ssize_t half) noexcept nogil:
    cdef int64_t count = 0
    cdef Py_ssize_t a
    cdef double limit = ROUNDOFF_GAP
    for a in range(in_tiles(half)):
        count += (gap[a] < limit) & (moved[a] != 0)
    return count


cdef class Barter(Choice):
    cdef double cap, cross_term
    cdef bint exact, separable

    def __init__(self, Utility utility, Py_ssize_t products, double cap, bint exact):
        self.paired, self.cap, self.exact = True, cap, exact
        self.separable, self.cross_term = utility.separable, utility.cross_term
        self.work_rows = BARTER_ROWS + 3 * products + search_rows(products)

    cdef void propose(self, Block* block, double* work, bint want_gain) noexcept nogil:
        cdef Py_ssize_t k, half = block.half, products = block.products
        cdef double* y = row(work, BARTER_ROWS)
        cdef double* u = row(y, products)
        cdef double* h = row(u, products)
        cdef double* exposure = row(work, EXPOSURE)
        cdef Best best = Best(row(work, BOUGHT), row(work, PAID),
                              row(work, GAP), row(work, SWAP_CURVATURE))
        for k in range(products):
            compare_partners(
                row(u, k), row(h, k), row(y, k), row(y, k) + half,
                row(block.n, k), row(block.w, k), block.nu, half)
            prefetch_next_block(block)
        if self.separable:
            search(block, best, u, h, row(h, products))
        else:
            self.search_coupled(block, best, u, y, row(work, TRIAL))
        orient(best.i, best.j, best.gap, half)
        if self.exact:
            self.clear_exactly(block, best, work)
            return
        add_exposure(exposure, best.i, best.j, 0, y, True, half)
        for k in range(1, products):
            add_exposure(exposure, best.i, best.j, k, row(y, k), False, half)
        size_swaps(row(work, AMOUNT), row(work, BARTER_CAPPED), best.curvature, best.gap,
                   exposure, self.cross_term, self.cap, half)
        if want_gain:
            swap_gains(work, work + half, best.gap, best.curvature, half)

    cdef void search_coupled(
        self, Block* block, Best best, double* u, double* y, double* trial
    ) noexcept nogil:
        """Every pair, each with a curvature of its own."""
        cdef Py_ssize_t i, j, size = block.lanes * sizeof(double)
        cdef Py_ssize_t[2] pair
        cdef double* curvature = row(trial, 2)
        clear_best(best, block.half)
        for i in range(block.products - 1):
            memcpy(trial, row(y, i), size)
            scale(trial, -1, block.lanes)
            for j in range(i + 1, block.products):
                pair[0], pair[1] = i, j
                memcpy(row(trial, 1), row(y, j), size)
                curvature_along(block, curvature, pair, trial, 2)
                try_pair(best.i, best.j, best.gap, best.curvature, i, j, row(u, i),
                         row(u, j), curvature, curvature + block.half, False, block.half)

    cdef void clear_exactly(self, Block* block, Best best, double* work) noexcept nogil:
        cdef Py_ssize_t a, i, j
        cdef double* y = row(work, BARTER_ROWS)
        cdef Deal deal
        fill(row(work, BARTER_CAPPED), 0, block.half)
        for a in range(block.half):
            i, j = <Py_ssize_t>best.i[a], <Py_ssize_t>best.j[a]
            deal = clear_pair(block, a, i, j)
            work[a], work[block.half + a] = deal.gain[0], deal.gain[1]
            # `exchange` multiplies by 1 / G = n y.
            row(work, AMOUNT)[a] = deal.bought / (
                row(block.n, i)[a] * row(y, i)[a])
            row(work, PAYMENT)[a] = deal.paid / (
                row(block.n, j)[a] * row(y, j)[a])

    cdef void commit(self, Block* block, double* work, double* taken) noexcept nogil:
        block.shared_prices = taken == block.live
        if not block.shared_prices:
            exchange_all(block, work, taken, self.exact, False, True)
        elif block.tally != NULL:
            exchange_all(block, work, taken, self.exact, True, True)
        else:
            exchange_all(block, work, taken, self.exact, True, False)
        if block.tally != NULL:
            self.count_trades(block, work)

    cdef void count_trades(self, Block* block, double* work) noexcept nogil:
        """Spare lanes pair an agent with itself, so they never move."""
        cdef Py_ssize_t k, a, half = block.half, products = block.products
        cdef double* moved = row(work, MOVED)
        cdef double* bought = row(work, BOUGHT)
        cdef double* paid = row(work, PAID)
        tally_barters(
            block.tally, count_equal(moved, 1, moved, half),
            capped=count_equal(row(work, BARTER_CAPPED), 1, moved, half),
            roundoff=count_noise(row(work, GAP), moved, half))
        if products <= TILE and block.tally.barters_by_pair == NULL:
            for k in range(products):
                block.tally.barters_by_product[k] += (
                    count_equal(bought, k, moved, half) + count_equal(paid, k, moved, half))
        else:
            for a in range(half):
                tally_products(
                    block.tally, <Py_ssize_t>bought[a], <Py_ssize_t>paid[a], products, moved[a])


cdef inline void exchange_all(
    Block* block, double* work, double* taken, bint exact, bint everyone, bint counting
) noexcept nogil:
    cdef Py_ssize_t k, half = block.half
    cdef double* y = row(work, BARTER_ROWS)
    cdef double* bought = row(work, BOUGHT)
    cdef double* paid = row(work, PAID)
    cdef double* moved = row(work, MOVED)
    cdef double* amount = row(work, AMOUNT)
    cdef double* payment = row(work, PAYMENT) if exact else amount
    exchange(block.n, block.n + half, NULL, NULL, block.spare, moved, y, 0,
             bought, paid, amount, payment, taken, True, everyone, counting, half)
    for k in range(1, block.products):
        exchange(row(block.n, k), row(block.n, k) + half, row(block.p, k),
                 row(block.p, k) + half, block.spare, moved, row(y, k), k,
                 bought, paid, amount, payment, taken, False, everyone, counting, half)
        prefetch_next_block(block)
