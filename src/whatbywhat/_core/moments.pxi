# The sums behind the default statistics, taken from a block while it is still in the cache.
#
# Log prices are measured from the first agent of the chunk. Agents that agree to 15 digits
# then give sums of small numbers, and the variance suffers no cancellation.

cdef enum Moment:
    # Each has one slot by product. The prices' slot for product 0 is free, and counts agents.
    TOTAL, ANCHOR, OFFSETS, SQUARES, MOMENTS


cdef inline double* moment(double* sums, Moment kind, Py_ssize_t products) noexcept nogil:
    return sums + <Py_ssize_t>kind * products


cdef inline void log_offsets(
    Row out, Input price, double anchor, Input live, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(whole(lanes)):
        out[a] = live[a] * log_ratio(price[a], anchor, 0)


cdef void add_moments(Block* block, double* sums) noexcept nogil:
    cdef Py_ssize_t k, products = block.products
    cdef Py_ssize_t lanes = block.half if block.shared_prices else block.lanes
    cdef double copies = 2 if block.shared_prices else 1
    cdef double* anchor = moment(sums, ANCHOR, products)
    cdef double* offset = block.spare
    if anchor[0] == 0:
        for k in range(1, products):
            anchor[k] = row(block.p, k)[0]
    anchor[0] += 2 * block.count if block.half else block.count
    for k in range(products):
        moment(sums, TOTAL, products)[k] += dot(row(block.n, k), block.live, block.lanes)
    for k in range(1, products):
        log_offsets(offset, row(block.p, k), anchor[k], block.live, lanes)
        moment(sums, OFFSETS, products)[k] += copies * dot(offset, block.live, lanes)
        moment(sums, SQUARES, products)[k] += copies * dot(offset, offset, lanes)
        fetch_ahead(block)


cdef inline void add_record_sums(
    Row totals, Row offsets, Row squares, Input anchor, Input one, Input other, Py_ssize_t products
) noexcept nogil:
    """Product 0's price slots take in nu, and are never read."""
    cdef Py_ssize_t k
    cdef double offset
    for k in range(products):
        offset = log_ratio(one[products + k], anchor[k], 0)
        totals[k] += one[k] + other[k]
        offsets[k] += 2 * offset
        squares[k] += 2 * offset * offset


cdef void add_pair_moments(
    const double* one, const double* other, double* sums, Py_ssize_t products
) noexcept nogil:
    """The same, from two records that share their prices."""
    cdef double* anchor = moment(sums, ANCHOR, products)
    if anchor[0] == 0:
        memcpy(anchor + 1, one + products + 1, (products - 1) * sizeof(double))
    anchor[0] += 2
    add_record_sums(moment(sums, TOTAL, products), moment(sums, OFFSETS, products),
                    moment(sums, SQUARES, products), anchor, one, other, products)
