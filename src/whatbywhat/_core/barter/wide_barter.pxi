# Barter in many products, under a built-in index. A record is then long enough to be a row
# itself, so the search runs across products, in place, and one pair's numbers stay in the
# first-level cache. Only the two chosen products go into rows.

cdef enum:
    # After a barter's rows come those of an exact one, and then the arrays below.
    WIDE_ROWS = BARTER_ROWS + EXACT_ROWS

cdef enum:
    # Arrays of one number for each product. The first three come again for the second partner.
    WIDE_W, WIDE_NU, WIDE_S
    WIDE_U = 6, WIDE_H, INVERSES, WIDE_WORK


cdef struct Partner:
    double* record  # its own
    double* work    # its three arrays
    double scale    # from its WIDE_W to its weights


cdef inline void reduce_record(
    Row reduced, Row exponent, Input holding, Input price, double numeraire, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        reduced[k] = reduce_ratio(price[k] * holding[k], numeraire, &exponent[k])


cdef inline void scale_tile_of_logs(Row part, Row exponent, double nu) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(TILE):
        part[k] = scale_log2(nu, log2_reduced(part[k]), &exponent[k])


cdef inline void raise_tile(Row term, Input exponent) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(TILE):
        term[k] = exp2_parts(exponent[k], term[k])


cdef void record_terms(
    double* term, double* exponent, const double* record, const double* ahead, Py_ssize_t products
) noexcept nogil:
    """The CES terms, in the three stages of ces.pxi. They are zero up to a whole tile. Meanwhile
    the record `ahead` is prefetched."""
    cdef Py_ssize_t tile, k
    cdef double nu = record[nu_column(products)]
    reduce_record(term, exponent, record, record + price_column(0, products), record[0], products)
    for tile in range(ceil_divide(products, TILE)):
        k = tile * TILE
        prefetch(ahead + k)
        scale_tile_of_logs(term + k, exponent + k, nu)
    for tile in range(ceil_divide(products, TILE)):
        k = tile * TILE
        prefetch(ahead + price_column(k, products))
        raise_tile(term + k, exponent + k)
    term[0] = 1  # nu stands in the place of p_0
    for k in range(products, round_up_to_tile(products)):
        term[k] = 0


cdef inline void mix_weights(
    Row w, Row own_nu, Input weights, double nu, Py_ssize_t products
) noexcept nogil:
    """`w` comes with the CES terms. A weight of zero marks a substitute."""
    cdef Py_ssize_t k
    cdef double total, term
    for k in range(products):
        term = w[k]
        w[k] = choose(weights[k] == 0, term, 0.0)
        own_nu[k] = nu if weights[k] == 0 else 0.0
    total = sum_of(w, round_up_to_tile(products))
    total = nu / total if total else 0.0
    for k in range(products):
        w[k] = fma(w[k], total, weights[k])


cdef inline void compare_ces_records(
    Row u, Row h, Row inverse, Input one, Input other, Input term, Input term2, double scale,
    double scale2, Py_ssize_t products
) noexcept nogil:
    cdef Py_ssize_t k
    cdef Comparison found
    cdef double nu = one[nu_column(products)], nu2 = other[nu_column(products)]
    for k in range(products):
        found = compare(one[k], other[k], scale * term[k], scale2 * term2[k], nu, nu2)
        u[k], h[k], inverse[k] = found.u, found.h, one[k] * found.y


cdef inline void compare_mixed_records(
    Row u, Row h, Row inverse, Row s, Row s2, Input one, Input other, Input w, Input w2, Input nu,
    Input nu2, Py_ssize_t products
) noexcept nogil:
    cdef Py_ssize_t k
    cdef Comparison found
    for k in range(products):
        found = compare(one[k], other[k], w[k], w2[k], nu[k], nu2[k])
        u[k], h[k], inverse[k] = found.u, found.h, one[k] * found.y
        s[k] = choose(nu[k] != 0, w[k] * found.y, 0.0)
        s2[k] = choose(nu2[k] != 0, w2[k] * found.y2, 0.0)


cdef inline void agree_on_prices(
    Row price, Row price2, Input inverse, Py_ssize_t products
) noexcept nogil:
    cdef Py_ssize_t k
    cdef double nu = price[0], nu2 = price2[0]
    for k in range(products):
        price[k] = price2[k] = inverse[0] * reciprocal(inverse[k])
    price[0], price2[0] = nu, nu2


cdef inline void repeat_first_lane(double* rows, Py_ssize_t count, Block* block) noexcept nogil:
    """Into the spare lanes of both partners."""
    cdef Py_ssize_t k, a
    for a in range(block.count, block.half):
        for k in range(count):
            row(rows, k)[a] = row(rows, k)[0]
            row(rows, k)[block.half + a] = row(rows, k)[block.half]


@cython.final
cdef class WideBarter(Barter):
    """Where it competes with other choices, it works on blocks as any barter does."""

    cdef const double[:, ::1] weights  # as Mixed has them, unless the index is CES
    cdef bint is_ces, has_terms
    cdef Py_ssize_t pitch  # from one array to the next

    def __init__(
        self, Utility utility, Py_ssize_t products, double cap, bint exact, Learning learning
    ):
        Barter.__init__(self, utility, products, cap, exact, learning)
        self.in_place, self.is_ces = True, isinstance(utility, Ces)
        self.has_terms = not isinstance(utility, CobbDouglas)
        self.pitch = round_up_to_tile(products) + LINE
        if not self.is_ces:
            self.weights = (
                (<Mixed>utility).weights if self.has_terms else (<CobbDouglas>utility).weights)
            self.cross_term = 0

    cdef void meet_in_place(
        self, Block* block, BlockAgents* agents, Moments* moments, bint gain_only
    ) noexcept nogil:
        cdef Py_ssize_t a
        cdef double* work = block.work
        take_up(block, agents)
        for a in range(block.count):
            self.choose_products(block, agents, a, gain_only)
        repeat_first_lane(work, BARTER_ROWS, block)
        if self.exact:
            self.clear_markets(block[0], work)
        if block.tally != NULL:
            block.tally.largest_gain = max(block.tally.largest_gain, largest(
                work, block.live, block.lanes if self.exact else block.half))
        if gain_only:
            return
        for a in range(block.count):
            self.settle(block, agents.records[a], agents.records[block.half + a], work + a)
            if moments != NULL:
                add_pair_moments(agents.records[a], agents.records[block.half + a],
                                 self.learning == FROM_GRADIENTS, moments, block.products)
        if block.tally != NULL:
            count_barters(block, work)

    cdef inline Partner weigh(
        self, Block* block, BlockAgents* agents, Py_ssize_t pair, Py_ssize_t side
    ) noexcept nogil:
        """The CES terms, or else the weights and each product's nu."""
        cdef Py_ssize_t products = block.products, pitch = self.pitch
        cdef Py_ssize_t lane = side * agents.half + pair
        cdef double* record = agents.records[lane]
        cdef double* work = row(block.work, WIDE_ROWS) + 3 * side * pitch
        cdef double nu = record[nu_column(products)]
        cdef double* ahead = record
        cdef Partner partner = Partner(record, work, 1)
        if pair + 1 < agents.count:
            ahead = agents.records[lane + 1]
        elif block.has_ahead:
            ahead = block.ahead.records[side * block.ahead.half]
        if self.has_terms:
            record_terms(work + WIDE_W * pitch, work + WIDE_S * pitch, record, ahead, products)
        else:
            memset(work + WIDE_W * pitch, 0, pitch * sizeof(double))
        if self.is_ces:
            partner.scale = nu / sum_of(work + WIDE_W * pitch, round_up_to_tile(products))
        else:
            mix_weights(
                work + WIDE_W * pitch, work + WIDE_NU * pitch,
                &self.weights[agents.ids[lane] * (self.weights.shape[0] > 1), 0], nu, products)
        return partner

    cdef void choose_products(
        self, Block* block, BlockAgents* agents, Py_ssize_t pair, bint gain_only
    ) noexcept nogil:
        """Fill a pair's lane with its linear swap. The prices are learnt here, if from gradients,
        as that rule needs the holdings from before the swap."""
        cdef Py_ssize_t i, j, products = block.products, pitch = self.pitch
        cdef Partner one = self.weigh(block, agents, pair, 0)
        cdef Partner other = self.weigh(block, agents, pair, 1)
        cdef double* arrays = one.work
        cdef double* inverse = arrays + INVERSES * pitch  # 1 / G
        cdef double* lane = block.work + pair
        cdef Scores of = Scores(arrays + WIDE_U * pitch, arrays + WIDE_H * pitch, products,
                                0, arrays + WIDE_S * pitch, arrays + WIDE_S * pitch, 3 * pitch)
        if self.is_ces:
            compare_ces_records(of.u, of.h, inverse, one.record, other.record, one.work,
                                other.work, one.scale, other.scale, products)
        else:
            of.cross_terms = 2
            compare_mixed_records(
                of.u, of.h, inverse, of.s, of.s + of.pitch, one.record, other.record, one.work,
                other.work, one.work + WIDE_NU * pitch, other.work + WIDE_NU * pitch, products)
        i, j = search_pruned(of, arrays + WIDE_WORK * pitch)
        if of.u[i] < of.u[j]:
            i, j = j, i
        cdef double x = of.u[i] - of.u[j]
        cdef double curvature = fma(self.cross_term * x, x, pair_curvature(&of, i, j))
        cdef Swap swap = size_swap(
            x, curvature, max(inverse[i] / other.record[i], inverse[j] / one.record[j]), self.cap)
        lane[0], lane[BOUGHT * PITCH], lane[PAID * PITCH] = swap_gain(x, curvature), i, j
        lane[GAP * PITCH], lane[BARTER_CAPPED * PITCH] = x, swap.capped
        lane[AMOUNT * PITCH] = swap.amount * inverse[i]
        lane[PAYMENT * PITCH] = swap.amount * inverse[j]
        if self.exact:
            self.describe(block, pair, one, i, j)
            self.describe(block, block.half + pair, other, i, j)
        if self.learning == FROM_GRADIENTS and not gain_only:
            agree_on_prices(one.record + price_column(0, products),
                            other.record + price_column(0, products), inverse, products)

    cdef inline void describe(
        self, Block* block, Py_ssize_t lane, Partner partner, Py_ssize_t i, Py_ssize_t j
    ) noexcept nogil:
        """As an agent of a block with just the products i and j. Their CES parts follow `w`."""
        cdef Py_ssize_t k, product
        cdef double w
        cdef bint is_substitute
        block.nu[lane] = partner.record[nu_column(block.products)]
        for k in range(2):
            product = j if k else i
            w = partner.scale * partner.work[WIDE_W * self.pitch + product]
            is_substitute = self.is_ces or partner.work[WIDE_NU * self.pitch + product] != 0
            row(block.n, k)[lane] = partner.record[product]
            row(block.w, k)[lane], row(block.w, 2 + k)[lane] = w, w if is_substitute else 0

    cdef void clear_markets(self, Block two, double* work) noexcept nogil:
        """`two` is a copy of the block, whose agents have been described."""
        cdef double* numbers = row(two.w, 4)
        two.ces, two.ahead_column = row(two.w, 2), two.stride
        repeat_first_lane(two.n, 2, &two)
        repeat_first_lane(two.nu, 1, &two)
        repeat_first_lane(two.w, 4, &two)
        fill(numbers, 0, two.half)
        fill(row(numbers, 1), 1, two.half)
        clear_exactly(
            &two, numbers, row(numbers, 1), work, row(work, BARTER_ROWS), two.tally != NULL)

    cdef inline void settle(
        self, Block* block, double* one, double* other, double* lane
    ) noexcept nogil:
        cdef Py_ssize_t i = <Py_ssize_t>lane[BOUGHT * PITCH], j = <Py_ssize_t>lane[PAID * PITCH]
        cdef double amount = lane[AMOUNT * PITCH], payment = lane[PAYMENT * PITCH]
        cdef bint moved = (one[i] + amount != one[i] or other[i] - amount != other[i]
                           or one[j] - payment != one[j] or other[j] + payment != other[j])
        one[i], other[i] = one[i] + amount, other[i] - amount
        one[j], other[j] = one[j] - payment, other[j] + payment
        lane[MOVED * PITCH] = moved
        if self.learning == FROM_DEAL and moved and is_normal(payment / amount):
            learn_from_deal_in_record(one, i, j, payment / amount, block.products)
            learn_from_deal_in_record(other, i, j, payment / amount, block.products)


def barter_choice(
    Utility utility, Py_ssize_t products, double cap, bint exact, Learning learning
) -> Choice:
    cdef bint is_plain = not exact and learning == FROM_GRADIENTS
    if is_plain and products <= MOST_COMPILED and utility.separable:
        return NarrowBarter(utility, products, cap)
    if products > PRUNE_ABOVE and not utility.is_users:
        return WideBarter(utility, products, cap, exact, learning)
    return Barter(utility, products, cap, exact, learning)
