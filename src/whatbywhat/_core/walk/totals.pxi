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
    """Add a row's weighted values into a tile of running sums."""
    cdef Py_ssize_t tile, a
    cdef LongSum total
    for tile in range(lanes // TILE):
        for a in range(TILE):
            total = add_exactly(
                LongSum(high[a], low[a]), values[tile * TILE + a] * weights[tile * TILE + a])
            high[a], low[a] = total.high, total.low


@cython.final
cdef class LongSums:
    """Several sums over a walk."""

    cdef Py_ssize_t count
    cdef double* tiles      # by thread and sum, a tile of high parts and one of low parts
    cdef LongSum* by_chunk  # by chunk and sum
    cdef list memory

    def __init__(self, Walker walker, Py_ssize_t count):
        self.count, self.memory = count, []
        self.tiles = <double*>allocate(self.memory, walker.threads * (count + 1) * 2 * TILE * 8)
        self.by_chunk = <LongSum*>allocate(self.memory, walker.chunk_room * count * sizeof(LongSum))

    cdef inline double* tiles_of(self, Block* block, Py_ssize_t k) noexcept nogil:
        return self.tiles + (block.thread * (self.count + 1) + k) * 2 * TILE

    cdef void add(self, Block* block, Py_ssize_t k, double* values, double* weights) noexcept nogil:
        cdef double* tiles = self.tiles_of(block, k)
        add_row_exactly(tiles, tiles + TILE, values, weights, block.lanes)

    cdef void end_chunk(self, Block* block) noexcept nogil:
        cdef Py_ssize_t k, a
        cdef LongSum total
        cdef double* tiles
        for k in range(self.count):
            total, tiles = LongSum(0, 0), self.tiles_of(block, k)
            for a in range(TILE):
                total = join_sums(total, LongSum(tiles[a], tiles[TILE + a]))
            self.by_chunk[block.chunk * self.count + k] = total
            fill(tiles, 0, 2 * TILE)

    cdef double total(self, Py_ssize_t k, Py_ssize_t chunks) noexcept nogil:
        cdef LongSum total = LongSum(0, 0)
        cdef Py_ssize_t chunk
        for chunk in range(chunks):
            total = join_sums(total, self.by_chunk[chunk * self.count + k])
        return total.high + total.low


@cython.final
cdef class Totals(Visitor):
    """Of some products or all, over the agents, weighted by `weights` if there is one for each."""

    cdef Parameter weights
    cdef Py_ssize_t chunks  # that the last walk had
    cdef LongSums sums
    cdef void* walker
    cdef list memory

    def __init__(self, weights=None, Py_ssize_t first=0, Py_ssize_t end=0):
        self.memory, self.read_only, self.columns = [], True, ColumnSpan(first, end)
        self.weights = Parameter(NULL, True) if weights is None else parameter(self.memory, weights)

    cdef int attach(self, Walker walker) except -1:
        self.columns.end = self.columns.end or walker.state.products
        self.sums = LongSums(walker, self.columns.end - self.columns.first)
        self.walker = <void*>walker
        return 0

    cdef void visit(self, Block* block) noexcept nogil:
        cdef Py_ssize_t k
        cdef double* weights = block.live
        if not self.weights.shared:
            weights = block.spare
            load(weights, self.weights, block)
            multiply(weights, block.live, block.lanes)
        for k in range(self.sums.count):
            self.sums.add(block, k, row(block.n, self.columns.first + k), weights)
            prefetch_next_block(block)

    cdef void end_chunk(self, Block* block) noexcept nogil:
        self.sums.end_chunk(block)
        if block.chunk == 0:
            self.chunks = (<Walker>self.walker).chunks

    cdef void write_means(self, Walker walker, Pairing among, double* out) noexcept nogil:
        """Write the mean holdings, in stored units."""
        cdef Py_ssize_t k
        walker.follow(self, among)
        for k in range(self.sums.count):
            out[self.columns.first + k] = (
                self.sums.total(k, self.chunks) / (2 * among.pairs + among.singles))


cdef double total_holding(Walker walker, Py_ssize_t product) noexcept nogil:
    """Return a product's total from the moments, which is quick, but depends on the order of the
    last walk."""
    cdef double total = 0
    cdef Py_ssize_t chunk
    for chunk in range(walker.moment_chunks):
        total += walker.moments[chunk].totals[product]
    return total
