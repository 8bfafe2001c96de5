# What agents expect the asset to cost.


cdef struct Quote:
    # What a belief may know. Prices are stored ones.
    double last_price   # the last close
    double last_return  # the log of the last two closes' ratio
    int64_t shift       # the user's price times 2^shift is the stored one


cdef class Belief:
    """By itself, the belief in the last close."""

    cdef Py_ssize_t work_rows
    cdef bint risky, keeps_own  # whether any agent has a risk, or keeps its own prices
    cdef Quote market
    cdef list memory

    def __cinit__(self):
        self.memory = []

    cdef void prepare(self, Quote market, int64_t step) noexcept nogil:
        self.market = market

    cdef void expect(
        self, Block* block, double* holders, double* price, double* risk, double* work
    ) noexcept nogil:
        """Fill the expected price, or 0 to keep one's own, and its relative deviation.
        `risk` comes zeroed, and `holders` is 1 for the agents who hold this belief. This is called
        once for each agent and step."""
        fill(price, self.market.last_price, block.lanes)

    cdef void conclude(self, Py_ssize_t chunks) noexcept nogil:
        """After the walk that called `expect`, which had this many chunks."""
        pass


@cython.final
cdef class OwnPrices(Belief):
    cdef Parameter sigma

    def __init__(self, sigma, bint risky):
        self.sigma, self.risky, self.keeps_own = parameter(self.memory, sigma), risky, True

    cdef void expect(
        self, Block* block, double* holders, double* price, double* risk, double* work
    ) noexcept nogil:
        fill(price, 0, block.lanes)
        load(risk, self.sigma, block)


cdef inline void exponentiate(
    Row values, double factor, double shift, Py_ssize_t lanes
) noexcept nogil:
    """x becomes factor 2^shift e^x."""
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        values[a] = factor * scaled_exp(values[a], shift)


cdef inline void speculate(
    Row z, Row mu, Input sigma, double last_price, Py_ssize_t lanes
) noexcept nogil:
    """z becomes last_price e^(mu + sigma z). Two loops overlap better, and `mu` is scratch."""
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        z[a] = reduce_exp(fma(sigma[a], z[a], mu[a]), 0, &mu[a])
    for a in range(in_tiles(lanes)):
        z[a] = last_price * exp2_parts(mu[a], z[a])


@cython.final
cdef class Speculation(Belief):
    cdef Parameter mu, sigma
    cdef Stream stream
    cdef Key key  # of this step

    def __init__(self, mu, sigma, Stream stream):
        self.mu, self.sigma = parameter(self.memory, mu), parameter(self.memory, sigma)
        self.stream, self.work_rows = stream, 2

    cdef void prepare(self, Quote market, int64_t step) noexcept nogil:
        self.market, self.key = market, subkey(self.stream.key, step)

    cdef void expect(
        self, Block* block, double* holders, double* price, double* risk, double* work
    ) noexcept nogil:
        load_normals(block, price, self.key)
        prefetch_next_block(block)
        load(work, self.mu, block)
        load(row(work, 1), self.sigma, block)
        speculate(price, work, row(work, 1), self.market.last_price, block.lanes)


cdef inline void step_log_walk(Row z, Input level, Input sigma, Py_ssize_t lanes) noexcept nogil:
    """The next level. A normal return can reach -1, which no price survives, hence the floor."""
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        z[a] = level[a] + log_ratio(max(1 + sigma[a] * z[a], 0.01), 1, 0)


@cython.final
cdef class RandomWalk(Belief):
    """`levels` is the log of each agent's model over the opening price."""

    cdef Parameter sigma
    cdef double[::1] levels
    cdef double mantissa
    cdef int64_t exponent
    cdef bint shared
    cdef Stream stream
    cdef Key key  # of this step

    def __init__(
        self, sigma, bint risky, bint shared, levels, double mantissa, int64_t exponent,
        Stream stream
    ):
        self.sigma, self.risky = parameter(self.memory, sigma), risky
        self.shared, self.levels, self.mantissa, self.exponent = shared, levels, mantissa, exponent
        self.stream, self.work_rows = stream, 1

    cdef void prepare(self, Quote market, int64_t step) noexcept nogil:
        self.market, self.key = market, subkey(self.stream.key, step)

    cdef void expect(
        self, Block* block, double* holders, double* price, double* risk, double* work
    ) noexcept nogil:
        if self.shared:
            draw_consecutive_normals(work, block.spare, row(block.spare, 1), self.key, 0, TILE)
            fill(work, work[0], block.lanes)
        else:
            load_normals(block, work, self.key)
        load(risk, self.sigma, block)
        load_by_agent(price, &self.levels[0], block)
        step_log_walk(work, price, risk, block.lanes)
        store_by_agent(&self.levels[0], work, block)
        exponentiate(price, self.mantissa, self.exponent + self.market.shift, block.lanes)


cdef inline void update_trend(
    Row trend, double latest, Input memory, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        trend[a] += (latest - trend[a]) / memory[a]


@cython.final
cdef class TrendFollowing(Belief):
    cdef Parameter strength, span
    cdef double[::1] trends

    def __init__(self, strength, span, trends):
        self.strength, self.span = parameter(self.memory, strength), parameter(self.memory, span)
        self.trends, self.work_rows = trends, 1

    cdef void expect(
        self, Block* block, double* holders, double* price, double* risk, double* work
    ) noexcept nogil:
        load_by_agent(price, &self.trends[0], block)
        load(work, self.span, block)
        update_trend(price, self.market.last_return, work, block.lanes)
        store_by_agent(&self.trends[0], price, block)
        load(work, self.strength, block)
        multiply(price, work, block.lanes)
        exponentiate(price, self.market.last_price, 0, block.lanes)


@cython.final
cdef class BeliefMix(Belief):
    """Every kind is worked out for every lane, and each agent keeps its own."""

    cdef void** beliefs
    cdef Py_ssize_t count
    cdef Parameter kinds

    def __init__(self, list beliefs, kinds):
        cdef Belief belief
        self.beliefs, self.count = borrow_all(self.memory, beliefs), len(beliefs)
        self.kinds = parameter(self.memory, kinds)
        for belief in beliefs:
            self.work_rows = max(self.work_rows, 4 + belief.work_rows)
            self.risky |= belief.risky
            self.keeps_own |= belief.keeps_own

    cdef void prepare(self, Quote market, int64_t step) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.count):
            (<Belief>self.beliefs[k]).prepare(market, step)

    cdef void expect(
        self, Block* block, double* holders, double* price, double* risk, double* work
    ) noexcept nogil:
        cdef double* holds = row(work, 1)
        cdef double* their_price = row(work, 2)
        cdef double* their_risk = row(work, 3)
        cdef Py_ssize_t k
        load(work, self.kinds, block)
        fill(price, 0, block.lanes)
        for k in range(self.count):
            fill(their_risk, 0, block.lanes)
            mark_equal(holds, work, k, holders, block.lanes)
            (<Belief>self.beliefs[k]).expect(block, holds, their_price, their_risk, row(work, 4))
            copy_where(price, their_price, holds, block.lanes)
            copy_where(risk, their_risk, holds, block.lanes)

    cdef void conclude(self, Py_ssize_t chunks) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.count):
            (<Belief>self.beliefs[k]).conclude(chunks)
