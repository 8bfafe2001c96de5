# The best output of a recipe whose products are all of one kind, under a built-in index.
#
# With s = t / (1 + t), and p = 1 - nu inside the CES term and 1 outside it, the optimum has
#
#     F(s) = w_output,  where F is the sum over the inputs of -r w (1 - (1 - r) s)^-p.
#
# F's derivatives cost little more than F, so Householder's method of the fourth order suits it: its
# first step needs no power, and its second is usually the last. Lanes that it leaves unsolved go to
# exact_rays.pxi.

cdef enum:
    # Its rows, which lie where those of a search will.
    TRIAL            # s
    EXPONENT         # p
    STEEPEST         # the largest 1 - r
    IS_ITERATED      # 1 until the lane is solved or given up
    COST_MOMENTS     # four rows: F's terms, times the powers 0 to 3 of (1 - r) / (1 - (1 - r) s)
    MOST_ITERATIONS = 4

cdef double LAST_STEP = 5e-5    # as a share of the way to F's pole; the error is its fourth power
cdef double NEAREST_POLE = 0.9  # beyond this share, 1 - (1 - r) s would lose digits


cdef inline void start_iterating(
    Row rows, Row unsolved, Input wanted, Input ces, Input nu, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        rows[TRIAL * PITCH + a] = rows[STEEPEST * PITCH + a] = 0
        rows[EXPONENT * PITCH + a] = 1 - choose(ces[a] > 0, nu[a], 0)
        rows[IS_ITERATED * PITCH + a] = unsolved[a] = choose(wanted[a] > 0, 1, 0)


cdef inline void admit_input(
    Row rows, Input r, Input ces, Input output_ces, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        rows[STEEPEST * PITCH + a] = max(rows[STEEPEST * PITCH + a], 1 - r[a])
        rows[IS_ITERATED * PITCH + a] *= choose((ces[a] > 0) == (output_ces[a] > 0), 1, 0)


cdef inline void logs_of_remainders(
    Row part, Row exponent, Input s, Input r, Py_ssize_t lanes
) noexcept nogil:
    """The first half of the power of 1 - (1 - r) s, apart for the reason that ces.pxi gives."""
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        part[a] = log2_reduced(reduce_ratio(1, fma(r[a] - 1, s[a], 1), &exponent[a]))


cdef inline void add_cost_moments(
    Row moments, Input rows, Input logs, Input r, Input w, bint is_at_zero, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a, k
    cdef double term, steepness
    for a in range(in_tiles(lanes)):
        term, steepness = -r[a] * w[a], 1 - r[a]
        if not is_at_zero:
            term *= power_from_log2(logs[a], logs[PITCH + a], rows[EXPONENT * PITCH + a])
            steepness /= fma(-steepness, rows[TRIAL * PITCH + a], 1)
        for k in range(4):
            moments[k * PITCH + a] += term
            term *= steepness


cdef inline int64_t step_to_optimum(
    Row rows, Row unsolved, Input output_w, Py_ssize_t lanes
) noexcept nogil:
    """Return how many lanes go on. The others keep their s, whatever their neighbours need."""
    cdef Py_ssize_t a
    cdef int64_t count = 0
    cdef double s, p, steepest, inverse, newton, second, third, step, iterated, is_near, is_last
    for a in range(in_tiles(lanes)):
        s, p = rows[TRIAL * PITCH + a], rows[EXPONENT * PITCH + a]
        steepest, iterated = rows[STEEPEST * PITCH + a], rows[IS_ITERATED * PITCH + a]
        inverse = 1 / (p * rows[(COST_MOMENTS + 1) * PITCH + a])  # 1 / F'
        newton = (output_w[a] - rows[COST_MOMENTS * PITCH + a]) * inverse
        inverse *= p * (p + 1) * newton
        second = rows[(COST_MOMENTS + 2) * PITCH + a] * inverse
        third = rows[(COST_MOMENTS + 3) * PITCH + a] * inverse * ((p + 2) * newton)
        step = newton * fma(3, second, 6) / (fma(6, second, 6) + third)
        is_last = choose(fabs(newton) * steepest <= LAST_STEP * fma(-steepest, s, 1), 1, 0)
        is_near = choose(s + step >= 0, iterated, 0)
        is_near = choose((s + step) * steepest <= NEAREST_POLE, is_near, 0)
        rows[TRIAL * PITCH + a] = s + choose(is_near != 0, step, 0)
        unsolved[a] -= is_near * is_last
        rows[IS_ITERATED * PITCH + a] = is_near * (1 - is_last)
    for a in range(in_tiles(lanes)):
        count += rows[IS_ITERATED * PITCH + a] != 0
    return count


cdef inline int64_t outputs_at(Row t, Input s, Input unsolved, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    cdef int64_t count = 0
    for a in range(in_tiles(lanes)):
        t[a] = (1 - unsolved[a]) * s[a] / (1 - s[a])
        count += unsolved[a] != 0
    return count


cdef bint solve_recipe(
    Block* block, Rays rays, double* wanted, double* t, double* unsolved, double* rows
) noexcept nogil:
    """Where `wanted` is positive, fill the best t, or else put 1 in `unsolved`. Both are 0
    elsewhere. Return whether all lanes are solved."""
    cdef Py_ssize_t k, iteration, lanes = block.lanes
    cdef double* moments = row(rows, COST_MOMENTS)
    cdef double* output_ces = row(block.ces, rays.products[0])
    cdef double* r
    cdef double* w
    start_iterating(rows, unsolved, wanted, output_ces, block.nu, lanes)
    for k in range(1, rays.terms):
        admit_input(rows, row(rays.r, k), row(block.ces, rays.products[k]), output_ces, lanes)
    for iteration in range(MOST_ITERATIONS):
        for k in range(4):
            fill(row(moments, k), 0, lanes)
        for k in range(1, rays.terms):
            r, w = row(rays.r, k), row(block.w, rays.products[k])
            if iteration == 0:
                add_cost_moments(moments, NULL, NULL, r, w, True, lanes)
            else:
                logs_of_remainders(block.spare, row(block.spare, 1), row(rows, TRIAL), r, lanes)
                add_cost_moments(moments, rows, block.spare, r, w, False, lanes)
            prefetch_next_block(block)
        if not step_to_optimum(rows, unsolved, row(block.w, rays.products[0]), lanes):
            break
    return outputs_at(t, row(rows, TRIAL), unsolved, lanes) == 0
