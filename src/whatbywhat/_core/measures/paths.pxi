# The holdings and prices of single agents.


@cython.final
cdef class Paths(Measure):
    """All followed agents' log holdings, and then their log prices."""

    cdef const Py_ssize_t[::1] agents

    def __init__(self, const Py_ssize_t[::1] agents):
        self.agents = agents

    cdef int write(self, Walker walker, const Tally* tally, double* out) except -1 nogil:
        cdef Py_ssize_t a, k, products = walker.state.products
        cdef double* log_prices = out + self.agents.shape[0] * products
        cdef const double* record
        for a in range(self.agents.shape[0]):
            record = walker.state.data + self.agents[a] * walker.state.stride
            for k in range(products):
                out[a * products + k] = log_ratio(record[k], 1, walker.state.unit[k])
            log_prices[a * products] = 0
            for k in range(1, products):
                log_prices[a * products + k] = log_ratio(
                    record[price_column(k, products)], 1, -walker.state.rate_shift(0, k))
        return 0
