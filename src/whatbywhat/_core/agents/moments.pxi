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


cdef inline void add_holdings(
    Row totals, Input holding, Input live, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t tile, a
    for tile in range(lanes // TILE):
        for a in range(TILE):
            totals[a] = fma(holding[tile * TILE + a], live[tile * TILE + a], totals[a])


cdef inline void reduce_prices(
    Row reduced, Row exponent, Input price, double anchor, Py_ssize_t lanes
) noexcept nogil:
    """The first stage of log(price / anchor), apart, so that its divisions overlap."""
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        reduced[a] = reduce_ratio(price[a], anchor, &exponent[a])


cdef inline void add_log2_offsets(
    Row offsets, Row squares, Input reduced, Input exponent, Input live, double copies
) noexcept nogil:
    """Of one tile."""
    cdef Py_ssize_t a
    cdef double offset, weighted
    for a in range(TILE):
        offset = exponent[a] + log2_reduced(reduced[a])
        weighted = (copies * live[a]) * offset
        offsets[a] += weighted
        squares[a] = fma(weighted, offset, squares[a])


cdef void add_moments(Block* block, Moments* moments, double* tiles) noexcept nogil:
    """Into `tiles`, which has a tile of running sums for each total, offset and square."""
    cdef Py_ssize_t k, tile, a, products = block.products
    cdef Py_ssize_t lanes = block.half if block.shared_prices else block.lanes
    cdef double copies = 2 if block.shared_prices else 1
    cdef double* exponent = row(block.spare, 1)
    if moments.agents == 0:
        for k in range(1, products):
            moments.anchors[k] = row(block.p, k)[0]
    moments.agents += 2 * block.count if block.half else block.count
    for k in range(products):
        add_holdings(tiles + 3 * k * TILE, row(block.n, k), block.live, block.lanes)
    for k in range(1, products):
        reduce_prices(block.spare, exponent, row(block.p, k), moments.anchors[k], lanes)
        for tile in range(lanes // TILE):
            a = tile * TILE
            add_log2_offsets(tiles + (3 * k + 1) * TILE, tiles + (3 * k + 2) * TILE,
                             block.spare + a, exponent + a, block.live + a, copies)


cdef void fold_tiles(Moments* moments, double* tiles, Py_ssize_t products) noexcept nogil:
    """At the end of a chunk. It leaves the tiles zero."""
    cdef Py_ssize_t k
    for k in range(products):
        moments.totals[k] += sum_of_tile(tiles + 3 * k * TILE)
    for k in range(1, products):
        moments.offsets[k] += LN2 * sum_of_tile(tiles + (3 * k + 1) * TILE)
        moments.squares[k] += LN2 * LN2 * sum_of_tile(tiles + (3 * k + 2) * TILE)
    fill(tiles, 0, 3 * products * TILE)


cdef inline void add_record_prices(
    Row offsets, Row squares, Input anchors, Input record, double copies, Py_ssize_t products
) noexcept nogil:
    cdef Py_ssize_t k
    cdef double offset
    for k in range(products):
        offset = log_ratio(record[price_column(k, products)], anchors[k], 0)
        offsets[k] += copies * offset
        squares[k] += copies * offset * offset


cdef inline void add_record_holdings(
    Row totals, Input one, Input other, Py_ssize_t products
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(products):
        totals[k] += one[k] + other[k]


cdef void add_pair_moments(
    const double* one, const double* other, bint shared_prices, Moments* moments,
    Py_ssize_t products
) noexcept nogil:
    """The same, from two records."""
    cdef Py_ssize_t side
    if moments.agents == 0:
        memcpy(moments.anchors, one + price_column(0, products), products * sizeof(double))
    moments.agents += 2
    add_record_holdings(moments.totals, one, other, products)
    for side in range(1 if shared_prices else 2):
        add_record_prices(moments.offsets, moments.squares, moments.anchors,
                          other if side else one, 1 + shared_prices, products)
