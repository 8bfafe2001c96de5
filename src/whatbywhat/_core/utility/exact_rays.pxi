# The best flow along any ray, under any index: the search of exact.pxi, across the lanes.

cdef enum:
    # The rows of a search.
    GAINED, SCARCEST, LAST_TAU  # the largest r, the largest -r, and where the scarcest runs out
    BENEFIT, COST, RAY_SURPLUS  # at the last t; the third is the log of their ratio
    ROOT_LOW, ROOT_HIGH, ROOT_X, ROOT_LAST_X, ROOT_LAST_VALUE
    IS_SOUGHT  # 1 until the root is found
    RAY_ROWS

cdef double LEAST_FIRST_TAU = 1e-6  # from a nearer point, the first slope would be rounding


cdef inline void add_built_in_margin(
    Row benefit, Row cost, Row sums, Input r, Input w, Input ces, Input t, Input nu,
    Py_ssize_t lanes
) noexcept nogil:
    """`sums` has four rows: the CES parts of benefit and cost, and the CES sum at 0 and at t."""
    cdef Py_ssize_t a
    cdef Margin margin
    cdef double grows
    for a in range(in_tiles(lanes)):
        margin, grows = margin_of(Term(r[a], w[a], ces[a]), t[a], nu[a]), choose(r[a] > 0, 1, 0)
        benefit[a] += grows * margin.others
        cost[a] += (1 - grows) * margin.others
        sums[a] += grows * margin.ces
        sums[PITCH + a] += (1 - grows) * margin.ces
        sums[2 * PITCH + a] += ces[a]
        sums[3 * PITCH + a] += margin.grown


