# The statistics of a recorded step.


cdef inline double* chunk_moment(Walker walker, Py_ssize_t chunk, Moment kind) noexcept nogil:
    return moment(walker.moments + chunk * walker.moment_pitch, kind, walker.state.products)


cdef double total_holding(Walker walker, Py_ssize_t product) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t chunk
    for chunk in range(walker.moment_chunks):
        total += chunk_moment(walker, chunk, TOTAL)[product]
    return total


cdef (double, double) log_price_moments(Walker walker, Py_ssize_t k) noexcept nogil:
    """Mean and variance, with the chunks joined by Chan's pairwise update."""
    cdef double origin = chunk_moment(walker, 0, ANCHOR)[k]
    cdef double seen = 0, mean = 0, squares = 0, count, offsets, gap
    cdef Py_ssize_t chunk
    for chunk in range(walker.moment_chunks):
        count = chunk_moment(walker, chunk, ANCHOR)[0]
        offsets = chunk_moment(walker, chunk, OFFSETS)[k]
        gap = offsets / count
        squares += max(0.0, chunk_moment(walker, chunk, SQUARES)[k] - offsets * gap)
        if chunk == 0:
            mean = gap
        else:
            gap += log_ratio(chunk_moment(walker, chunk, ANCHOR)[k], origin, 0) - mean
            mean += gap * count / (seen + count)
            squares += gap * gap * seen * count / (seen + count)
        seen += count
    return log_ratio(origin, 1, -walker.state.rate_shift(0, k)) + mean, squares / seen


cdef Py_ssize_t write_moments(Walker walker, double* out) noexcept nogil:
    """Fill a step's series from the last observation. Return a product that overflowed, or -1."""
    cdef Py_ssize_t k, products = walker.state.products
    cdef double total, mean, variance, numeraire = total_holding(walker, 0)
    for k in range(products):
        total = total_holding(walker, k)
        if not 0 < total < INFINITY:
            return k
        out[series_column(LOG_TOTAL, products) + k] = log_ratio(total, 1, walker.state.unit[k])
        if k:
            mean, variance = log_price_moments(walker, k)
            if not fabs(mean) + variance < INFINITY:
                return k
            out[series_column(MEAN_LOG_PRICE, products) + k] = mean
            out[series_column(VAR_LOG_PRICE, products) + k] = variance
            out[series_column(LOG_FUNDAMENTAL, products) + k] = log_ratio(
                numeraire, total, -walker.state.rate_shift(0, k))
    return -1


cdef void write_agent(State state, Py_ssize_t agent, double* out) noexcept nogil:
    """Log holdings, then log prices."""
    cdef Py_ssize_t k, products = state.products
    cdef const double* record = state.data + agent * state.stride
    for k in range(products):
        out[k] = log_ratio(record[k], 1, state.unit[k])
        out[products + k] = log_ratio(record[products + k], 1, -state.rate_shift(0, k)) if k else 0


cdef inline void relative_excess(
    Row out, Input holding, double mean, Input live, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(whole(lanes)):
        out[a] = live[a] * (holding[a] - mean) / mean


cdef inline void difference_of(Row out, Input left, Input right, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(whole(lanes)):
        out[a] = left[a] - right[a]


@cython.final
cdef class Spreads(Visitor):
    """<(x_i - x_j)^2> with x = n / <n> - 1, summed from the differences themselves: formed
    from covariances, it would drown near 1e-20."""

    cdef Py_ssize_t products
    cdef double* means
    cdef list memory

    def __init__(self, Py_ssize_t products):
        self.products, self.work_rows, self.sum_count = products, products, products * products
        self.memory = []
        self.means = <double*>allocate(self.memory, products * sizeof(double))

    cdef void visit(self, Block* block) noexcept nogil:
        cdef Py_ssize_t i, j, lanes = block.lanes
        cdef double* x
        for i in range(self.products):
            x = row(block.work, i)
            relative_excess(x, row(block.n, i), self.means[i], block.live, lanes)
            block.sums[i * self.products + i] += dot(x, block.live, lanes)
            for j in range(i):
                difference_of(block.spare, x, row(block.work, j), lanes)
                block.sums[i * self.products + j] += dot(block.spare, block.spare, lanes)

    cdef void write(self, Walker walker, double* out) noexcept nogil:
        cdef Py_ssize_t i, j, products = self.products
        cdef double agents = walker.state.count, bias
        for i in range(products):
            self.means[i] = total_holding(walker, i) / agents
        walker.walk(self, walker.everyone, False, False)
        for i in range(products):
            # <x> would be zero but for the rounding of <n>, which is taken out again below.
            self.means[i] = walker.total(i * products + i) / agents
            out[i * products + i] = 0
            for j in range(i):
                bias = self.means[i] - self.means[j]
                out[i * products + j] = out[j * products + i] = max(
                    0.0, walker.total(i * products + j) / agents - bias * bias)
