# The distribution of wealth, or of an attribute.

cdef enum:
    COUNTED_AT_ONCE = 1 << 15  # agents
    BINS_IN_SPREAD = 256       # the fewest that fit between the first quantile and the last
    MOST_RECOUNTS = 4          # each gains over 13 bits, and a float64 has 53


cdef void count_wealth(void* measure, Py_ssize_t part, Py_ssize_t thread) noexcept nogil:
    (<Inequality>measure).count_part(part, thread)


cdef void rank_group(void* measure, Py_ssize_t group, Py_ssize_t thread) noexcept nogil:
    (<Inequality>measure).rank_group(group, thread)


@cython.final
cdef class Inequality(AgentValues):
    """The Gini, the top shares and the quantiles; then each group's Gini, and for wealth its
    share."""

    cdef Attribute attribute                  # its values are NULL for wealth
    cdef Valuation valuation                  # of wealth
    cdef const double[::1] ranks              # all that the two below need, in rising order
    cdef const Py_ssize_t[::1] top_ranks      # where in `ranks` each top begins
    cdef const Py_ssize_t[:, ::1] quantile_ranks  # and the two that each quantile lies between
    cdef const double[::1] quantile_weights   # of the higher of those two
    cdef double* at_ranks                     # the numbers there, and then the sums below them
    cdef Binning binning
    cdef Histogram* histograms                # by thread
    cdef void** loans                         # of each Credit operation
    cdef Py_ssize_t agents, loan_count
    cdef double mean                          # of the step at hand; for an attribute, of its size
    cdef double centre, scale                 # the bins count (value - centre) / scale
    cdef double* by_group                     # where that step's columns by group begin

    def __init__(
        self, Py_ssize_t agents, Groups groups, Valuation valuation, attribute, list loans, ranks,
        top_ranks, quantile_ranks, quantile_weights
    ):
        self.valuation = valuation
        AgentValues.__init__(self, agents, groups, keeps_values=True)
        if attribute is not None:
            self.attribute, self.skips_records = attribute_of(self.memory, attribute), True
        self.agents, self.ranks, self.top_ranks = agents, ranks, top_ranks
        self.quantile_ranks, self.quantile_weights = quantile_ranks, quantile_weights
        self.at_ranks = <double*>allocate(self.memory, 2 * len(ranks) * sizeof(double))
        self.loans, self.loan_count = borrow_all(self.memory, loans), len(loans)
        lay_out_bins(&self.binning)

    cdef int attach(self, Walker walker) except -1:
        cdef Py_ssize_t k, size = 2 * self.binning.starts[<int>OCTAVES] * sizeof(Bin)
        self.histograms = <Histogram*>allocate(walker.memory, walker.threads * sizeof(Histogram))
        for k in range(walker.threads if self.agents > SORTED_UP_TO else 0):
            self.histograms[k] = Histogram(<Bin*>allocate(walker.memory, size), OCTAVES, -1, 0, 0)
        return 0

    cdef void compute(self, Block* block, double* out) noexcept nogil:
        cdef Py_ssize_t k
        if self.attribute.values != NULL:
            memmove(out, read_attribute(self.attribute, block, out, 0, 1), block.count * 8)
            return
        scaled_copy(out, block.n, 1, block.lanes)
        for k in range(1, block.products):
            add_scaled(out, row(block.n, k), self.valuation.prices[k], block.lanes)

    cdef void count_part(self, Py_ssize_t part, Py_ssize_t thread) noexcept nogil:
        cdef Py_ssize_t first = part * COUNTED_AT_ONCE
        count_into(&self.histograms[thread], &self.binning, self.values + first,
                   min(<Py_ssize_t>COUNTED_AT_ONCE, self.agents - first), self.centre, self.scale)

    cdef void rank_group(self, Py_ssize_t group, Py_ssize_t thread) noexcept nogil:
        cdef Py_ssize_t size = self.groups.starts[group + 1] - self.groups.starts[group]
        cdef const double* values = self.values + self.groups.starts[group]
        cdef double mean = mean_size(values, size)
        cdef Ranking ranking = Ranking(size, 0, 0, 0, NULL, 0, 0, NULL, NULL)
        if size <= SORTED_UP_TO:
            rank_by_sorting(&ranking, values, mean)
        else:
            count_into(&self.histograms[thread], &self.binning, values, size, 0, mean)
            rank_histograms(&ranking, &self.binning, &self.histograms[thread], 1)
        self.by_group[group] = gini_of(&ranking)
        if self.attribute.values == NULL:
            self.by_group[self.groups.count + group] = mean / self.mean * size / self.agents

    cdef Ranking rank_all(self, Walker walker) noexcept nogil:
        cdef Py_ssize_t count = self.ranks.shape[0]
        cdef Ranking ranking = Ranking(
            size=self.agents, seen=0, held=0, area=0, ranks=&self.ranks[0], wanted=count, found=0,
            values=self.at_ranks, sums=self.at_ranks + count)
        if self.agents <= SORTED_UP_TO:
            rank_by_sorting(&ranking, self.values, self.scale)
        else:
            walker.pool.run(count_wealth, <void*>self, ceil_divide(self.agents, COUNTED_AT_ONCE))
            rank_histograms(&ranking, &self.binning, self.histograms, walker.threads)
        return ranking

    cdef inline double quantile(self, Py_ssize_t k) noexcept nogil:
        """Return it as the last ranking counted it: from the centre, in units of the scale."""
        cdef double low = self.at_ranks[self.quantile_ranks[k, 0]]
        cdef double high = self.at_ranks[self.quantile_ranks[k, 1]]
        return fma(self.quantile_weights[k], high - low, low)

    cdef void sharpen_quantiles(self, Walker walker) noexcept nogil:
        """Bins are narrow near the centre. If the quantiles lie too close together for them,
        move the centre to the median, and count again."""
        cdef Py_ssize_t _, k, side, last = self.quantile_weights.shape[0] - 1
        cdef double value, median, widest, farthest
        for _ in range(MOST_RECOUNTS if self.agents > SORTED_UP_TO else 0):
            median, widest, farthest = self.quantile(last // 2), 0, 0
            for k in range(last + 1):
                for side in range(2):
                    value = self.at_ranks[self.quantile_ranks[k, side]]
                    widest = max(widest, bin_width(&self.binning, value))
                    farthest = max(farthest, fabs(value - median))
            if widest * BINS_IN_SPREAD <= self.quantile(last) - self.quantile(0):
                return
            self.centre = fma(self.scale, median, self.centre)
            self.scale = max(self.scale * max(farthest, widest), 1e-300)
            self.rank_all(walker)

    cdef int write(self, Walker walker, const Tally* tally, double* out) except -1 nogil:
        cdef Py_ssize_t k, tops = self.top_ranks.shape[0]
        cdef Ranking ranking
        cdef int64_t unit = 0
        cdef const uint32_t* places = NULL
        if self.groups is not None:
            places = &self.groups.places[0]
        self.valuation.refresh(walker)
        self.mean = self.mean_over_all(walker)
        if self.attribute.values != NULL:
            self.mean = mean_size(self.values, self.agents)
        else:
            unit = walker.state.unit[0]
        for k in range(self.loan_count):
            (<Loans>self.loans[k]).count_in(self.values, places, self.valuation.prices)
        self.centre, self.scale = 0, self.mean
        ranking = self.rank_all(walker)
        out[0] = gini_of(&ranking)
        for k in range(tops):
            out[1 + k] = 1 - ranking.sums[self.top_ranks[k]] / ranking.held
            if not has_shares(&ranking):
                out[1 + k] = NAN
        self.sharpen_quantiles(walker)
        for k in range(self.quantile_weights.shape[0]):
            out[1 + tops + k] = shifted(fma(self.scale, self.quantile(k), self.centre), unit)
        if self.groups is not None:
            self.by_group = out + 1 + tops + self.quantile_weights.shape[0]
            walker.pool.run(rank_group, <void*>self, self.groups.count)
        return 0
