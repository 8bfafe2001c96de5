# Totals and the moments of log prices, from the sums that the last walk took.


cdef double total_holding(Walker walker, Py_ssize_t product) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t chunk
    for chunk in range(walker.moment_chunks):
        total += walker.moments[chunk].totals[product]
    return total


cdef (double, double) log_price_moments(Walker walker, Py_ssize_t k) noexcept nogil:
    """Mean and variance, with the chunks joined by Chan's pairwise update."""
    cdef double origin = walker.moments[0].anchors[k]
    cdef double seen = 0, mean = 0, squares = 0, count, gap
    cdef const Moments* part
    cdef Py_ssize_t chunk
    for chunk in range(walker.moment_chunks):
        part = &walker.moments[chunk]
        count = part.agents
        gap = part.offsets[k] / count
        squares += max(0.0, part.squares[k] - part.offsets[k] * gap)
        if chunk == 0:
            mean = gap
        else:
            gap += log_ratio(part.anchors[k], origin, 0) - mean
            mean += gap * count / (seen + count)
            squares += gap * gap * seen * count / (seen + count)
        seen += count
    return log_ratio(origin, 1, -walker.state.rate_shift(0, k)) + mean, squares / seen


@cython.final
cdef class Aggregates(Measure):
    cdef int write(self, Walker walker, const Tally* tally, double* out) except -1 nogil:
        cdef Py_ssize_t k, products = walker.state.products
        cdef double* log_total = out
        cdef double* mean = out + products
        cdef double* variance = out + 2 * products
        cdef double* log_fundamental = out + 3 * products
        cdef double total, numeraire = total_holding(walker, 0)
        mean[0] = variance[0] = log_fundamental[0] = 0
        for k in range(products):
            total = total_holding(walker, k)
            if k:
                mean[k], variance[k] = log_price_moments(walker, k)
                log_fundamental[k] = log_ratio(numeraire, total, -walker.state.rate_shift(0, k))
            if not (0 < total < INFINITY and fabs(mean[k]) + variance[k] < INFINITY):
                require_in_range(k)
            log_total[k] = log_ratio(total, 1, walker.state.unit[k])
        return 0
