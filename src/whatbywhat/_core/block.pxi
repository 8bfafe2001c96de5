# A block is up to 128 agents, copied from their records into one row per number, so that a
# plain loop across the lanes vectorises. In a block of pairs, lane a meets lane a + half.

cpdef enum Column:
    # A recorded step starts with these. Columns by product follow, as in `Series`.
    STEP, LARGEST_GAIN, TRADES, FLOWS, CAPPED, ROUNDOFF, SCALARS

cpdef enum Series:
    TRADE_COUNT, LOG_TOTAL, LOG_FUNDAMENTAL, MEAN_LOG_PRICE, VAR_LOG_PRICE, SERIES

cdef enum:
    LINE = 8  # numbers in a cache line
    MOST_LANES = 128
    # From one row to the next. As a constant it folds into addresses, and an odd number of
    # cache lines spreads the rows over all cache sets.
    PITCH = MOST_LANES + LINE


cdef struct Lineup:
    # Who is in a block. Spare lanes repeat the first agent, and are written back to nowhere.
    Py_ssize_t count  # agents, or pairs
    Py_ssize_t lanes
    Py_ssize_t half   # 0 unless the agents are paired
    uint32_t* ids
    double** records


cdef struct Block:
    Py_ssize_t products, stride
    Py_ssize_t count, lanes, half
    uint32_t* ids
    double* n           # P rows
    double* nu
    double* p           # P rows, of which row 0 is nu: p_0 is 1
    double* live        # 1 in the lanes that hold an agent, else 0
    # The index of satisfaction, free of units. See utility.pxi.
    double* w           # P rows
    double* ces         # P rows
    double* bend        # P^2 rows, or NULL
    double* work        # scratch rows of the kernel at work
    double* spare       # two rows that any function may overwrite
    double* sums        # this chunk's running sums
    double* tally       # this thread's counts by `Column`, or NULL if the step is not measured
    bint shared_prices  # partners hold the same prices
    Lineup* ahead       # the next block, and how much of it is on its way to the cache
    Py_ssize_t ahead_lane, ahead_column


cdef inline double* row(double* rows, Py_ssize_t k) noexcept nogil:
    return rows + k * PITCH


cdef inline Py_ssize_t series_column(Series series, Py_ssize_t products) noexcept nogil:
    return <Py_ssize_t>SCALARS + <Py_ssize_t>series * products


cdef inline void fetch_ahead(Block* block) noexcept nogil:
    """Ask for eight more cache lines of the next block. Kernels call this between their loops:
    a core has about ten misses in flight, and a longer burst would stall it."""
    cdef Py_ssize_t a
    if block.ahead_column >= block.stride:
        return
    for a in range(TILE):
        prefetch(block.ahead.records[block.ahead_lane + a] + block.ahead_column)
    block.ahead_lane += TILE
    if block.ahead_lane == block.ahead.lanes:
        block.ahead_lane = 0
        block.ahead_column += LINE


cdef inline void gather(Block* block, Lineup* lineup) noexcept nogil:
    cdef Py_ssize_t tile, k, columns = 2 * block.products
    cdef double* rows = block.n
    cdef double** records = lineup.records
    if block.count != lineup.count or block.half != lineup.half:
        fill(block.live, 1, lineup.lanes)
        for k in range(lineup.count, padded(lineup.count)):
            block.live[k] = block.live[lineup.half + k] = 0
    block.count, block.lanes, block.half = lineup.count, lineup.lanes, lineup.half
    block.ids = lineup.ids
    block.shared_prices = False
    for tile in range(lineup.lanes // TILE):
        gather_tile(records + tile * TILE, columns, rows + tile * TILE, PITCH)


cdef inline void scatter(Block* block, Lineup* lineup, double* nowhere) noexcept nogil:
    cdef Py_ssize_t tile, k, columns = 2 * block.products
    cdef double* rows = block.n
    cdef double** records = lineup.records
    for k in range(lineup.count, padded(lineup.count)):
        records[k] = records[lineup.half + k] = nowhere
    for tile in range(lineup.lanes // TILE):
        scatter_tile(records + tile * TILE, columns, rows + tile * TILE, PITCH)


cdef struct Parameter:
    # One value for all agents, or one each. The kernel that holds it keeps the array alive.
    const double* values
    bint shared


cdef Parameter parameter(list owner, const double[::1] values) except *:
    owner.append(values)
    return Parameter(&values[0], values.shape[0] == 1)


cdef inline void load(Row out, Parameter source, Block* block) noexcept nogil:
    cdef Py_ssize_t a
    if source.shared:
        fill(out, source.values[0], block.lanes)
    else:
        for a in range(whole(block.lanes)):
            out[a] = source.values[block.ids[a]]


cdef inline void load_run(Row out, const double* values, Block* block) noexcept nogil:
    """Per-agent values, for a block of consecutive agents."""
    cdef Py_ssize_t a
    memcpy(out, values + block.ids[0], block.count * sizeof(double))
    for a in range(block.count, block.lanes):
        out[a] = out[0]


cdef inline void store_run(double* values, Input source, Block* block) noexcept nogil:
    memcpy(values + block.ids[0], source, block.count * sizeof(double))
