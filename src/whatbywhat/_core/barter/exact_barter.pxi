# The rate that clears a pair's market, by Newton's method across the lanes.
#
# The log gap between the partners' own rates splits into the buyer's surplus m and the seller's
# m'. Where an agent's two products are of one kind, its optimum has a closed form. With
# T = e^(m / (1 - nu)), U = T^nu, and A its weight of the product that it gets over the other's:
#
#   demand = n (T - 1) / (1 + A U)        supply = n' (1 - 1 / T') A' U' / (1 + A' U')
#
# Both surpluses are kept, as one may be far smaller than the gap. Products that differ in kind are
# first taken as Cobb-Douglas, and that deal is corrected by exact_deals.pxi. A lane that neither
# settles goes to the bracketed search of utility/exact.pxi.

cdef enum:
    # The buyers' rows, by pair. The sellers have the same again.
    GOT_HOLDING, GIVEN_HOLDING  # of the product that the agent gets, and of the one that it gives
    GOT_WEIGHT, GIVEN_WEIGHT, GOT_CES, GIVEN_CES
    WEIGHT_RATIO  # A
    OWN_NU        # nu, or 0 outside the CES term
    STIFFNESS     # 1 / (1 - nu)
    SURPLUS       # m
    GROWTH        # T - 1 for the buyer, and 1 / T' - 1 for the seller
    ODDS          # A U
    PROGRESS      # the buyers' row serves the pair
    SIDE_ROWS
    EXACT_ROWS = 2 * SIDE_ROWS + DEAL_ROWS

cdef enum:
    MOST_NEWTON_STEPS = 8

cdef double LARGEST_LOG_GROWTH = 12  # beyond it, Newton's steps are short and precision is lost
cdef double LAST_CORRECTION = 1e-8   # relative; its square is below float64's resolution


cdef inline void pick_by_product(
    Row out, Input rows, Input product, Py_ssize_t half
) noexcept nogil:
    """For each lane, its number in the row of its own product."""
    cdef Py_ssize_t a
    for a in range(in_tiles(half)):
        out[a] = rows[<int>product[a] * PITCH + <int>a]


cdef inline void derive_constants(Row rows, Input nu, Py_ssize_t half) noexcept nogil:
    cdef Py_ssize_t a
    cdef double own, in_ces
    for a in range(in_tiles(half)):
        own, in_ces = nu[a], min(rows[GOT_CES * PITCH + a], rows[GIVEN_CES * PITCH + a])
        rows[WEIGHT_RATIO * PITCH + a] = (
            rows[GOT_WEIGHT * PITCH + a] / rows[GIVEN_WEIGHT * PITCH + a])
        rows[OWN_NU * PITCH + a] = own = own if in_ces > 0 else 0.0
        rows[STIFFNESS * PITCH + a] = reciprocal(1 - own)


cdef void describe_side(
    Block* block, Py_ssize_t first_lane, double* rows, double* got, double* given
) noexcept nogil:
    """Fill the rows up to STIFFNESS, for the buyers or for the sellers."""
    cdef Py_ssize_t half = block.half
    pick_by_product(row(rows, GOT_HOLDING), block.n + first_lane, got, half)
    pick_by_product(row(rows, GIVEN_HOLDING), block.n + first_lane, given, half)
    pick_by_product(row(rows, GOT_WEIGHT), block.w + first_lane, got, half)
    pick_by_product(row(rows, GIVEN_WEIGHT), block.w + first_lane, given, half)
    if block.ces == block.w:
        memcpy(row(rows, GOT_CES), row(rows, GOT_WEIGHT), half * sizeof(double))
        memcpy(row(rows, GIVEN_CES), row(rows, GIVEN_WEIGHT), half * sizeof(double))
    else:
        pick_by_product(row(rows, GOT_CES), block.ces + first_lane, got, half)
        pick_by_product(row(rows, GIVEN_CES), block.ces + first_lane, given, half)
    derive_constants(rows, block.nu + first_lane, half)


