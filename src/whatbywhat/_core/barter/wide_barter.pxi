# Linear barter in many products, under a built-in index. A record is then long enough to be a row
# itself, so these loops run across products, in place, and one pair's numbers stay in the
# first-level cache.

cdef enum:
    # Arrays of one number for each product. The first three come again for the second partner.
    WIDE_W, WIDE_NU, WIDE_S
    WIDE_U = 6, WIDE_H, INVERSES, WIDE_WORK


cdef inline void raise_to_power(
    Row term, Input exponent, double nu, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        term[k] = power_from_log2(term[k], exponent[k], nu)


cdef inline void log2_of_record(
    Row part, Row exponent, Input holding, Input price, double numeraire, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        part[k] = log2_reduced(reduce_ratio(price[k] * holding[k], numeraire, &exponent[k]))


cdef void record_terms(
    double* term, double* exponent, const double* record, const double* ahead, Py_ssize_t products
) noexcept nogil:
    """The CES terms, in the two halves of ces.pxi. They are zero up to a whole tile. Meanwhile
    the record `ahead` is prefetched."""
    cdef Py_ssize_t tile, k, rest = in_tiles(products)
    cdef const double* price = record + price_column(0, products)
    cdef double nu = record[nu_column(products)]
    for tile in range(products // TILE):
        k = tile * TILE
        prefetch(ahead + k)
        log2_of_record(term + k, exponent + k, record + k, price + k, record[0], TILE)
    log2_of_record(
        term + rest, exponent + rest, record + rest, price + rest, record[0], products - rest)
    for tile in range(ceil_divide(products, TILE)):
        k = tile * TILE
        prefetch(ahead + price_column(k, products))
        raise_to_power(term + k, exponent + k, nu, TILE)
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
    Row u, Row h, Row inverse, Input one, Input other, Input term, Input term2, Py_ssize_t products
) noexcept nogil:
    cdef Py_ssize_t k
    cdef Comparison found
    cdef double nu = one[nu_column(products)], nu2 = other[nu_column(products)]
    cdef double scale = nu / sum_of(term, round_up_to_tile(products))
    cdef double scale2 = nu2 / sum_of(term2, round_up_to_tile(products))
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


@cython.final
cdef class WideBarter(Barter):
    """Where it competes with other choices, it works on blocks as any barter does."""

    cdef const double[:, ::1] weights  # as Mixed has them, unless the index is CES
    cdef bint is_ces, has_terms

    def __init__(self, Utility utility, Py_ssize_t products, double cap):
        Barter.__init__(self, utility, products, cap, False, FROM_GRADIENTS)
        self.in_place, self.is_ces = True, isinstance(utility, Ces)
        self.has_terms = not isinstance(utility, CobbDouglas)
        if not self.is_ces:
            self.weights = (
                (<Mixed>utility).weights if self.has_terms else (<CobbDouglas>utility).weights)
            self.cross_term = 0

    cdef inline void weigh_record(
        self, double* work, Py_ssize_t pitch, const double* record, const double* ahead,
        uint32_t agent, Py_ssize_t products
    ) noexcept nogil:
        """The CES terms, or else the weights and each product's nu."""
        if self.has_terms:
            record_terms(work + WIDE_W * pitch, work + WIDE_S * pitch, record, ahead, products)
        else:
            memset(work + WIDE_W * pitch, 0, pitch * sizeof(double))
        if not self.is_ces:
            mix_weights(
                work + WIDE_W * pitch, work + WIDE_NU * pitch,
                &self.weights[agent if self.weights.shape[0] > 1 else 0, 0],
                record[nu_column(products)], products)

    cdef void meet_in_place(
        self, Block* block, RecordPair pair, RecordPair ahead, bint gain_only
    ) noexcept nogil:
        cdef Py_ssize_t i, j, products = block.products, pitch = round_up_to_tile(products) + LINE
        cdef double* one = pair.one
        cdef double* other = pair.other
        cdef double* work = block.work
        cdef double* work2 = work + 3 * pitch
        cdef double* inverse = work + INVERSES * pitch  # 1 / G
        cdef LoggedBarter* logged = NULL
        cdef Scores of = Scores(work + WIDE_U * pitch, work + WIDE_H * pitch, NULL, NULL, products)
        self.weigh_record(work, pitch, one, ahead.one, pair.one_id, products)
        self.weigh_record(work2, pitch, other, ahead.other, pair.other_id, products)
        if self.is_ces:
            compare_ces_records(of.u, of.h, inverse, one, other, work, work2, products)
        else:
            of.s, of.s2 = work + WIDE_S * pitch, work2 + WIDE_S * pitch
            compare_mixed_records(
                of.u, of.h, inverse, of.s, of.s2, one, other, work, work2, work + WIDE_NU * pitch,
                work2 + WIDE_NU * pitch, products)
        i, j = search_pruned(of, work + WIDE_WORK * pitch)
        if of.u[i] < of.u[j]:
            i, j = j, i
        cdef double x = of.u[i] - of.u[j]
        cdef double curvature = fma(self.cross_term * x, x, pair_curvature(&of, i, j))
        cdef Swap swap = size_swap(
            x, curvature, max(inverse[i] / other[i], inverse[j] / one[j]), self.cap)
        cdef double amount = swap.amount * inverse[i], payment = swap.amount * inverse[j]
        cdef bint moved = (one[i] + amount != one[i] or other[i] - amount != other[i]
                           or one[j] - payment != one[j] or other[j] + payment != other[j])
        if block.tally != NULL:
            block.tally.largest_gain = max(block.tally.largest_gain, swap_gain(x, curvature))
        if gain_only:
            return
        one[i], other[i] = one[i] + amount, other[i] - amount
        one[j], other[j] = one[j] - payment, other[j] + payment
        agree_on_prices(
            one + price_column(0, products), other + price_column(0, products), inverse, products)
        if block.tally != NULL and moved:
            tally_barters(block.tally, 1, capped=swap.capped, roundoff=x < ROUNDOFF_GAP)
            tally_products(block.tally, i, j, products, 1)
            if block.flows != NULL:
                add_barter_flows(block, i, j, amount, payment, log_ratio(
                    payment, amount, block.walk.units[j] - block.walk.units[i]))
            if block.tally.log != NULL:
                logged = claim_log_space(block.tally.log, 1)
        if logged != NULL:
            logged[0] = logged_barter(block, pair.one_id, pair.other_id, i, j, amount, payment)


def barter_choice(
    Utility utility, Py_ssize_t products, double cap, bint exact, Learning learning
) -> Choice:
    cdef bint is_plain = not exact and learning == FROM_GRADIENTS
    if is_plain and products <= MOST_COMPILED and utility.separable:
        return NarrowBarter(utility, products, cap)
    if is_plain and products > PRUNE_ABOVE and not utility.has_full_hessian:
        return WideBarter(utility, products, cap)
    return Barter(utility, products, cap, exact, learning)
