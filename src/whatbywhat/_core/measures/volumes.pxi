# How much changed hands or was made in a step, and at which rates.


@cython.final
cdef class Volumes(Measure):
    """By product: the bartered share, the mean log price of deals, and the produced share."""

    cdef int attach(self, Walker walker) except -1:
        return walker.sum_flows()

    cdef int write(self, Walker walker, const Tally* tally, double* out) except -1 nogil:
        cdef Py_ssize_t k, products = walker.state.products
        cdef const double* flows = walker.flows
        cdef double total, deals
        for k in range(products):
            total = shifted(total_holding(walker, k), walker.state.unit[k] - walker.flow_units[k])
            deals = flows[<Py_ssize_t>DEALS * products + k]
            out[k] = flows[<Py_ssize_t>BARTERED * products + k] / total
            out[products + k] = (
                flows[<Py_ssize_t>DEAL_LOG_PRICES * products + k] / deals if deals else NAN)
            out[2 * products + k] = flows[<Py_ssize_t>PRODUCED * products + k] / total
        out[products] = 0  # product 0 against itself
        return 0