cdef inline void split_gaps(Row buyer, Row seller, Row rate, Py_ssize_t half) noexcept nogil:
    """A guess, from the slopes of demand and supply at no trade. `rate` gets the buyer's own."""
    cdef Py_ssize_t a
    cdef double ratio, ratio2, highest, gap, demand, supply, per_slope
    cdef bint is_plain
    for a in range(in_tiles(half)):
        ratio, ratio2 = buyer[WEIGHT_RATIO * PITCH + a], seller[WEIGHT_RATIO * PITCH + a]
        highest = ratio * (buyer[GIVEN_HOLDING * PITCH + a] / buyer[GOT_HOLDING * PITCH + a])
        gap = log_ratio(highest * (ratio2 * seller[GIVEN_HOLDING * PITCH + a]),
                        seller[GOT_HOLDING * PITCH + a], 0)
        gap = max(gap, 0.0)
        demand = buyer[GOT_HOLDING * PITCH + a] * buyer[STIFFNESS * PITCH + a] * (1 + ratio2)
        supply = seller[GIVEN_HOLDING * PITCH + a] * seller[STIFFNESS * PITCH + a] * ratio2
        supply *= 1 + ratio
        per_slope = gap * reciprocal(demand + supply)
        buyer[SURPLUS * PITCH + a] = per_slope * supply
        seller[SURPLUS * PITCH + a] = per_slope * demand
        is_plain = (
            (gap * max(buyer[STIFFNESS * PITCH + a], seller[STIFFNESS * PITCH + a])
             < LARGEST_LOG_GROWTH)
            & (max(ratio, ratio2) < 1e30) & (min(ratio, ratio2) > 1e-30))
        buyer[PROGRESS * PITCH + a] = <double>OPEN if is_plain else <double>HANDED_OVER
        rate[a] = highest


cdef inline void respond_to_surplus(Row rows, double sign, Py_ssize_t half) noexcept nogil:
    cdef Py_ssize_t a
    cdef double log_growth
    for a in range(in_tiles(half)):
        log_growth = rows[SURPLUS * PITCH + a] * rows[STIFFNESS * PITCH + a]
        rows[GROWTH * PITCH + a] = exp_minus_one(sign * log_growth)
        rows[ODDS * PITCH + a] = rows[WEIGHT_RATIO * PITCH + a] * (
            1 + exp_minus_one(rows[OWN_NU * PITCH + a] * log_growth))


cdef inline int64_t newton_step(Row buyer, Row seller, Row amount, Py_ssize_t half) noexcept nogil:
    """Return how many lanes are still open. The others keep their numbers."""
    cdef Py_ssize_t a
    cdef int64_t still_open = 0
    cdef double m, m2, growth, odds, share, demand, demand_slope, supply, supply_slope, step
    cdef double progress, old_amount, limit = LAST_CORRECTION
    cdef bint is_open, is_close
    for a in range(in_tiles(half)):
        m, m2 = buyer[SURPLUS * PITCH + a], seller[SURPLUS * PITCH + a]
        growth, odds = buyer[GROWTH * PITCH + a], buyer[ODDS * PITCH + a]
        share = 1 / (1 + odds)
        demand = buyer[GOT_HOLDING * PITCH + a] * share
        demand_slope = demand * buyer[STIFFNESS * PITCH + a] * fma(
            growth, fma(-buyer[OWN_NU * PITCH + a], odds * share, 1), 1)
        demand *= growth
        growth, odds = seller[GROWTH * PITCH + a], seller[ODDS * PITCH + a]
        share = reciprocal(1 + odds)
        supply = seller[GIVEN_HOLDING * PITCH + a] * (odds * share)
        supply_slope = supply * seller[STIFFNESS * PITCH + a] * fma(
            growth, fma(-seller[OWN_NU * PITCH + a], share, 1), 1)
        step = fma(-supply, growth, -demand) / (demand_slope + supply_slope)
        progress, old_amount = buyer[PROGRESS * PITCH + a], amount[a]
        is_open, is_close = progress == <double>OPEN, fabs(step) <= limit * min(m, m2)
        amount[a] = choose(is_open, fma(demand_slope, step, demand), old_amount)
        step = min(max(step, -0.75 * m), 0.75 * m2)
        step = step if is_open else 0.0
        buyer[SURPLUS * PITCH + a], seller[SURPLUS * PITCH + a] = m + step, m2 - step
        buyer[PROGRESS * PITCH + a] = choose(is_open & is_close, <double>SETTLED, progress)
        still_open += is_open & (not is_close)
    return still_open


cdef inline void pay_at_rate(
    Row payment, Input amount, Input surplus, Py_ssize_t half
) noexcept nogil:
    """`payment` comes with the buyer's own rate."""
    cdef Py_ssize_t a
    for a in range(in_tiles(half)):
        payment[a] *= amount[a] * scaled_exp(-surplus[a], 0)


cdef inline bint differs_in_kind(Input rows, Py_ssize_t a) noexcept nogil:
    return (rows[GOT_CES * PITCH + a] > 0) != (rows[GIVEN_CES * PITCH + a] > 0)


