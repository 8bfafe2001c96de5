# Exact barter under a Formula, by the method of exact_deals.pxi from the linear swap. A pair that
# this does not settle, as at a corner, gets a bracketed search for its rate.

cdef enum:
    # More rows, in the room of exact_barter.pxi.
    DEAL_PROGRESS = DEAL_ROWS  # by pair
    IS_WANTED, DISTANCE
    RATE_SEARCH_ROWS           # then those of `search_rays`

cdef double MOST_LOG_ODDS = 30  # of the buyer's part of the gap to the seller's


cdef inline void relative_flows(
    Row r, Input n, Input work, double product, Py_ssize_t half
) noexcept nogil:
    cdef Py_ssize_t a
    cdef double flow
    for a in range(in_tiles(half)):
        flow = flow_of(product, work[BOUGHT * PITCH + a], work[PAID * PITCH + a],
                       work[AMOUNT * PITCH + a], work[PAYMENT * PITCH + a])
        r[a], r[half + a] = flow / n[a], -flow / n[half + a]


cdef void lay_out_deals(Block* block, Rays rays, double* work) noexcept nogil:
    """So that t = 1 is each partner's side of the deal."""
    cdef Py_ssize_t k
    for k in range(rays.terms):
        relative_flows(row(rays.r, k), row(block.n, k), work, k, block.half)


cdef void read_trial(Block* trial, double* work, double* rows) noexcept nogil:
    cdef Py_ssize_t a, side, lane, got, given
    for side in range(2):
        for a in range(trial.half):
            if row(rows, DEAL_PROGRESS)[a] != <double>OPEN:
                continue
            lane = side * trial.half + a
            got = <Py_ssize_t>row(work, PAID if side else BOUGHT)[a]
            given = <Py_ssize_t>row(work, BOUGHT if side else PAID)[a]
            row(rows, NEW_GOT)[lane] = row(trial.n, got)[lane]
            row(rows, NEW_GIVEN)[lane] = row(trial.n, given)[lane]
            row(rows, NEW_WEIGHT)[lane] = row(trial.w, got)[lane]
            row(rows, NEW_WEIGHT_GIVEN)[lane] = row(trial.w, given)[lane]
            row(rows, GOT_ELASTICITY)[lane] = rate_elasticity(trial, lane, got, given)
            row(rows, GIVEN_ELASTICITY)[lane] = rate_elasticity(trial, lane, given, got)


cdef inline double own_rate(
    Block* block, double* work, Py_ssize_t pair, Py_ssize_t side
) noexcept nogil:
    """g_bought / g_paid"""
    cdef Py_ssize_t lane = side * block.half + pair
    cdef Py_ssize_t i = <Py_ssize_t>row(work, BOUGHT)[pair] * PITCH + lane
    cdef Py_ssize_t j = <Py_ssize_t>row(work, PAID)[pair] * PITCH + lane
    return block.w[i] / block.w[j] * (block.n[j] / block.n[i])


cdef void search_rates(
    Block* block, Formula formula, Rays rays, double* work, double* rows
) noexcept nogil:
    """As `clear_pair`, for the pairs that are not settled. Amounts are tried in units of the
    buyer's holding, and the deal is the lesser of the two that the partners want."""
    cdef Root[MOST_PAIRS] roots
    cdef double[MOST_PAIRS] shares
    cdef Py_ssize_t a, tries, sought = 0, half = block.half
    cdef double* amount = row(work, AMOUNT)
    cdef double* wanted = row(rows, IS_WANTED)
    cdef double* t = row(rows, DISTANCE)
    cdef double highest, gap, excess
    for a in range(half):
        roots[a], shares[a] = Root(-MOST_LOG_ODDS, MOST_LOG_ODDS, 0, -1, 0, 0), 1
        wanted[a] = wanted[half + a] = row(rows, DEAL_PROGRESS)[a] != <double>SETTLED
        sought += wanted[a] != 0
    for tries in range(1, MOST_TRIES if sought else 0):
        for a in range(half):
            if wanted[a]:
                highest = own_rate(block, work, a, 0)
                gap = log_ratio(highest, own_rate(block, work, a, 1), 0)
                amount[a] = row(block.n, <Py_ssize_t>row(work, BOUGHT)[a])[a]
                row(work, PAYMENT)[a] = amount[a] * highest * scaled_exp(
                    -gap / (1 + scaled_exp(-roots[a].x, 0)), 0)
        lay_out_deals(block, rays, work)
        search_rays(block, formula, rays, wanted, t, row(rows, RATE_SEARCH_ROWS))
        for a in range(half):
            if wanted[a]:
                shares[a] = min(t[a], t[half + a])
                excess = log_ratio(max(t[half + a], 1e-300), max(t[a], 1e-300), 0)
                if tries == 1:  # near equilibrium the slope is -1
                    roots[a].last_value = excess + 1
                roots[a] = improved(roots[a], excess, longest_step(tries))
                wanted[a] = wanted[half + a] = not roots[a].is_found
                sought -= roots[a].is_found != 0
        if sought == 0:
            break
    multiply(amount, shares, half)
    multiply(row(work, PAYMENT), shares, half)


cdef void clear_under_formula(
    Block* block, Formula formula, double* work, double* r, double* rows, bint want_gain
) noexcept nogil:
    """`work` comes with the linear swap, and `r` has room for P rows."""
    cdef Py_ssize_t _, a, half = block.half
    cdef Rays rays = Rays(block.products, formula.all_products, r)
    cdef double* amount = row(work, AMOUNT)
    cdef double* payment = row(work, PAYMENT)
    cdef double* progress = row(rows, DEAL_PROGRESS)
    cdef Block trial
    for a in range(half):
        progress[a] = <double>OPEN if amount[a] > 0 and a < block.count else <double>SETTLED
    for _ in range(MOST_DEAL_STEPS):
        lay_out_deals(block, rays, work)
        trial = formula.derivatives_at(block, rays, block.live)
        read_trial(&trial, work, rows)
        find_residuals(rows, amount, payment, half)
        find_residuals(rows + half, payment, amount, half)
        prefetch_next_block(block)
        if improve_deals(amount, payment, progress, rows, rows + half, half) == 0:
            break
    search_rates(block, formula, rays, work, rows)
    lay_out_deals(block, rays, work)
    if want_gain:
        formula.gains_along(block, rays, block.live, work)
    else:
        formula.clear_gains(block, rays, block.live, work)
    for a in range(half):
        if work[a] < 0 or work[half + a] < 0:  # an index that bends both ways can hide a loss
            amount[a] = payment[a] = work[a] = work[half + a] = 0
    fill(row(work, BARTER_CAPPED), 0, half)
