# What the operations counted in a step.


cdef struct TradeColumns:
    double trades          # barters that moved something
    double capped_share    # of all flows
    double roundoff_share  # of the barters
    double largest_gain    # of any agent in any operation


cdef inline double share_of(double part, double total) noexcept nogil:
    """0 where nothing was counted."""
    return part / max(total, 1.0)


@cython.final
cdef class Trades(Measure):
    """Each product's share of the barters, and then the `TradeColumns`."""

    def __init__(self, Py_ssize_t products):
        self.count_size = products

    cdef void connect(self, Tally* tally, double* counts) noexcept nogil:
        tally.barters_by_product = counts

    cdef int write(self, Walker walker, const Tally* tally, double* out) except -1 nogil:
        cdef Py_ssize_t k, products = walker.state.products
        for k in range(products):
            out[k] = share_of(tally.barters_by_product[k], tally.barters)
        (<TradeColumns*>(out + products))[0] = TradeColumns(
            trades=tally.barters,
            capped_share=share_of(tally.capped_flows, tally.flows),
            roundoff_share=share_of(tally.roundoff_barters, tally.barters),
            largest_gain=tally.largest_gain)
        return 0


@cython.final
cdef class PairTrades(Measure):
    def __init__(self, Py_ssize_t products):
        self.count_size = products * products

    cdef void connect(self, Tally* tally, double* counts) noexcept nogil:
        tally.barters_by_pair = counts

    cdef int write(self, Walker walker, const Tally* tally, double* out) except -1 nogil:
        cdef Py_ssize_t i, j, products = walker.state.products
        cdef const double* one_way = tally.barters_by_pair
        for i in range(products):
            for j in range(products):
                out[i * products + j] = one_way[i * products + j] + one_way[j * products + i]
        return 0
