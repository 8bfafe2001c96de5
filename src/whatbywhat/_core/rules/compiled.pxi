# The user's function, which _compiler/compiling.py has made into a loop over a block's lanes.

cpdef enum World:
    # The numbers that the loop is given: these, then P for each `WorldRow`, then the parameters.
    WORLD_STEP, WORLD_KEY_OFFSET, WORLD_KEY_TWIST, WORLD_ROWS

cpdef enum WorldRow:
    # Factors from stored numbers to the user's and back, and the mean holdings.
    TO_USER_HOLDING, TO_USER_PRICE, TO_STORED_HOLDING, TO_STORED_PRICE, MEAN_HOLDING
    WORLD_ROW_COUNT

cpdef enum Report:
    # What the loop writes if it fails.
    REPORT_FAULT, REPORT_COLUMN, REPORT_VALUE, REPORT_SIZE

# It returns the lane in which it failed, or -1. `half` is 0 for a function of one agent.
ctypedef int64_t (*LaneLoop)(
    double* n, double* p, const uint32_t* ids, int64_t count, int64_t half, const double* world,
    const size_t* attributes, double* results, double* report) noexcept nogil


@cython.final
cdef class Compiled:
    cdef LaneLoop loop
    cdef double[::1] world
    cdef const size_t[::1] attributes  # the addresses of their arrays
    cdef Totals totals                 # None unless the function reads the mean
    cdef Failure failure
    cdef Key stream
    cdef object owners                 # of the machine code and the attributes

    def __init__(
        self, size_t address, world, attributes, Totals totals, Failure failure, owners,
        Stream stream
    ):
        self.loop, self.world, self.attributes = <LaneLoop>address, world, attributes
        self.totals, self.failure, self.owners = totals, failure, owners
        self.stream = stream.key

    cdef inline double* numbers(self, WorldRow kind, Py_ssize_t products) noexcept nogil:
        return &self.world[0] + <Py_ssize_t>WORLD_ROWS + <Py_ssize_t>kind * products

    cdef void prepare(self, State state, int64_t step) noexcept nogil:
        """If it reads the mean, the caller has written that in stored units."""
        cdef Py_ssize_t k, products = state.products
        cdef Key key = subkey(self.stream, step)
        self.world[<int>WORLD_STEP] = from_bits(step)
        self.world[<int>WORLD_KEY_OFFSET] = from_bits(key.offset)
        self.world[<int>WORLD_KEY_TWIST] = from_bits(key.twist)
        for k in range(products):
            self.numbers(TO_USER_HOLDING, products)[k] = shifted(1, state.unit[k])
            self.numbers(TO_STORED_HOLDING, products)[k] = shifted(1, -state.unit[k])
            self.numbers(TO_USER_PRICE, products)[k] = shifted(1, -state.rate_shift(0, k))
            self.numbers(TO_STORED_PRICE, products)[k] = shifted(1, state.rate_shift(0, k))
            self.numbers(MEAN_HOLDING, products)[k] *= shifted(1, state.unit[k])

    cdef void check_users_units(self, Block* block) noexcept nogil:
        """The loop skips a holding that comes back unchanged, as 0 and infinity may."""
        cdef Py_ssize_t k, a
        cdef double factor, holding
        for k in range(block.products):
            factor = self.numbers(TO_USER_HOLDING, block.products)[k]
            for a in range(0 if 2.0 ** -300 < factor < 2.0 ** 300 else block.lanes):
                holding = row(block.n, k)[a] * factor
                if not 0 < holding < INFINITY:
                    self.failure.note(block, bits(self.world[<int>WORLD_STEP]), a, -1,
                                      BAD_HOLDING, k, holding)

    cdef void run(self, Block* block, bint paired, double* results) noexcept nogil:
        """Over the block's pairs, or else over all of its agents."""
        if paired:
            self.run_from(block, 0, block.half, results)
            return
        self.run_from(block, 0, 0, results)
        if block.half:
            self.run_from(block, block.half, 0, results)

    cdef inline void run_from(
        self, Block* block, Py_ssize_t first, Py_ssize_t half, double* results
    ) noexcept nogil:
        """Pairs come at random, so the next block is fetched between a few of them at a time."""
        cdef double[REPORT_SIZE] report
        cdef Py_ssize_t start = first, end = first + block.count
        cdef Py_ssize_t stretch = TILE // 2 if half else 4 * TILE
        cdef int64_t lane
        while start < end:
            prefetch_next_block(block)
            lane = self.loop(
                block.n + start, block.p + start, block.ids + start, min(stretch, end - start),
                half, &self.world[0], &self.attributes[0], results + start, report)
            if lane >= 0:
                lane += start
                self.failure.note(
                    block, bits(self.world[<int>WORLD_STEP]), lane,
                    (lane + half) % (2 * half) if half else -1, <int>report[<int>REPORT_FAULT],
                    <Py_ssize_t>report[<int>REPORT_COLUMN], report[<int>REPORT_VALUE])
                return
            start += stretch
