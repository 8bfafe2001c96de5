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
    UNSOLVED, SEARCHED_OUTPUT   # for an exact one: the lanes that need a search, and their t
    SEARCH_ROWS
    PRODUCE_ROWS = SEARCH_ROWS + RAY_ROWS  # then a row of r for each term of that recipe

cdef enum:
    RATE_BITS = 400  # beyond this an input is free, or out of reach, to the last bit


cdef inline void add_input(
    Row r, Row slope, Row scarcity, double rate, Input made, Input used, Input w, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        r[a] = -rate * made[a] / used[a]
        slope[a] = fma(r[a], w[a], slope[a])
        scarcity[a] = max(scarcity[a], -r[a])


cdef inline void keep_if_better(
    Row work, Py_ssize_t a, double recipe, double s, double c, double scarcity, bint is_first
) noexcept nogil:
    """Keep a recipe in lane a if it gains more than the best so far. `is_first` is a constant,
    which says that the rows hold nothing yet."""
    cdef double old = -1 if is_first else work[RECIPE * PITCH + a]
    cdef double old_s = 0 if is_first else work[BEST_SLOPE * PITCH + a]
    cdef double old_c = 1 if is_first else work[BEST_CURVATURE * PITCH + a]
    cdef double old_scarcity = 0 if is_first else work[BEST_SCARCITY * PITCH + a]
    cdef bint wins = (s > 0) & (c > 0) & beats(s, c, old_s, old_c)
    work[RECIPE * PITCH + a] = choose(wins, recipe, old)
    work[BEST_SLOPE * PITCH + a] = choose(wins, s, old_s)
    work[BEST_CURVATURE * PITCH + a] = choose(wins, c, old_c)
    work[BEST_SCARCITY * PITCH + a] = choose(wins, scarcity, old_scarcity)


cdef inline void try_recipe(Row work, double recipe, Py_ssize_t lanes) noexcept nogil:
    """Try the recipe whose slope, curvature and scarcity are in their rows."""
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        keep_if_better(work, a, recipe, work[SLOPE * PITCH + a], work[CURVATURE * PITCH + a],
                       work[SCARCITY * PITCH + a], is_first=False)


cdef inline void try_conversion(
    Row work, double recipe, double rate, Input n, Input w, Input ces, Input nu, Input skill,
    Py_ssize_t made, Py_ssize_t used, bint is_first, Py_ssize_t lanes
) noexcept nogil:
    """Try a recipe with one input, under a built-in index, in one pass."""
    cdef Py_ssize_t a, i, j
    cdef double r
    for a in range(in_tiles(lanes)):
        i, j = made * PITCH + a, used * PITCH + a
        r = -rate * n[i] / n[j]
        keep_if_better(work, a, recipe, fma(r, w[j], w[i]) * skill[a],
                       curvature_of_two(1, r, w[i], w[j], ces[i], ces[j], nu[a]), -r, is_first)


cdef inline void keep_larger_gains(
    Row work, double recipe, bint is_lone, Py_ssize_t lanes
) noexcept nogil:
    """Keep an exact recipe where it gains more, or is the only one. Its t and gain stand in the
    rows of the scarcity and the curvature."""
    cdef Py_ssize_t a
    cdef double t, gain
    cdef bint wins
    for a in range(in_tiles(lanes)):
        t, gain = work[SCARCITY * PITCH + a], work[CURVATURE * PITCH + a]
        wins = (work[SLOPE * PITCH + a] > 0) & (t > 0) & (is_lone | (gain > work[a]))
        work[a] = choose(wins & (gain > work[a]), gain, work[a])
        work[RECIPE * PITCH + a] = choose(wins, recipe, work[RECIPE * PITCH + a])
        work[OUTPUT * PITCH + a] = choose(wins, t, work[OUTPUT * PITCH + a])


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
        holding[a] = fma(-rate, made[a], holding[a])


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
        if self.exact:
            self.propose_exactly(block, work, want_gain)
            return
        for recipe in range(self.recipes):
            self.try_linearly(block, work, recipe)
            prefetch_next_block(block)
        size_output(row(work, OUTPUT), row(work, PRODUCE_CAPPED), slope, curvature,
                    scarcity, self.cap, lanes)
        if want_gain:
            quadratic_gain(work, slope, curvature, lanes)

    cdef double* load_skill(self, Block* block, Py_ssize_t recipe) noexcept nogil:
        """Load a row that is 1 for the agents that may run the recipe."""
        cdef Py_ssize_t a
        cdef double* skill = row(block.spare, 1)
        if not self.skilled:
            return block.live
        for a in range(block.lanes):
            skill[a] = self.skills[block.ids[a], recipe]
        return skill

    cdef void lay_out(self, Block* block, double* work, Py_ssize_t recipe) noexcept nogil:
        """Fill r, and the slope, which is zero for an agent without the skill."""
        cdef Py_ssize_t k, first = self.starts[recipe], output = self.products[first]
        cdef double* r = row(work, PRODUCE_ROWS)
        cdef double* slope = row(work, SLOPE)
        fill(r, 1, block.lanes)
        fill(row(work, SCARCITY), 0, block.lanes)
        product_of(slope, r, row(block.w, output), block.lanes)
        for k in range(first + 1, self.starts[recipe + 1]):
            add_input(row(r, k - first), slope, row(work, SCARCITY), self.rates[k],
                      row(block.n, output), row(block.n, self.products[k]),
                      row(block.w, self.products[k]), block.lanes)
        multiply(slope, self.load_skill(block, recipe), block.lanes)

    cdef inline void try_linearly(
        self, Block* block, double* work, Py_ssize_t recipe
    ) noexcept nogil:
        cdef Py_ssize_t first = self.starts[recipe], terms = self.starts[recipe + 1] - first
        cdef Py_ssize_t made = self.products[first], used = self.products[first + 1]
        cdef double rate = self.rates[first + 1]
        cdef double* skill
        if terms == 2 and has_built_in_index(block):
            skill = self.load_skill(block, recipe)
            if recipe == 0:
                try_conversion(work, recipe, rate, block.n, block.w, block.ces, block.nu, skill,
                               made, used, is_first=True, lanes=block.lanes)
            else:
                try_conversion(work, recipe, rate, block.n, block.w, block.ces, block.nu, skill,
                               made, used, is_first=False, lanes=block.lanes)
            return
        if recipe == 0:
            fill(row(work, RECIPE), -1, block.lanes)
            fill(row(work, BEST_SLOPE), 0, block.lanes)
            fill(row(work, BEST_CURVATURE), 1, block.lanes)
            fill(row(work, BEST_SCARCITY), 0, block.lanes)
        self.lay_out(block, work, recipe)
        curvature_along(
            block, row(work, CURVATURE), &self.products[first], row(work, PRODUCE_ROWS), terms)
        try_recipe(work, recipe, block.lanes)

    cdef void propose_exactly(self, Block* block, double* work, bint want_gain) noexcept nogil:
        """A lone recipe needs no gain to be chosen: a built-in index rises all the way to t."""
        cdef Py_ssize_t recipe
        cdef bint is_lone = self.recipes == 1 and not self.utility.is_users
        fill(work, 0, block.lanes)
        fill(row(work, RECIPE), -1, block.lanes)
        fill(row(work, OUTPUT), 0, block.lanes)
        fill(row(work, PRODUCE_CAPPED), 0, block.lanes)
        for recipe in range(self.recipes):
            self.lay_out(block, work, recipe)
            self.solve(block, work, recipe, want_gain or not is_lone)
            keep_larger_gains(work, recipe, is_lone, block.lanes)

    cdef void solve(
        self, Block* block, double* work, Py_ssize_t recipe, bint want_gain
    ) noexcept nogil:
        cdef Py_ssize_t first = self.starts[recipe], terms = self.starts[recipe + 1] - first
        cdef Rays rays = Rays(terms, &self.products[first], row(work, PRODUCE_ROWS))
        cdef double* t = row(work, SCARCITY)
        cdef double* gain = row(work, CURVATURE)
        cdef double* rows = row(work, SEARCH_ROWS)
        cdef double* searched = row(work, SEARCHED_OUTPUT)
        if self.utility.is_users:
            if search_rays(block, self.utility, rays, row(work, SLOPE), t, rows):
                self.utility.gains_along(block, rays, t, gain)
        elif terms == 2 and not has_unlike_kinds(block, rays.products):
            best_swaps(
                block, rays.products[0], rays.products[1], row(rays.r, 1), t, gain, want_gain)
        else:
            if not solve_recipe(block, rays, row(work, SLOPE), t, row(work, UNSOLVED), rows):
                search_rays(block, self.utility, rays, row(work, UNSOLVED), searched, rows)
                add_scaled(t, searched, 1, block.lanes)
            if want_gain:
                self.utility.gains_along(block, rays, t, gain)

    cdef void commit(self, Block* block, double* work, double* taken) noexcept nogil:
        cdef Py_ssize_t recipe, k, lanes = block.lanes
        cdef double* chosen = row(work, RECIPE)
        cdef double* output = row(work, OUTPUT)
        for recipe in range(self.recipes):
            make(row(block.n, self.products[self.starts[recipe]]), block.spare, output,
                 chosen, recipe, taken, lanes)
            if block.flows != NULL:
                k = <Py_ssize_t>PRODUCED * block.products + self.products[self.starts[recipe]]
                block.flows[k] += sum_of(block.spare, lanes)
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
