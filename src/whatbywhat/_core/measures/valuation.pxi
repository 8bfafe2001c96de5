# The prices at which a measure values holdings.


cpdef enum PriceKind:
    FUNDAMENTAL_PRICES, AGENTS_PRICES, OWN_PRICES, GIVEN_PRICES


@cython.final
cdef class Valuation:
    cdef PriceKind kind
    cdef const double[::1] given  # in the user's units, if the kind is GIVEN_PRICES
    cdef double* prices           # of the step at hand, in stored units
    cdef list memory

    def __init__(self, PriceKind kind, given):
        self.kind, self.given, self.memory = kind, given, []
        self.prices = <double*>allocate(self.memory, len(given) * sizeof(double))

    cdef int refresh(self, Walker walker) except -1 nogil:
        """The walker's moments are fresh."""
        cdef Py_ssize_t k
        cdef double origin, mean, _variance
        for k in range(walker.state.products):
            if k == 0:
                self.prices[k] = 1
            elif self.kind == AGENTS_PRICES:
                origin, mean, _variance = log_price_moments(walker, k)
                self.prices[k] = origin * scaled_exp(mean, 0)
            elif self.kind == GIVEN_PRICES:
                self.prices[k] = shifted(
                    self.given[k] / self.given[0], walker.state.rate_shift(0, k))
                if not 2.0 ** -500 < self.prices[k] < 2.0 ** 500:
                    require_in_range(k)
            else:
                self.prices[k] = total_holding(walker, 0) / total_holding(walker, k)
        return 0
