# A block is up to 128 agents, copied from their records into one row per number, so that a
# plain loop across the lanes vectorises. In a block of pairs, lane a meets lane a + half.

cdef enum:
    LINE = 8  # numbers in a cache line
    CACHED_NUMBERS = 32768  # a population this small needs no prefetching
    MOST_LANES = 128
    # Consecutive agents' attributes need no copying, so a block of those alone may be far longer.
    LONG_LANES = 1024
    LONG_PITCH = LONG_LANES + LINE

cpdef enum:
    # From one row to the next. As a constant it folds into addresses, and an odd number of
    # cache lines spreads the rows over all cache sets.
    PITCH = MOST_LANES + LINE
    MOST_PAIRS = MOST_LANES // 2


cdef struct ColumnSpan:
    Py_ssize_t first, end  # a span of the records' columns; both are 0 for all of them


cdef struct BlockAgents:
    # Who is in a block. Spare lanes repeat the first agent, and are never written back.
    Py_ssize_t count   # agents, or pairs
    Py_ssize_t lanes   # spare ones included
    Py_ssize_t half    # the first lane of the second partners; 0 unless the agents are paired
    bint consecutive   # lane a holds agent ids[0] + a
    uint32_t* ids      # by lane, the agent's position in the population
    double** records   # by lane, the agent's record from the first column that is loaded


cdef struct Walk:
    # What all blocks of a walk share.
    int64_t step          # that is under way
    Py_ssize_t agents     # in the largest kind
    int32_t number        # of the walk in this step
    const int64_t* units  # as in state.pxi
    long has_failed       # a visitor has met something that it cannot go on from; atomic


cdef struct OuterProducts:
    # Rows of a scaled Hessian S_ij = [i = j] w_i (1 - nu_i) + the sum of M_ab c_ai c_bj.
    Py_ssize_t rank    # how many vectors c there are; 0 if the Hessian has another form
    double* nu         # P rows
    double* couplings  # M: rank^2 rows
    double* factors    # c: P rows for each


cdef struct Block:
    Walk* walk                     # that it belongs to
    Py_ssize_t chunk, thread       # and where in that
    Py_ssize_t products            # P
    Py_ssize_t stride              # of a record
    ColumnSpan columns             # that are loaded
    Py_ssize_t count, lanes, half  # as in BlockAgents
    bint consecutive               # likewise
    uint32_t* ids                  # likewise
    double* n                      # P rows of holdings; row k is column k of the records
    double* nu                     # the CES exponent
    double* p                      # P rows of prices, of which row 0 is not a price: record.pxi
    double* live                   # 1 in the lanes that hold an agent, else 0
    double* w                      # P rows of weights: utility.pxi
    double* ces                    # P rows: the part of each weight that the CES term gives
    double* hessian                # P^2 rows of the scaled Hessian, if it is given in full
    OuterProducts outer            # or else this, unless the index is built in
    double* utility_work           # scratch rows of the index of satisfaction
    double* work                   # scratch rows of the visitor at work
    Py_ssize_t pitch               # of those: PITCH, or LONG_PITCH in a long block
    double* spare                  # MOST_NARROW rows that any function may overwrite
    double* sums                   # the visitor's running sums over this chunk
    double* flows                  # this chunk's sums by `Flow`, or NULL if none are wanted
    Tally* tally                   # this thread's, or NULL if the step is not measured
    bint shared_prices             # partners hold the same prices
    BlockAgents* ahead             # the next block
    bint has_ahead                 # if there is one
    Py_ssize_t ahead_lane          # the first of its lanes that is not yet prefetched
    Py_ssize_t ahead_column        # in this column of the records; `stride` when all are
    bint foreseen                  # in a long block: `count` more pairs follow in `ids`


cdef inline double* row(double* rows, Py_ssize_t k) noexcept nogil:
    return rows + k * PITCH


cdef inline bint has_built_in_index(Block* block) noexcept nogil:
    return block.hessian == NULL and block.outer.rank == 0


