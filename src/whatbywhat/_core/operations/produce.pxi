# Production (proposition 3). Making t n_k of product k changes holding i by t r_i n_i, with
# r_k = 1 and r_i = -rate_i n_k / n_i. With the slope s = w.r and the curvature c, t = s / c
# and the gain is s^2 / 2c.

cdef enum:
    # Production's rows, after the first, which holds the gains.
    RECIPE = 1      # the best so far, or -1
    BEST_SLOPE      # its s
    BEST_CURVATURE  # its c
    BEST_SCARCITY   # its largest -r_i
    OUTPUT          # t
    PRODUCE_CAPPED  # 1 where the cap cut it
    SLOPE, CURVATURE, SCARCITY  # of the recipe that is being tried
    PRODUCE_ROWS    # then a row of r for each term of that recipe

cdef enum:
    RATE_BITS = 400  # beyond this an input is free, or out of reach, to the last bit


cdef inline void add_input(
    Row r, Row slope, Row scarcity, double rate, Input made, Input used, Input w, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        r[a] = -rate * made[a] / used[a]
        slope[a] += r[a] * w[a]
        scarcity[a] = max(scarcity[a], -r[a])


cdef inline void try_recipe(
    Row best, Row best_slope, Row best_curvature, Row best_scarcity, double recipe,
    Input slope, Input curvature, Input scarcity, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    cdef double s, c, scarce, old, old_s, old_c, old_scarce
    cdef bint wins
    for a in range(in_tiles(lanes)):
        s, c, scarce = slope[a], curvature[a], scarcity[a]
        old, old_s = best[a], best_slope[a]
        old_c, old_scarce = best_curvature[a], best_scarcity[a]
        wins = (s > 0) & (c > 0) & (s * s * old_c > old_s * old_s * c)
        best[a] = choose(wins, recipe, old)
        best_slope[a] = choose(wins, s, old_s)
        best_curvature[a] = choose(wins, c, old_c)
        best_scarcity[a] = choose(wins, scarce, old_scarce)


cdef inline void size_output(
    Row output, Row capped, Input slope, Input curvature, Input scarcity, double cap,
    Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    cdef double s, c, scarce
    cdef bint over
    for a in range(in_tiles(lanes)):
        s, c, scarce = slope[a], curvature[a], scarcity[a]
        over = s * scarce > cap * c
        output[a] = (cap if over else s) / (scarce if over else c)
        capped[a] = 1.0 if over else 0.0


cdef inline void quadratic_gain(
    Row out, Input slope, Input curvature, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] = 0.5 * slope[a] * slope[a] / curvature[a]


cdef inline void make(
    Row holding, Row made, Input output, Input chosen, double recipe, Input taken, Py_ssize_t lanes
) noexcept nogil:
    """Add the output of those who run this recipe, and note its amount in `made`."""
    cdef Py_ssize_t a
    cdef double share
    for a in range(in_tiles(lanes)):
        share = output[a] * taken[a]
        made[a] = holding[a] * (share if chosen[a] == recipe else 0.0)
        holding[a] += made[a]


cdef inline void use_up(Row holding, double rate, Input made, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        holding[a] -= rate * made[a]


@cython.final
cdef class Produce(Choice):
    """Recipe k owns terms starts[k] to starts[k + 1]: its output, then its inputs."""

    cdef const Py_ssize_t[::1] starts, products
    cdef const double[::1] user_rates
    cdef const uint8_t[:, ::1] skills
    cdef double* rates  # in stored units
    cdef Py_ssize_t recipes
    cdef Py_ssize_t first_recipe  # how many recipes the operations before this one have
    cdef double cap
    cdef bint exact, skilled
    cdef list memory

    def __init__(
        self, starts, products, rates, skills, Py_ssize_t first_recipe, double cap, bint exact
    ):
        cdef Py_ssize_t k
        self.first_recipe = first_recipe
        self.starts, self.products, self.user_rates, self.skills = starts, products, rates, skills
        self.recipes, self.cap, self.exact = len(starts) - 1, cap, exact
        self.skilled = skills is not None
        self.memory = []
        self.rates = <double*>allocate(self.memory, len(rates) * sizeof(double))
        for k in range(self.recipes):
            self.work_rows = max(self.work_rows, PRODUCE_ROWS + self.starts[k + 1] - self.starts[k])

    cdef void prepare(self, State state) noexcept nogil:
        cdef Py_ssize_t recipe, k
        cdef double rate, limit = shifted(1, RATE_BITS)
        for recipe in range(self.recipes):
            for k in range(self.starts[recipe] + 1, self.starts[recipe + 1]):
                rate = shifted(self.user_rates[k], state.rate_shift(
                    self.products[k], self.products[self.starts[recipe]]))
                self.rates[k] = min(max(rate, 1 / limit), limit)

    cdef void propose(self, Block* block, double* work, bint want_gain) noexcept nogil:
        cdef Py_ssize_t recipe, lanes = block.lanes
        cdef double* slope = row(work, BEST_SLOPE)
        cdef double* curvature = row(work, BEST_CURVATURE)
        cdef double* scarcity = row(work, BEST_SCARCITY)
        fill(row(work, RECIPE), -1, lanes)
        fill(slope, 0, lanes)
        fill(curvature, 1, lanes)
        if self.exact:
            fill(work, 0, lanes)
            fill(row(work, OUTPUT), 0, lanes)
            fill(row(work, PRODUCE_CAPPED), 0, lanes)
        for recipe in range(self.recipes):
            self.lay_out(block, work, recipe)
            if self.exact:
                self.try_exactly(block, work, recipe)
            else:
                self.try_linearly(block, work, recipe)
            prefetch_next_block(block)
        if self.exact:
            return
        size_output(row(work, OUTPUT), row(work, PRODUCE_CAPPED), slope, curvature,
                    scarcity, self.cap, lanes)
        if want_gain:
            quadratic_gain(work, slope, curvature, lanes)

    cdef inline void lay_out(self, Block* block, double* work, Py_ssize_t recipe) noexcept nogil:
        """Fill r, and the slope, which is zero for an agent without the skill."""
        cdef Py_ssize_t k, a, first = self.starts[recipe], output = self.products[first]
        cdef double* r = row(work, PRODUCE_ROWS)
        cdef double* slope = row(work, SLOPE)
        fill(r, 1, block.lanes)
        fill(row(work, SCARCITY), 0, block.lanes)
        product_of(slope, r, row(block.w, output), block.lanes)
        for k in range(first + 1, self.starts[recipe + 1]):
            add_input(row(r, k - first), slope, row(work, SCARCITY), self.rates[k],
                      row(block.n, output), row(block.n, self.products[k]),
                      row(block.w, self.products[k]), block.lanes)
        if self.skilled:
            for a in range(block.lanes):
                slope[a] *= self.skills[block.ids[a], recipe]

    cdef inline void try_linearly(
        self, Block* block, double* work, Py_ssize_t recipe
    ) noexcept nogil:
        cdef Py_ssize_t first = self.starts[recipe]
        curvature_along(block, row(work, CURVATURE), &self.products[first],
                        row(work, PRODUCE_ROWS), self.starts[recipe + 1] - first)
        try_recipe(
            row(work, RECIPE), row(work, BEST_SLOPE), row(work, BEST_CURVATURE),
            row(work, BEST_SCARCITY), recipe, row(work, SLOPE),
            row(work, CURVATURE), row(work, SCARCITY), block.lanes)

    cdef void try_exactly(self, Block* block, double* work, Py_ssize_t recipe) noexcept nogil:
        cdef Py_ssize_t a, first = self.starts[recipe]
        cdef double t, gain
        cdef Ray ray
        for a in range(block.lanes):
            if row(work, SLOPE)[a] > 0:
                ray = Ray(block, a, self.starts[recipe + 1] - first, &self.products[first],
                          row(work, PRODUCE_ROWS) + a, PITCH)
                t = best_distance(&ray, surplus_at(&ray, 0))
                gain = gain_at(&ray, t)
                if gain > work[a]:
                    work[a] = gain
                    row(work, RECIPE)[a], row(work, OUTPUT)[a] = recipe, t

    cdef void commit(self, Block* block, double* work, double* taken) noexcept nogil:
        cdef Py_ssize_t recipe, k, lanes = block.lanes
        cdef double* chosen = row(work, RECIPE)
        cdef double* output = row(work, OUTPUT)
        for recipe in range(self.recipes):
            make(row(block.n, self.products[self.starts[recipe]]), block.spare, output,
                 chosen, recipe, taken, lanes)
            for k in range(self.starts[recipe] + 1, self.starts[recipe + 1]):
                use_up(row(block.n, self.products[k]), self.rates[k], block.spare, lanes)
            prefetch_next_block(block)
        if block.tally == NULL:
            return
        mark_flows(block.spare, output, taken, lanes)
        count_flows(block, block.spare, row(work, PRODUCE_CAPPED), lanes)
        if block.tally.runs_by_recipe != NULL:
            for recipe in range(self.recipes):
                block.tally.runs_by_recipe[self.first_recipe + recipe] += count_equal(
                    chosen, recipe, block.spare, lanes)
