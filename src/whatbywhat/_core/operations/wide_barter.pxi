# Barter under CES with many products. A record is then long enough to be a row itself, so these
# loops run across products, in place, and one pair's numbers stay in the first-level cache.
# The algebra is that of barter.pxi.

cdef enum:
    PREFETCHED_NUMBERS = 128  # at one time; the CPU follows a longer run by itself

cdef enum:
    # Rows of one number for each product.
    TERMS, PARTNERS_TERMS, WIDE_U, WIDE_H, INVERSES, WIDE_WORK


cdef inline void prefetch_quarter(
    const double* record, Py_ssize_t quarter, Py_ssize_t products
) noexcept nogil:
    cdef Py_ssize_t k, size = products // 2
    for k in range(ceil_divide(min(size, <Py_ssize_t>PREFETCHED_NUMBERS), LINE)):
        prefetch(record + quarter * size + k * LINE)


cdef inline double record_weights(
    Row term, Row exponent, Input record, const double* ahead, Py_ssize_t products
) noexcept nogil:
    """Fill the CES terms, in the stages of `add_ces_term`. Return what makes them weights."""
    cdef Py_ssize_t k
    cdef double nu = record[nu_column(products)]
    prefetch_quarter(ahead, 0, products)
    for k in range(products):
        term[k] = reduce_ratio(
            record[price_column(k, products)] * record[k], record[0], &exponent[k])
    term[0] = exponent[0] = 0  # nu stands in the place of p_0
    prefetch_quarter(ahead, 1, products)
    for k in range(products):
        term[k] = log2_reduced(term[k])
    prefetch_quarter(ahead, 2, products)
    for k in range(products):
        term[k] = scale_log2(nu, term[k], &exponent[k])
    prefetch_quarter(ahead, 3, products)
    for k in range(products):
        term[k] = exp2_parts(exponent[k], term[k])
    for k in range(products, round_up_to_tile(products)):
        term[k] = 0
    return nu / sum_of(term, round_up_to_tile(products))


cdef inline void compare_records(
    Row u, Row h, Row inverse, Input one, Input other, Input term, Input term2, double scale,
    double scale2, Py_ssize_t products
) noexcept nogil:
    cdef Py_ssize_t k
    cdef Comparison found
    for k in range(products):
        found = compare(one[k], other[k], scale * term[k], scale2 * term2[k],
                        one[nu_column(products)], other[nu_column(products)])
        u[k], h[k], inverse[k] = found.u, found.h, one[k] * found.y


cdef inline void agree_on_prices(
    Row price, Row price2, Input inverse, Py_ssize_t products
) noexcept nogil:
    cdef Py_ssize_t k
    cdef double nu = price[0], nu2 = price2[0]
    for k in range(products):
        price[k] = price2[k] = inverse[0] / inverse[k]
    price[0], price2[0] = nu, nu2


cdef void barter_records(
    Block* block, RecordPair pair, RecordPair ahead, double cap, bint gain_only
) noexcept nogil:
    cdef Py_ssize_t i, j, products = block.products, pitch = round_up_to_tile(products) + LINE
    cdef double* one = pair.one
    cdef double* other = pair.other
    cdef double* work = block.work
    cdef double* u = work + WIDE_U * pitch
    cdef double* h = work + WIDE_H * pitch
    cdef double* inverse = work + INVERSES * pitch  # 1 / G
    cdef double* term2 = work + PARTNERS_TERMS * pitch
    cdef double scale = record_weights(work, u, one, ahead.one, products)
    cdef double scale2 = record_weights(term2, u, other, ahead.other, products)
    compare_records(u, h, inverse, one, other, work, term2, scale, scale2, products)
    i, j = search_pruned(u, h, work + WIDE_WORK * pitch, products)
    if u[i] < u[j]:
        i, j = j, i
    cdef double x = u[i] - u[j], curvature = h[i] + h[j] + 0.5 * x * x
    cdef Swap swap = size_swap(x, curvature, max(inverse[i] / other[i], inverse[j] / one[j]), cap)
    cdef double bought = swap.amount * inverse[i], paid = swap.amount * inverse[j]
    cdef bint moved = (one[i] + bought != one[i] or other[i] - bought != other[i]
                       or one[j] - paid != one[j] or other[j] + paid != other[j])
    if block.tally != NULL:
        block.tally.largest_gain = max(block.tally.largest_gain, swap_gain(x, curvature))
    if gain_only:
        return
    one[i], other[i] = one[i] + bought, other[i] - bought
    one[j], other[j] = one[j] - paid, other[j] + paid
    agree_on_prices(
        one + price_column(0, products), other + price_column(0, products), inverse, products)
    if block.tally != NULL and moved:
        tally_barters(block.tally, 1, capped=swap.capped, roundoff=x < ROUNDOFF_GAP)
        tally_products(block.tally, i, j, products, 1)


@cython.final
cdef class WideBarter(Barter):
    """Where it competes with other choices, it works on blocks as any barter does."""

    def __init__(self, Ces utility, Py_ssize_t products, double cap):
        Barter.__init__(self, utility, products, cap, False)
        self.in_place = True

    cdef void meet_in_place(
        self, Block* block, RecordPair pair, RecordPair ahead, bint gain_only
    ) noexcept nogil:
        barter_records(block, pair, ahead, self.cap, gain_only)


def barter_choice(Utility utility, Py_ssize_t products, double cap, bint exact) -> Choice:
    if isinstance(utility, Ces) and products > PRUNE_ABOVE and not exact:
        return WideBarter(utility, products, cap)
    return Barter(utility, products, cap, exact)