cdef inline void prefetch_next_block(Block* block) noexcept nogil:
    """Ask for eight more cache lines of the next block. Visitors spread these calls over their
    work: a core has about ten misses in flight, and a longer burst would stall it."""
    cdef Py_ssize_t a, lane = block.ahead_lane, column = block.ahead_column, middle
    if column >= block.stride:
        return
    middle = block.ahead.lanes // 2  # second partners take longer, so each burst has some
    for a in range(TILE // 2):
        prefetch(block.ahead.records[lane + a] + column)
        prefetch(block.ahead.records[middle + lane + a] + column)
    block.ahead_lane = lane + TILE // 2
    if block.ahead_lane == middle:
        block.ahead_lane, block.ahead_column = 0, column + LINE


cdef inline void prefetch_at_tile(Block* block, Py_ssize_t tile) noexcept nogil:
    """For a loop over tiles: a burst at every fourth."""
    if tile & 3 == 1:
        prefetch_next_block(block)


cdef inline void transpose_tiles(
    Block* block, double** records, Py_ssize_t columns, bint inward
) noexcept nogil:
    cdef Py_ssize_t tile
    cdef double* rows = row(block.n, block.columns.first)
    for tile in range(block.lanes // TILE):
        prefetch_at_tile(block, tile)
        if inward:
            gather_tile(records + tile * TILE, columns, rows + tile * TILE, PITCH)
        else:
            scatter_tile(records + tile * TILE, columns, rows + tile * TILE, PITCH)


cdef inline void transpose(Block* block, double** records, bint inward) noexcept nogil:
    """Short records get a loop of their own, which unrolls."""
    cdef Py_ssize_t columns = block.columns.end - block.columns.first
    columns = columns or used_columns(block.products)
    if columns == 2:
        transpose_tiles(block, records, 2, inward)
    elif columns == 4:
        transpose_tiles(block, records, 4, inward)
    elif columns == 6:
        transpose_tiles(block, records, 6, inward)
    elif columns == 8:
        transpose_tiles(block, records, 8, inward)
    else:
        transpose_tiles(block, records, columns, inward)


cdef inline void take_up(Block* block, BlockAgents* agents) noexcept nogil:
    """Make these the block's agents."""
    cdef Py_ssize_t k
    if block.count != agents.count or block.half != agents.half:
        fill(block.live, 1, agents.lanes)
        for k in range(agents.count, round_up_to_tile(agents.count)):
            block.live[k] = block.live[agents.half + k] = 0
    block.count, block.lanes, block.half = agents.count, agents.lanes, agents.half
    block.ids, block.consecutive = agents.ids, agents.consecutive
    block.shared_prices = False


cdef void scatter(Block* block, BlockAgents* agents, double* discard_record) noexcept nogil:
    """Copy the rows back. Spare lanes go to `discard_record`."""
    cdef Py_ssize_t k
    for k in range(agents.count, round_up_to_tile(agents.count)):
        agents.records[k] = agents.records[agents.half + k] = discard_record
    transpose(block, agents.records, inward=False)


cdef struct Parameter:
    const double* values  # the visitor that holds this keeps the array alive
    bint shared           # one value serves all agents


cdef Parameter parameter(list owner, const double[::1] values) except *:
    owner.append(values)
    return Parameter(&values[0], values.shape[0] == 1)


cdef void load_by_agent(Row out, const double* values, Block* block) noexcept nogil:
    """A row, from an array with a value for each agent."""
    cdef Py_ssize_t a
    cdef const uint32_t* ids = block.ids
    if block.consecutive and block.count == block.lanes:
        memcpy(out, values + ids[0], block.count * sizeof(double))
    else:
        for a in range(in_tiles(block.lanes)):
            out[a] = values[ids[a]]


cdef inline void prefetch_by_agent(const double* values, Block* block) noexcept nogil:
    """Ask for what `load_by_agent` will read in the next block, if its agents are in order."""
    cdef Py_ssize_t line
    if block.has_ahead and block.ahead.consecutive:
        for line in range(block.ahead.count // LINE):
            prefetch(values + block.ahead.ids[0] + line * LINE)


cdef inline const double* read_attribute(
    Attribute attribute, Block* block, double* out, Py_ssize_t item, Py_ssize_t width
) noexcept nogil:
    return read_some(attribute, block.ids, block.count, block.consecutive, out, item, width)


cdef inline const double* read_some(
    Attribute attribute, const uint32_t* ids, Py_ssize_t count, bint consecutive, double* out,
    Py_ssize_t item, Py_ssize_t width
) noexcept nogil:
    """Return where these agents' values are: in `out`, unless they lie ready. Each has `width`."""
    cdef Py_ssize_t a
    cdef const uint8_t* flags = <uint8_t*>attribute.values + ids[0]
    cdef const int64_t* wholes = <int64_t*>attribute.values + ids[0]
    if consecutive and width == 1 and attribute.kind == c"f":
        return <double*>attribute.values + ids[0]
    if consecutive and width == 1 and attribute.kind == c"b":
        for a in range(count):
            out[a] = flags[a]
    elif consecutive and width == 1:
        for a in range(count):
            out[a] = wholes[a]
    else:
        for a in range(count):
            out[a] = value_at(attribute, ids[a] * width + item)
    return out


cdef void store_by_agent(double* values, Input source, Block* block) noexcept nogil:
    cdef Py_ssize_t a
    if block.consecutive:
        memcpy(values + block.ids[0], source, block.count * sizeof(double))
    else:
        for a in range(block.lanes):
            if block.live[a]:
                values[block.ids[a]] = source[a]


cdef inline void load(Row out, Parameter source, Block* block) noexcept nogil:
    if source.shared:
        fill(out, source.values[0], block.lanes)
    else:
        load_by_agent(out, source.values, block)


cdef void load_rows(Block* block, double* rows, const double[:, ::1] table) noexcept nogil:
    """A row for each column of `table`, which has a line for each agent, or one for all."""
    cdef Py_ssize_t k, a
    for k in range(table.shape[1]):
        if table.shape[0] == 1:
            fill(row(rows, k), table[0, k], block.lanes)
        else:
            for a in range(block.lanes):
                row(rows, k)[a] = table[block.ids[a], k]


cdef void load_normals(Block* block, double* out, Key key) noexcept nogil:
    """Each agent's standard normal draw from this stream."""
    if block.consecutive and block.ids[0] % 2 == 0:
        draw_consecutive_normals(
            out, block.spare, row(block.spare, 1), key, block.ids[0], block.lanes)
    else:
        draw_normals(out, key, block.ids, block.lanes)
