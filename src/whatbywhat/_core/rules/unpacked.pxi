# The holdings and prices as plain columns in the user's units, for a function that can reach any
# agent. A change of unit is exact, so what the function leaves alone keeps its bits.


@cython.final
cdef class UnpackedGoods:
    cdef double[:, ::1] holdings, prices  # each is empty unless the function uses it
    cdef bint are_written
    cdef double least, most  # the bounds of a stored number

    def __init__(self, holdings, prices, bint are_written, double least, double most):
        self.holdings, self.prices, self.are_written = holdings, prices, are_written
        self.least, self.most = least, most

    cdef void unpack(self, State state, const double* factors) noexcept nogil:
        """`factors` are the rows of `WorldRow`."""
        cdef Py_ssize_t agent, k, products = state.products
        cdef const double* to_holding = factors + <Py_ssize_t>TO_USER_HOLDING * products
        cdef const double* to_price = factors + <Py_ssize_t>TO_USER_PRICE * products
        for agent in range(self.holdings.shape[0]):
            for k in range(products):
                self.holdings[agent, k] = state.data[agent * state.stride + k] * to_holding[k]
        for agent in range(self.prices.shape[0]):
            self.prices[agent, 0] = 1
            for k in range(1, products):
                self.prices[agent, k] = (
                    state.data[agent * state.stride + price_column(k, products)] * to_price[k])

    cdef void pack(self, Walker walker, const double* factors, Failure failure) noexcept nogil:
        """Store what has changed, or note the first number that is not sound."""
        cdef Py_ssize_t agent, k, products = walker.state.products
        cdef const double* to_holding = factors + <Py_ssize_t>TO_USER_HOLDING * products
        cdef const double* to_price = factors + <Py_ssize_t>TO_USER_PRICE * products
        cdef double* record
        cdef double given, first
        walker.forget_sums()
        for agent in range(walker.state.count):
            record = walker.state.data + agent * walker.state.stride
            for k in range(products if self.holdings.shape[0] else 0):
                given = self.holdings[agent, k]
                if not self.store(&record[k], given, to_holding[k]):
                    failure.note(&walker.shared, walker.shared.step, agent, -1, BAD_HOLDING, k,
                                 given)
                    return
            for k in range(products if self.prices.shape[0] else 0):
                given, first = self.prices[agent, k], self.prices[agent, 0]
                if not given > 0 or k and not self.store(
                    &record[price_column(k, products)], given / first, to_price[k]
                ):
                    failure.note(&walker.shared, walker.shared.step, agent, -1, BAD_PRICE, k, given)
                    return

    cdef inline bint store(self, double* place, double given, double to_user) noexcept nogil:
        if given == place[0] * to_user:
            return 0 < given < INFINITY
        if self.least < given / to_user < self.most:
            place[0] = given / to_user
            return True
        return False
