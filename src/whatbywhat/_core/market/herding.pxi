# Franke and Westerhoff's two camps, as a belief. To first order the maker's return is nu / 2 times
# the change of the mean log belief, so a camp's demand d moves its belief by 2 speed d / nu.


cdef struct HerdingModel:
    # Named as the arguments of Herding in beliefs.py.
    double speed                 # mu, the log return for a unit of demand
    double reversion             # phi
    double extrapolation         # chi
    double fundamentalist_noise  # sigma_f
    double chartist_noise        # sigma_c
    double predisposition        # alpha_0
    double conformity            # alpha_n
    double misalignment          # alpha_p


cdef struct Herd:
    # What lasts from step to step.
    double mean_belief  # the log of a belief over the opening price, averaged
    double chance       # of being a fundamentalist in the next step
    double share        # who were in the last one

cdef enum:
    HOLDER_SUM, FUNDAMENTALIST_SUM, BELIEF_SUM  # a chunk's stand on a cache line of their own


cdef inline void join_camps(
    Row belief, Row camp, Input nu, const uint32_t* ids, Key key, Herd herd, double fundamentalist,
    double chartist, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    cdef bint joins
    for a in range(in_tiles(lanes)):
        joins = uniform(key, ids[a]) < herd.chance
        camp[a] = 1.0 if joins else 0.0
        belief[a] = herd.mean_belief + (fundamentalist if joins else chartist) / nu[a]


@cython.final
cdef class Herding(Belief):
    cdef HerdingModel model
    cdef Herd* herd
    cdef double mantissa  # the opening price is this
    cdef int64_t exponent  # times 2 to this power
    cdef double mispricing, fundamentalist, chartist  # in this step, x and 2 speed d of each camp
    cdef double* sums
    cdef Stream stream
    cdef Key key  # of this step

    def __init__(
        self, HerdingModel model, double[::1] herd, double mantissa, int64_t exponent, Stream stream
    ):
        self.model, self.herd = model, <Herd*>&herd[0]
        self.memory.append(herd)
        self.mantissa, self.exponent = mantissa, exponent
        self.stream, self.work_rows = stream, 1
        self.sums = <double*>allocate(self.memory, MOST_CHUNKS * LINE * sizeof(double))

    cdef void prepare(self, Quote market, int64_t step) noexcept nogil:
        cdef HerdingModel model = self.model
        cdef Key key = subkey(self.stream.key, step)
        cdef double[4 * TILE] room
        draw_consecutive_normals(room, room + 2 * TILE, room + 3 * TILE, subkey(key, 0), 0, TILE)
        self.market, self.key = market, subkey(key, 1)
        self.mispricing = log_ratio(market.last_price, self.mantissa, -self.exponent - market.shift)
        self.fundamentalist = 2 * model.speed * (
            model.fundamentalist_noise * room[0] - model.reversion * self.mispricing)
        self.chartist = 2 * model.speed * (
            model.chartist_noise * room[1] + model.extrapolation * market.last_return)

    cdef void expect(
        self, Block* block, double* holders, double* price, double* risk, double* work
    ) noexcept nogil:
        cdef double* sums = self.sums + block.chunk * LINE
        join_camps(price, work, block.nu, block.ids, self.key, self.herd[0], self.fundamentalist,
                   self.chartist, block.lanes)
        prefetch_next_block(block)
        sums[HOLDER_SUM] += sum_of(holders, block.lanes)
        sums[FUNDAMENTALIST_SUM] += dot(work, holders, block.lanes)
        sums[BELIEF_SUM] += dot(price, holders, block.lanes)
        exponentiate(price, self.mantissa, self.exponent + self.market.shift, block.lanes)

    cdef void conclude(self, Py_ssize_t chunks) noexcept nogil:
        cdef double holders = 0, fundamentalists = 0, beliefs = 0, attraction
        cdef Py_ssize_t chunk
        for chunk in range(chunks):
            holders += self.sums[chunk * LINE + HOLDER_SUM]
            fundamentalists += self.sums[chunk * LINE + FUNDAMENTALIST_SUM]
            beliefs += self.sums[chunk * LINE + BELIEF_SUM]
        fill(self.sums, 0, chunks * LINE)
        if holders == 0:
            return
        self.herd.mean_belief, self.herd.share = beliefs / holders, fundamentalists / holders
        attraction = (self.model.predisposition + self.model.conformity * (2 * self.herd.share - 1)
                      + self.model.misalignment * self.mispricing * self.mispricing)
        self.herd.chance = 1 / (1 + scaled_exp(-min(max(attraction, -700.0), 700.0), 0))


@cython.final
cdef class HerdReport(Measure):
    cdef Herding herding

    def __init__(self, Herding herding):
        self.herding = herding

    cdef int write(self, Walker walker, const Tally* tally, double* out) except -1 nogil:
        out[0] = self.herding.herd.share
        return 0