cdef inline void weigh_after_deal(
    Row out, Input rows, Input got, Input given, Input nu, Py_ssize_t half
) noexcept nogil:
    """Fill one side's rows of exact_deals.pxi. The elasticity is 1 - nu k + c (k - k'), where k
    is 1 for a product in the CES term."""
    cdef Py_ssize_t a
    cdef double n, n2, new, new2, c, c2, grown, grown2, k, k2, shrink
    for a in range(in_tiles(half)):
        n, n2 = rows[GOT_HOLDING * PITCH + a], rows[GIVEN_HOLDING * PITCH + a]
        c, c2 = rows[GOT_CES * PITCH + a], rows[GIVEN_CES * PITCH + a]
        new, new2, k, k2 = n + got[a], n2 - given[a], choose(c > 0, 1, 0), choose(c2 > 0, 1, 0)
        grown, grown2 = c * pow_ratio(new, n, nu[a]), c2 * pow_ratio(new2, n2, nu[a])
        shrink = 1 / growth_of_sum(c + c2, grown + grown2, nu[a])
        out[NEW_GOT * PITCH + a], out[NEW_GIVEN * PITCH + a] = new, new2
        out[NEW_WEIGHT * PITCH + a] = fma(grown, shrink, rows[GOT_WEIGHT * PITCH + a] - c)
        out[NEW_WEIGHT_GIVEN * PITCH + a] = fma(grown2, shrink, rows[GIVEN_WEIGHT * PITCH + a] - c2)
        out[GOT_ELASTICITY * PITCH + a] = fma(grown * shrink, k - k2, 1 - nu[a] * k)
        out[GIVEN_ELASTICITY * PITCH + a] = fma(grown2 * shrink, k2 - k, 1 - nu[a] * k2)


cdef void correct_for_kinds(
    Block* block, double* rows, double* amount, double* payment
) noexcept nogil:
    cdef Py_ssize_t _, a, side, half = block.half, count = 0
    cdef double* progress = row(rows, PROGRESS)
    cdef double* trial = row(rows, 2 * SIDE_ROWS)
    cdef double* got
    cdef double* given
    for a in range(half):
        if progress[a] != <double>SETTLED:
            progress[a] = <double>HANDED_OVER
        elif amount[a] > 0 and differs_in_kind(rows, a) | differs_in_kind(row(rows, SIDE_ROWS), a):
            progress[a], count = <double>OPEN, count + 1
    for _ in range(MOST_DEAL_STEPS if count else 0):
        for side in range(2):
            got, given = payment if side else amount, amount if side else payment
            weigh_after_deal(trial + side * half, row(rows, side * SIDE_ROWS), got, given,
                             block.nu + side * half, half)
            find_residuals(trial + side * half, got, given, half)
        if improve_deals(amount, payment, progress, trial, trial + half, half) == 0:
            break


cdef inline void exact_gains(
    Row gain, Input rows, Input got, Input given, Input nu, Py_ssize_t half
) noexcept nogil:
    """Of one side of the pairs."""
    cdef Py_ssize_t a
    cdef Gain change
    for a in range(in_tiles(half)):
        change = add_to_gain(
            Gain(0, 0),
            Term(got[a] / rows[GOT_HOLDING * PITCH + a], rows[GOT_WEIGHT * PITCH + a],
                 rows[GOT_CES * PITCH + a]),
            nu[a])
        change = add_to_gain(
            change,
            Term(-given[a] / rows[GIVEN_HOLDING * PITCH + a], rows[GIVEN_WEIGHT * PITCH + a],
                 rows[GIVEN_CES * PITCH + a]),
            nu[a])
        gain[a] = total_gain(change, nu[a])


cdef void clear_exactly(
    Block* block, double* bought, double* paid, double* work, double* rows, bint want_gain
) noexcept nogil:
    """Fill a barter's amounts and payments."""
    cdef Py_ssize_t _, a, half = block.half
    cdef double* amount = row(work, AMOUNT)
    cdef double* payment = row(work, PAYMENT)
    cdef double* sellers = row(rows, SIDE_ROWS)
    cdef Deal deal
    describe_side(block, 0, rows, got=bought, given=paid)
    describe_side(block, half, sellers, got=paid, given=bought)
    split_gaps(rows, sellers, payment, half)
    for _ in range(MOST_NEWTON_STEPS):
        respond_to_surplus(rows, 1, half)
        prefetch_next_block(block)
        respond_to_surplus(sellers, -1, half)
        if newton_step(rows, sellers, amount, half) == 0:
            break
    pay_at_rate(payment, amount, row(rows, SURPLUS), half)
    if block.ces != block.w:
        correct_for_kinds(block, rows, amount, payment)
    for a in range(half):
        if row(rows, PROGRESS)[a] != <double>SETTLED:
            deal = clear_pair(block, a, <Py_ssize_t>bought[a], <Py_ssize_t>paid[a])
            amount[a], payment[a] = deal.bought, deal.paid
    fill(row(work, BARTER_CAPPED), 0, half)
    if want_gain:
        exact_gains(work, rows, amount, payment, block.nu, half)
        exact_gains(work + half, sellers, payment, amount, block.nu + half, half)
