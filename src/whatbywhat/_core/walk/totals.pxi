# The sums of the holdings, for an operation that needs them before it can act.
#
# They are taken on whichever walk comes before, so they must not depend on its order. Each is
# kept as two numbers, with twice float64's precision, and rounded once at the end.


cdef struct LongSum:
    double high  # the sum, rounded
    double low   # what the rounding left out


cdef inline LongSum add_exactly(LongSum total, double value) noexcept nogil:
    """Knuth's two-sum."""
    cdef double high = total.high + value, taken = high - total.high
    return LongSum(high, total.low + ((total.high - (high - taken)) + (value - taken)))


cdef inline LongSum join_sums(LongSum total, LongSum part) noexcept nogil:
    return add_exactly(LongSum(total.high, total.low + part.low), part.high)


cdef inline void add_row_exactly(
    Row high, Row low, Input values, Input weights, Py_ssize_t lanes
) noexcept nogil:
    """Into a tile of running sums."""
    cdef Py_ssize_t tile, a
    cdef LongSum total
    for tile in range(lanes // TILE):
        for a in range(TILE):
            total = add_exactly(
                LongSum(high[a], low[a]), values[tile * TILE + a] * weights[tile * TILE + a])
            high[a], low[a] = total.high, total.low


@cython.final
cdef class Totals(Visitor):
    """Of each product, over the agents, weighted by `weights` if there is one for each."""

    cdef Parameter weights
    cdef Py_ssize_t products
    cdef Py_ssize_t chunks  # that the last walk had
    cdef double* tiles      # by thread and product, a tile of high parts and one of low parts
    cdef LongSum* by_chunk  # by chunk and product
    cdef void* walker
    cdef list memory, room

    def __init__(self, weights):
        self.memory, self.read_only = [], True
        self.weights = parameter(self.memory, weights)
        self.reads_arrays = not self.weights.shared

    cdef int attach(self, Walker walker) except -1:
        self.products, self.walker, self.room = walker.state.products, <void*>walker, []
        self.tiles = <double*>allocate(self.room, walker.threads * self.products * 2 * TILE * 8)
        self.by_chunk = <LongSum*>allocate(
            self.room, walker.chunk_room * self.products * sizeof(LongSum))
        return 0

    cdef inline double* tiles_of(self, Block* block, Py_ssize_t product) noexcept nogil:
        return self.tiles + (block.thread * self.products + product) * 2 * TILE

    cdef void visit(self, Block* block) noexcept nogil:
        cdef Py_ssize_t k
        cdef double* weights = block.live
        if not self.weights.shared:
            weights = block.spare
            load(weights, self.weights, block)
            multiply(weights, block.live, block.lanes)
        for k in range(self.products):
            add_row_exactly(self.tiles_of(block, k), self.tiles_of(block, k) + TILE,
                            row(block.n, k), weights, block.lanes)
            prefetch_next_block(block)

    cdef void end_chunk(self, Block* block) noexcept nogil:
        cdef Py_ssize_t k, a
        cdef LongSum total
        cdef double* tiles
        for k in range(self.products):
            total, tiles = LongSum(0, 0), self.tiles_of(block, k)
            for a in range(TILE):
                total = join_sums(total, LongSum(tiles[a], tiles[TILE + a]))
            self.by_chunk[block.chunk * self.products + k] = total
            fill(tiles, 0, 2 * TILE)
        if block.chunk == 0:
            self.chunks = (<Walker>self.walker).chunks

    cdef void write_means(self, Walker walker, Pairing among, double* out) noexcept nogil:
        """In stored units."""
        cdef Py_ssize_t k, chunk
        cdef LongSum total
        walker.follow(self, among)
        for k in range(self.products):
            total = LongSum(0, 0)
            for chunk in range(self.chunks):
                total = join_sums(total, self.by_chunk[chunk * self.products + k])
            out[k] = (total.high + total.low) / (2 * among.pairs + among.singles)


cdef double total_holding(Walker walker, Py_ssize_t product) noexcept nogil:
    """From the moments, which are quicker, but depend on the order of the last walk."""
    cdef double total = 0
    cdef Py_ssize_t chunk
    for chunk in range(walker.moment_chunks):
        total += walker.moments[chunk].totals[product]
    return total
