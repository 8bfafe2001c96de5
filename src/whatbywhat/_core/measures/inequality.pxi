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

    cdef Valuation valuation          # of wealth
    cdef const double[::1] tops       # as shares of the agents
    cdef const double[::1] quantiles  # likewise
    # The ranks that are wanted: where each top begins, and the two that each quantile lies between.
    cdef Py_ssize_t rank_count, ranks_are_of  # how many, and among how many agents
    cdef double* ranks                # in rising order
    cdef Py_ssize_t* rank_places      # where each stands there
    cdef double* at_ranks             # the numbers there, and then the sums below them
    cdef Binning binning
    cdef Histogram* histograms        # by thread
    cdef void** loans                 # of each Credit operation
    cdef Py_ssize_t loan_count
    cdef double mean                  # of the step at hand; for an attribute, of its size
    cdef double centre, scale         # the bins count (value - centre) / scale
    cdef double* by_group             # where that step's columns by group begin

    def __init__(
        self, Py_ssize_t agents, Groups groups, Members members, Valuation valuation, attribute,
        list loans, tops, quantiles
    ):
        AgentValues.__init__(self, agents, groups, members, attribute, keeps_values=True)
        self.valuation, self.tops, self.quantiles = valuation, tops, quantiles
        self.rank_count = len(tops) + 2 * len(quantiles)
        self.ranks = <double*>allocate(self.memory, self.rank_count * sizeof(double))
        self.rank_places = <Py_ssize_t*>allocate(self.memory, self.rank_count * sizeof(Py_ssize_t))
        self.at_ranks = <double*>allocate(self.memory, 2 * self.rank_count * sizeof(double))
        self.loans, self.loan_count = borrow_all(self.memory, loans), len(loans)
        if loans:
            self.among = None  # what a claim is worth depends on the borrower, who may not count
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
            AgentValues.compute(self, block, out)
            return
        scaled_copy(out, block.n, 1, block.lanes)
        for k in range(1, block.products):
            add_scaled(out, row(block.n, k), self.valuation.prices[k], block.lanes)

    cdef void count_part(self, Py_ssize_t part, Py_ssize_t thread) noexcept nogil:
        cdef Py_ssize_t first = part * COUNTED_AT_ONCE
        count_into(&self.histograms[thread], &self.binning, self.values + first,
                   min(<Py_ssize_t>COUNTED_AT_ONCE, self.counted - first), self.centre, self.scale)

    cdef void rank_group(self, Py_ssize_t group, Py_ssize_t thread) noexcept nogil:
        cdef Py_ssize_t size = self.starts[group + 1] - self.starts[group]
        cdef const double* values = self.values + self.starts[group]
        cdef double mean = mean_size(values, size)
        cdef Ranking ranking = Ranking(size, 0, 0, 0, NULL, 0, 0, NULL, NULL)
        if size <= SORTED_UP_TO:
            rank_by_sorting(&ranking, values, mean)
        else:
            count_into(&self.histograms[thread], &self.binning, values, size, 0, mean)
            rank_histograms(&ranking, &self.binning, &self.histograms[thread], 1)
        self.by_group[group] = gini_of(&ranking)
        if self.attribute.values == NULL:
            self.by_group[self.groups.count + group] = mean / self.mean * size / self.counted

    cdef inline double quantile_rank(self, Py_ssize_t k) noexcept nogil:
        """It lies between two agents, as NumPy's does."""
        return self.quantiles[k] * (self.counted - 1)

    cdef void choose_ranks(self) noexcept nogil:
        """A top may begin within an agent."""
        cdef Py_ssize_t k, other, tops = self.tops.shape[0]
        cdef double* wanted = self.at_ranks
        for k in range(tops):
            wanted[k] = (1 - self.tops[k]) * self.counted
        for k in range(self.quantiles.shape[0]):
            wanted[tops + 2 * k] = floor(self.quantile_rank(k))
            wanted[tops + 2 * k + 1] = ceil(self.quantile_rank(k))
        for k in range(self.rank_count):
            self.rank_places[k] = 0
            for other in range(self.rank_count):
                self.rank_places[k] += (
                    wanted[other] < wanted[k] or wanted[other] == wanted[k] and other < k)
            self.ranks[self.rank_places[k]] = wanted[k]
        self.ranks_are_of = self.counted

    cdef Ranking rank_all(self, Walker walker) noexcept nogil:
        cdef Ranking ranking = Ranking(
            size=self.counted, seen=0, held=0, area=0, ranks=self.ranks, wanted=self.rank_count,
            found=0, values=self.at_ranks, sums=self.at_ranks + self.rank_count)
        if self.ranks_are_of != self.counted:
            self.choose_ranks()
        if self.counted <= SORTED_UP_TO:
            rank_by_sorting(&ranking, self.values, self.scale)
        else:
            walker.pool.run(count_wealth, <void*>self, ceil_divide(self.counted, COUNTED_AT_ONCE))
            rank_histograms(&ranking, &self.binning, self.histograms, walker.threads)
        return ranking

    cdef inline double beside_quantile(self, Py_ssize_t k, Py_ssize_t side) noexcept nogil:
        return self.at_ranks[self.rank_places[self.tops.shape[0] + 2 * k + side]]

    cdef inline double quantile(self, Py_ssize_t k) noexcept nogil:
        """Return it as the last ranking counted it: from the centre, in units of the scale."""
        cdef double low = self.beside_quantile(k, 0), rank = self.quantile_rank(k)
        return fma(rank - floor(rank), self.beside_quantile(k, 1) - low, low)

    cdef void sharpen_quantiles(self, Walker walker) noexcept nogil:
        """Bins are narrow near the centre. If the quantiles lie too close together for them,
        move the centre to the median, and count again."""
        cdef Py_ssize_t _, k, side, last = self.quantiles.shape[0] - 1
        cdef double value, median, widest, farthest
        for _ in range(MOST_RECOUNTS if self.counted > SORTED_UP_TO else 0):
            median, widest, farthest = self.quantile(last // 2), 0, 0
            for k in range(last + 1):
                for side in range(2):
                    value = self.beside_quantile(k, side)
                    widest = max(widest, bin_width(&self.binning, value))
                    farthest = max(farthest, fabs(value - median))
            if widest * BINS_IN_SPREAD <= self.quantile(last) - self.quantile(0):
                return
            self.centre = fma(self.scale, median, self.centre)
            self.scale = max(self.scale * max(farthest, widest), 1e-300)
            self.rank_all(walker)

    cdef Py_ssize_t column_count(self) noexcept nogil:
        cdef Py_ssize_t groups = 0 if self.groups is None else self.groups.count
        return (1 + self.tops.shape[0] + self.quantiles.shape[0]
                + groups * (2 if self.attribute.values == NULL else 1))

    cdef int write(self, Walker walker, const Tally* tally, double* out) except -1 nogil:
        cdef Py_ssize_t k, tops = self.tops.shape[0]
        cdef Ranking ranking
        cdef int64_t unit = 0 if self.attribute.values != NULL else walker.state.unit[0]
        cdef const uint32_t* places = NULL
        if self.groups is not None:
            places = &self.groups.places[0]
        self.valuation.refresh(walker)
        self.mean = self.walk_for_mean(walker)
        if self.mean != self.mean:
            for k in range(self.column_count()):
                out[k] = NAN
            return 0
        for k in range(self.loan_count):
            (<Loans>self.loans[k]).count_in(self.values, places, self.valuation.prices)
        self.drop_uncounted(walker)
        if self.attribute.values != NULL or self.members is not None:
            self.mean = mean_size(self.values, self.counted)
        self.centre, self.scale = 0, self.mean
        ranking = self.rank_all(walker)
        out[0] = gini_of(&ranking)
        for k in range(tops):
            out[1 + k] = 1 - ranking.sums[self.rank_places[k]] / ranking.held
            if not has_shares(&ranking):
                out[1 + k] = NAN
        self.sharpen_quantiles(walker)
        for k in range(self.quantiles.shape[0]):
            out[1 + tops + k] = shifted(fma(self.scale, self.quantile(k), self.centre), unit)
        if self.groups is not None:
            self.by_group = out + 1 + tops + self.quantiles.shape[0]
            walker.pool.run(rank_group, <void*>self, self.groups.count)
        return 0
