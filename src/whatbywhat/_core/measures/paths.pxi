# The numbers of single agents: their holdings and prices, an attribute, or a function.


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


@cython.final
cdef class AttributePanel(Measure):
    cdef Attribute attribute
    cdef const Py_ssize_t[::1] agents
    cdef Py_ssize_t width  # the numbers that one agent has
    cdef list memory

    def __init__(self, attribute, const Py_ssize_t[::1] agents):
        self.memory, self.agents, self.width = [], agents, attribute[0].size
        self.attribute = attribute_of(self.memory, attribute)

    cdef int write(self, Walker walker, const Tally* tally, double* out) except -1 nogil:
        cdef Py_ssize_t a, k
        for a in range(self.agents.shape[0]):
            for k in range(self.width):
                out[a * self.width + k] = value_at(self.attribute, self.agents[a] * self.width + k)
        return 0


@cython.final
cdef class CompiledPanel(CompiledValues):
    """The function is called only for the members, which are the same agents in rising order."""

    cdef const Py_ssize_t[::1] chosen

    def __init__(
        self, Compiled function, Py_ssize_t agents, Members members, const Py_ssize_t[::1] chosen
    ):
        CompiledValues.__init__(self, function, agents, None, members, keeps_values=True)
        self.chosen = chosen

    cdef int write(self, Walker walker, const Tally* tally, double* out) except -1 nogil:
        cdef Py_ssize_t a
        self.walk_for_mean(walker)
        for a in range(self.chosen.shape[0]):
            out[a] = self.values[self.chosen[a]]
        return 0