cdef inline void join_margins(
    Row benefit, Row cost, Input sums, Input nu, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    cdef double growth
    for a in range(in_tiles(lanes)):
        growth = growth_of_sum(sums[2 * PITCH + a], sums[3 * PITCH + a], nu[a])
        benefit[a] = fma(benefit[a], growth, sums[a])
        cost[a] = fma(cost[a], growth, sums[PITCH + a])


cdef void built_in_margins(
    Block* block, Rays rays, double* t, double* benefit, double* cost
) noexcept nogil:
    cdef Py_ssize_t k, lanes = block.lanes
    fill(benefit, 0, lanes)
    fill(cost, 0, lanes)
    for k in range(4):
        fill(row(block.spare, k), 0, lanes)
    for k in range(rays.terms):
        add_built_in_margin(
            benefit, cost, block.spare, row(rays.r, k), row(block.w, rays.products[k]),
            row(block.ces, rays.products[k]), t, block.nu, lanes)
    join_margins(benefit, cost, block.spare, block.nu, lanes)


cdef void built_in_gains(Block* block, Rays rays, double* t, double* gain) noexcept nogil:
    cdef Py_ssize_t k, lanes = block.lanes
    fill(gain, 0, lanes)
    fill(block.spare, 0, lanes)
    for k in range(rays.terms):
        add_to_gains(gain, block.spare, t, row(rays.r, k), row(block.w, rays.products[k]),
                     row(block.ces, rays.products[k]), block.nu, lanes)
    finish_gains(gain, block.spare, block.nu, lanes)


cdef inline void add_first_margin(Row rows, Input r, Input w, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        rows[GAINED * PITCH + a] = max(rows[GAINED * PITCH + a], r[a])
        rows[SCARCEST * PITCH + a] = max(rows[SCARCEST * PITCH + a], -r[a])
        rows[BENEFIT * PITCH + a] += max(r[a] * w[a], 0.0)
        rows[COST * PITCH + a] += max(-r[a] * w[a], 0.0)


cdef inline double log_of_margins(double benefit, double cost) noexcept nogil:
    return choose(is_normal(benefit) & is_normal(cost), log_ratio(benefit, cost, 0), NAN)


cdef inline void find_surpluses(Row rows, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        rows[RAY_SURPLUS * PITCH + a] = log_of_margins(
            rows[BENEFIT * PITCH + a], rows[COST * PITCH + a])


cdef inline int64_t start_roots(Row rows, Input wanted, Py_ssize_t lanes) noexcept nogil:
    """The bracket is twice too long, so that its first halving tries the end of the ray."""
    cdef Py_ssize_t a
    cdef int64_t count = 0
    cdef double surplus, last, least = LEAST_FIRST_TAU
    cdef bint is_sought
    for a in range(in_tiles(lanes)):
        surplus = rows[RAY_SURPLUS * PITCH + a]
        last = last_tau(rows[GAINED * PITCH + a], rows[SCARCEST * PITCH + a])
        is_sought = (surplus > 0) & (wanted[a] > 0)
        rows[LAST_TAU * PITCH + a], rows[ROOT_HIGH * PITCH + a] = last, 2 * last
        rows[ROOT_LOW * PITCH + a] = rows[ROOT_LAST_X * PITCH + a] = 0
        rows[ROOT_X * PITCH + a] = choose(is_sought, min(max(surplus, least), last), 0)
        rows[ROOT_LAST_VALUE * PITCH + a] = surplus
        rows[IS_SOUGHT * PITCH + a] = choose(is_sought, 1, 0)
        count += rows[IS_SOUGHT * PITCH + a] != 0
    return count


cdef inline void distances_at(Row t, Input rows, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    cdef double tau
    for a in range(in_tiles(lanes)):
        tau = rows[ROOT_X * PITCH + a]
        t[a] = choose(
            tau > 0, distance_at(tau, rows[GAINED * PITCH + a], rows[SCARCEST * PITCH + a]), 0)


cdef inline int64_t improve_roots(Row rows, double longest, Py_ssize_t lanes) noexcept nogil:
    """Return how many are still sought. The others keep their x. A secant's error is about the
    product of its distances from its two points, so the last point need not be tried."""
    cdef Py_ssize_t a
    cdef int64_t count = 0
    cdef Root old, new
    cdef double surplus, is_sought, error
    for a in range(in_tiles(lanes)):
        old = Root(
            rows[ROOT_LOW * PITCH + a], rows[ROOT_HIGH * PITCH + a], rows[ROOT_X * PITCH + a],
            rows[ROOT_LAST_X * PITCH + a], rows[ROOT_LAST_VALUE * PITCH + a], 0)
        surplus, is_sought = rows[RAY_SURPLUS * PITCH + a], rows[IS_SOUGHT * PITCH + a]
        surplus = min(surplus, choose(old.x >= rows[LAST_TAU * PITCH + a], 0, INFINITY))
        new = improved(old, surplus, longest)
        error = fabs((new.x - old.x) * (new.x - old.last_x))
        error = choose(new.x == (new.low + new.high) / 2, INFINITY, error)
        rows[ROOT_LOW * PITCH + a], rows[ROOT_HIGH * PITCH + a] = new.low, new.high
        rows[ROOT_X * PITCH + a] = choose(is_sought != 0, new.x, old.x)
        rows[ROOT_LAST_X * PITCH + a] = new.last_x
        rows[ROOT_LAST_VALUE * PITCH + a] = new.last_value
        is_sought *= choose(error <= 1e-15, 0, 1 - new.is_found)
        rows[IS_SOUGHT * PITCH + a] = is_sought
        count += is_sought != 0
    return count


cdef bint search_rays(
    Block* block, Utility utility, Rays rays, double* wanted, double* t, double* rows
) noexcept nogil:
    """Fill the best t where `wanted` is positive, and 0 elsewhere. Return whether any is not 0."""
    cdef Py_ssize_t k, tries, lanes = block.lanes
    for k in range(COST + 1):
        fill(row(rows, k), 0, lanes)
    for k in range(rays.terms):
        add_first_margin(rows, row(rays.r, k), row(block.w, rays.products[k]), lanes)
    find_surpluses(rows, lanes)
    cdef bint moves = start_roots(rows, wanted, lanes) > 0
    distances_at(t, rows, lanes)
    for tries in range(1, MOST_TRIES if moves else 0):
        utility.margins_along(block, rays, t, row(rows, BENEFIT), row(rows, COST))
        prefetch_next_block(block)
        find_surpluses(rows, lanes)
        k = improve_roots(rows, longest_step(tries), lanes)
        distances_at(t, rows, lanes)
        if k == 0:
            break
    return moves


cdef inline void face_uphill(
    Row r, Row other_r, Input w, Input other_w, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        r[a] = copysign(1, fma(other_r[a], other_w[a], w[a]))
        other_r[a] *= r[a]


cdef inline void drop_losses(Row t, Row gain, Input r, Py_ssize_t lanes) noexcept nogil:
    """And give t its direction."""
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        t[a] *= choose(gain[a] >= 0, r[a], 0)
        gain[a] = max(gain[a], 0.0)


cdef void search_swaps(
    Block* block, Utility utility, Rays rays, double* share, double* gain, double* rows
) noexcept nogil:
    """As `best_swaps`, for any index. The second product's r is given."""
    face_uphill(rays.r, row(rays.r, 1), row(block.w, rays.products[0]),
                row(block.w, rays.products[1]), block.lanes)
    search_rays(block, utility, rays, block.live, share, rows)
    utility.gains_along(block, rays, share, gain)
    drop_losses(share, gain, rays.r, block.lanes)
