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
    Row in_ces, Row others, Row before, Row grown, Input r, Input w, Input ces, Input t, Input nu,
    Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    cdef Margin margin
    for a in range(in_tiles(lanes)):
        margin = margin_of(Term(r[a], w[a], ces[a]), t[a], nu[a])
        in_ces[a], others[a] = in_ces[a] + margin.ces, others[a] + margin.others
        before[a], grown[a] = before[a] + ces[a], grown[a] + margin.grown


cdef inline void join_margins(
    Row benefit, Row cost, Input sums, Input nu, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    cdef double growth
    for a in range(in_tiles(lanes)):
        growth = growth_of_sum(sums[2 * PITCH + a], sums[3 * PITCH + a], nu[a])
        benefit[a] = fma(sums[a], growth, benefit[a])
        cost[a] = fma(sums[PITCH + a], growth, cost[a])


cdef void built_in_margins(
    Block* block, Rays rays, double* t, double* benefit, double* cost
) noexcept nogil:
    """Only the first term grows."""
    cdef Py_ssize_t k, lanes = block.lanes
    cdef double* sums = block.spare
    fill(benefit, 0, lanes)
    fill(cost, 0, lanes)
    for k in range(4):
        fill(row(sums, k), 0, lanes)
    for k in range(rays.terms):
        add_built_in_margin(
            cost if k else benefit, row(sums, k > 0), row(sums, 2), row(sums, 3), row(rays.r, k),
            row(block.w, rays.products[k]), row(block.ces, rays.products[k]), t, block.nu, lanes)
    join_margins(benefit, cost, sums, block.nu, lanes)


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


cdef inline Root root_in(Input rows, Py_ssize_t a) noexcept nogil:
    return Root(rows[ROOT_LOW * PITCH + a], rows[ROOT_HIGH * PITCH + a], rows[ROOT_X * PITCH + a],
                rows[ROOT_LAST_X * PITCH + a], rows[ROOT_LAST_VALUE * PITCH + a], 0)


cdef inline int64_t improve_roots(Row rows, Py_ssize_t tries, Py_ssize_t lanes) noexcept nogil:
    """Return how many are still sought. The others keep their x."""
    cdef Py_ssize_t a
    cdef int64_t count = 0
    cdef Root old, new
    cdef double surplus
    cdef bint is_sought
    for a in range(in_tiles(lanes)):
        old, surplus = root_in(rows, a), rows[RAY_SURPLUS * PITCH + a]
        is_sought = rows[IS_SOUGHT * PITCH + a] != 0
        surplus = min(surplus, choose(old.x >= rows[LAST_TAU * PITCH + a], 0, INFINITY))
        new = improved(old, surplus, tries)
        rows[ROOT_LOW * PITCH + a] = choose(is_sought, new.low, old.low)
        rows[ROOT_HIGH * PITCH + a] = choose(is_sought, new.high, old.high)
        rows[ROOT_X * PITCH + a] = choose(is_sought, new.x, old.x)
        rows[ROOT_LAST_X * PITCH + a] = choose(is_sought, new.last_x, old.last_x)
        rows[ROOT_LAST_VALUE * PITCH + a] = choose(is_sought, new.last_value, old.last_value)
        rows[IS_SOUGHT * PITCH + a] *= 1 - new.is_found
        count += rows[IS_SOUGHT * PITCH + a] != 0
    return count


cdef bint search_rays(
    Block* block, Utility utility, Rays rays, double* wanted, double* t, double* rows
) noexcept nogil:
    """Fill the best t where `wanted` is positive, and 0 elsewhere. Return whether any lane moves."""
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
        k = improve_roots(rows, tries, lanes)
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
