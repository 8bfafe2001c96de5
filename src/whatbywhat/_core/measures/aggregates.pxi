# Totals and the moments of log prices, from the sums that the last walk took.


cdef inline (double, double, double) log_price_moments(Walker walker, Py_ssize_t k) noexcept nogil:
    """A price, the mean log over it, and the variance. Chunks are joined by Chan's update."""
    cdef double origin = 1, seen = 0, mean = 0, squares = 0, gap
    cdef const Moments* part
    cdef Py_ssize_t chunk
    for chunk in range(walker.moment_chunks):
        part = &walker.moments[chunk]
        if part.agents == 0:
            continue
        gap = part.offsets[k] / part.agents
        squares += max(0.0, part.squares[k] - part.offsets[k] * gap)
        if seen == 0:
            origin, mean = part.anchors[k], gap
        else:
            gap += log_ratio(part.anchors[k], origin, 0) - mean
            mean += gap * part.agents / (seen + part.agents)
            squares += gap * gap * seen * part.agents / (seen + part.agents)
        seen += part.agents
    return origin, mean, squares / seen


cdef struct LogTerms:
    # Arrays for log(2^shift above / below), so that all of a step's logarithms share one loop.
    double* above  # then the logarithm
    double* below  # positive
    double* shift  # a whole number


cdef inline void take_logs(Row above, Input below, Input shift, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(count)):
        above[a] = log_ratio(above[a], below[a], shift[a])


@cython.final
cdef class Aggregates(Measure):
    """Its logarithms are the P totals', and then two for each product but the first."""

    cdef LogTerms logs
    cdef Py_ssize_t log_count
    cdef list memory

    def __init__(self, Py_ssize_t products):
        self.memory, self.log_count = [], round_up_to_tile(3 * products - 2)
        cdef double* room = <double*>allocate(self.memory, 3 * self.log_count * sizeof(double))
        self.logs = LogTerms(room, room + self.log_count, room + 2 * self.log_count)

    cdef int write(self, Walker walker, const Tally* tally, double* out) except -1 nogil:
        cdef Py_ssize_t k, at, products = walker.state.products
        cdef double* mean = out + products
        cdef double* variance = out + 2 * products
        cdef double* log_fundamental = out + 3 * products
        cdef LogTerms logs = self.logs
        cdef double origin
        mean[0] = variance[0] = log_fundamental[0] = 0
        fill(logs.above, 1, 2 * self.log_count)
        for k in range(products):
            logs.above[k], logs.shift[k] = total_holding(walker, k), walker.state.unit[k]
            if k:
                at = products + 2 * (k - 1)
                origin, mean[k], variance[k] = log_price_moments(walker, k)
                logs.above[at], logs.above[at + 1] = origin, logs.above[0]
                logs.below[at + 1] = logs.above[k]
                logs.shift[at] = logs.shift[at + 1] = -walker.state.rate_shift(0, k)
            if not (0 < logs.above[k] < INFINITY and fabs(mean[k]) + variance[k] < INFINITY):
                require_in_range(k)
        take_logs(logs.above, logs.below, logs.shift, self.log_count)
        for k in range(products):
            out[k] = logs.above[k]
            if k:
                mean[k] += logs.above[products + 2 * (k - 1)]
                log_fundamental[k] = logs.above[products + 2 * (k - 1) + 1]
        return 0
