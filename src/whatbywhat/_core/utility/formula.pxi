# A Formula. Its first rows of work are its results: the index, P weights, and then either the
# Hessian's P^2 entries or the rows of `OuterProducts`, in their order. Without rows of its own, the
# one vector c is w. The same rows come again, with P holdings, for the trials of an exact flow.

cpdef enum:
    MOST_SUMS_IN_INDEX = MOST_NARROW  # the highest rank: each vector needs a spare row

cdef double CLEAR_GAIN = 1e-6  # of the index's size; a smaller difference is mostly rounding


cdef inline void move_holding(Row n, Input r, Input t, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        n[a] *= fma(t[a], r[a], 1)


cdef inline void add_margin(
    Row benefit, Row cost, Input w, Input r, Input t, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    cdef double slope
    for a in range(in_tiles(lanes)):
        slope = w[a] * r[a] / fma(t[a], r[a], 1)
        benefit[a] += slope if r[a] > 0 else 0.0
        cost[a] -= 0.0 if r[a] > 0 else slope


cdef inline int64_t subtract_clearly(
    Row gain, Input before, Input weight, Py_ssize_t lanes
) noexcept nogil:
    """`gain` comes with the index afterwards. Return how many lanes get NaN, as unclear."""
    cdef Py_ssize_t a
    cdef int64_t unclear = 0
    cdef double change, least = CLEAR_GAIN
    cdef bint is_clear
    for a in range(in_tiles(lanes)):
        change = gain[a] - before[a]
        is_clear = fabs(change) > least * (fabs(before[a]) + weight[a])
        gain[a] = choose(is_clear, change, NAN)
        unclear += not is_clear
    return unclear


cdef inline void fill_unclear_gains(
    Row gain, Input t, Input benefit, Input cost, Input benefit2, Input cost2, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    cdef double area
    for a in range(in_tiles(lanes)):
        area = 0.5 * t[a] * ((benefit[a] - cost[a]) + (benefit2[a] - cost2[a]))
        gain[a] = choose(gain[a] == gain[a], gain[a], area if area > 0 else 0.0)


@cython.final
cdef class Formula(Utility):
    cdef const Instruction[::1] derivatives, index
    cdef Py_ssize_t weight_steps  # the first instructions, which give the weights
    cdef Py_ssize_t rows, rank    # the latter is 0 for a full Hessian
    cdef bint has_factors
    cdef const double[:, ::1] parameters  # those by agent: a line for each
    cdef Py_ssize_t* all_products
    cdef Failure failure
    cdef list memory

    def __init__(self, programs, Py_ssize_t products, parameters, Failure failure):
        cdef Py_ssize_t k
        self.derivatives, self.weight_steps, self.index = programs[:3]
        self.rows, self.rank, self.has_factors = programs[3:]
        self.work_rows, self.has_full_hessian = 2 * self.rows + products + 5, self.rank == 0
        self.parameters, self.failure, self.is_users, self.memory = parameters, failure, True, []
        self.all_products = <Py_ssize_t*>allocate(self.memory, products * sizeof(Py_ssize_t))
        for k in range(products):
            self.all_products[k] = k

    cdef void compute_derivatives(self, Block* block) noexcept nogil:
        self.run(block, &self.derivatives[0], self.derivatives.shape[0], is_trial=False)

    cdef void compute_index(self, Block* block, double* out) noexcept nogil:
        self.run(block, &self.index[0], self.index.shape[0], is_trial=False)
        memcpy(out, block.utility_work, block.lanes * sizeof(double))

    cdef void run(
        self, Block* block, const Instruction* steps, Py_ssize_t count, bint is_trial
    ) noexcept nogil:
        cdef Py_ssize_t k, products = block.products
        cdef double* second = row(block.utility_work, 1 + products)
        block.w, block.outer.rank = row(block.utility_work, 1), self.rank
        block.hessian = NULL if self.rank else second
        block.outer.nu, block.outer.couplings = second, row(second, products)
        block.outer.factors = (
            row(second, products + self.rank ** 2) if self.has_factors else block.w)
        for k in range(count):
            if steps[k].opcode < CHECK_WEIGHT:
                execute(block, &steps[k], self.parameters)
            else:
                self.check(block, &steps[k], is_trial)
            prefetch_next_block(block)

    cdef inline void check(self, Block* block, const Instruction* it, bint is_trial) noexcept nogil:
        """A bad number is noted, and replaced, so that the walk can end in good order. In a trial
        it is no failure, and becomes NaN."""
        cdef Py_ssize_t a
        cdef double* x = row(block.utility_work, it.target)
        cdef double above = 0 if it.opcode == CHECK_WEIGHT else -INFINITY
        cdef Fault fault = (BAD_GRADIENT if it.opcode == CHECK_WEIGHT
                            else BAD_HESSIAN if it.opcode == CHECK_HESSIAN else BAD_RESULT)
        for a in range(block.lanes if count_outside(x, above, block.lanes) else 0):
            if above < x[a] < INFINITY:
                continue
            if not is_trial:
                self.failure.note(
                    block.walk, block.walk.step, block.ids[a], -1, fault, it.first, x[a])
            x[a] = NAN if is_trial else 1

    cdef Block moved(self, Block* block, Rays rays, double* t) noexcept nogil:
        """A copy of the block for a trial, with the holdings at t."""
        cdef Block trial = block[0]
        cdef Py_ssize_t k
        trial.utility_work = row(block.utility_work, self.rows)
        trial.n, trial.ahead_column = row(trial.utility_work, self.rows), block.stride
        for k in range(block.products):
            scaled_copy(row(trial.n, k), row(block.n, k), 1, block.lanes)
        for k in range(rays.terms):
            move_holding(row(trial.n, rays.products[k]), row(rays.r, k), t, block.lanes)
        return trial

    cdef Block derivatives_at(self, Block* block, Rays rays, double* t) noexcept nogil:
        cdef Block trial = self.moved(block, rays, t)
        self.run(&trial, &self.derivatives[0], self.derivatives.shape[0], is_trial=True)
        return trial

    cdef void margins_along(
        self, Block* block, Rays rays, double* t, double* benefit, double* cost
    ) noexcept nogil:
        cdef Block trial = self.moved(block, rays, t)
        cdef Py_ssize_t k
        self.run(&trial, &self.derivatives[0], self.weight_steps, is_trial=True)
        fill(benefit, 0, block.lanes)
        fill(cost, 0, block.lanes)
        for k in range(rays.terms):
            add_margin(
                benefit, cost, row(trial.w, rays.products[k]), row(rays.r, k), t, block.lanes)

    cdef int64_t clear_gains(self, Block* block, Rays rays, double* t, double* gain) noexcept nogil:
        """The differences of the index, or NaN where rounding hides them. Return how often."""
        cdef Block trial = self.moved(block, rays, t), start = trial
        self.run(&trial, &self.index[0], self.index.shape[0], is_trial=True)
        memcpy(gain, trial.utility_work, block.lanes * sizeof(double))
        start.n = block.n
        self.run(&start, &self.index[0], self.index.shape[0], is_trial=True)
        return subtract_clearly(gain, start.utility_work, block.w, block.lanes)

    cdef void gains_along(self, Block* block, Rays rays, double* t, double* gain) noexcept nogil:
        """A small gain is the integral of the slope, by Gauss's rule for two points."""
        cdef double* slopes = row(block.utility_work, 2 * self.rows + block.products)
        cdef double* point = row(slopes, 4)
        cdef Py_ssize_t k
        if self.clear_gains(block, rays, t, gain) == 0:
            return
        for k in range(2):
            scaled_copy(point, t, 0.5 + (k - 0.5) / sqrt(3), block.lanes)
            self.margins_along(block, rays, point, row(slopes, 2 * k), row(slopes, 2 * k + 1))
        fill_unclear_gains(
            gain, t, slopes, row(slopes, 1), row(slopes, 2), row(slopes, 3), block.lanes)


@cython.final
cdef class Evaluation(Visitor):
    """A formula's first rows of results, for all agents of a small or passing population."""

    cdef Formula formula
    cdef double[:, ::1] out  # the index, or else the rows that follow it

    def __init__(self, Formula formula, out):
        self.formula, self.out, self.read_only, self.work_rows = formula, out, True, 1

    def run(self, State state) -> None:
        cdef Walker walker = Walker(state, state.count, 1, [self], False, self.formula.rows)
        with nogil:
            walker.walk(self, walker.everyone, is_last=False)

    cdef void visit(self, Block* block) noexcept nogil:
        cdef Py_ssize_t k
        if self.out.shape[0] == 1:
            self.formula.compute_index(block, block.work)
            store_by_agent(&self.out[0, 0], block.work, block)
            return
        self.formula.compute_derivatives(block)
        for k in range(self.out.shape[0]):
            store_by_agent(&self.out[k, 0], row(block.w, k), block)
