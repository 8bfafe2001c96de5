# The sums behind the default statistics, taken from a block while it is still in the cache.
#
# Log prices are measured from the first agent of the chunk. Agents that agree to 15 digits
# then give sums of small numbers, and the variance suffers no cancellation.


cdef struct Moments:
    # Of one chunk. Each array is by product, and those of prices mean nothing for product 0.
    double agents    # how many have been added
    double* totals   # of the holdings
    double* anchors  # the first agent's prices
    double* offsets  # sums of log(price / anchor)
    double* squares  # sums of its square


cdef Moments* new_moments(list owner, Py_ssize_t chunks, Py_ssize_t products) except NULL:
    cdef Py_ssize_t k, size = round_up_to_tile(4 * products)
    cdef Moments* moments = <Moments*>allocate(owner, chunks * sizeof(Moments))
    cdef double* sums = <double*>allocate(owner, chunks * size * sizeof(double))
    for k in range(chunks):
        moments[k] = Moments(0, sums, sums + products, sums + 2 * products, sums + 3 * products)
        sums += size
    return moments


cdef inline void clear_moments(Moments* moments, Py_ssize_t products) noexcept nogil:
    moments.agents = 0
    memset(moments.totals, 0, 4 * products * sizeof(double))


cdef inline void log_offsets(
    Row out, Input price, double anchor, Input live, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] = live[a] * log_ratio(price[a], anchor, 0)


cdef void add_moments(Block* block, Moments* moments) noexcept nogil:
    cdef Py_ssize_t k, products = block.products
    cdef Py_ssize_t lanes = block.half if block.shared_prices else block.lanes
    cdef double copies = 2 if block.shared_prices else 1
    cdef double* offset = block.spare
    if moments.agents == 0:
        for k in range(1, products):
            moments.anchors[k] = row(block.p, k)[0]
    moments.agents += 2 * block.count if block.half else block.count
    for k in range(products):
        moments.totals[k] += dot(row(block.n, k), block.live, block.lanes)
    for k in range(1, products):
        log_offsets(offset, row(block.p, k), moments.anchors[k], block.live, lanes)
        moments.offsets[k] += copies * dot(offset, block.live, lanes)
        moments.squares[k] += copies * dot(offset, offset, lanes)
        prefetch_next_block(block)


cdef inline void add_record_sums(
    Row totals, Row offsets, Row squares, Input anchors, Input one, Input other, Py_ssize_t products
) noexcept nogil:
    cdef Py_ssize_t k
    cdef double offset
    for k in range(products):
        offset = log_ratio(one[price_column(k, products)], anchors[k], 0)
        totals[k] += one[k] + other[k]
        offsets[k] += 2 * offset
        squares[k] += 2 * offset * offset


cdef void add_pair_moments(
    const double* one, const double* other, Moments* moments, Py_ssize_t products
) noexcept nogil:
    """The same, from two records that share their prices."""
    if moments.agents == 0:
        memcpy(moments.anchors, one + price_column(0, products), products * sizeof(double))
    moments.agents += 2
    add_record_sums(
        moments.totals, moments.offsets, moments.squares, moments.anchors, one, other, products)
