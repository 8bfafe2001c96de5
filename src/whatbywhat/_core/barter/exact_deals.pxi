# The deal that clears a pair's market under any index, by Newton's method from a nearby deal.
#
# Each partner gets the share s of one of its new holdings, and gives s' of another. At its optimum
# F = log(w s / w' s') = 0, with the weights taken after the deal. With the elasticities e of its
# own rate, and the amounts q that it gets and z that it gives,
#
#   dF = (1 - e s) d log q - (1 + e' s') d log z

cdef enum:
    # Rows by agent.
    NEW_GOT, NEW_GIVEN  # the holdings after the deal, and then the shares s and s'
    NEW_WEIGHT, NEW_WEIGHT_GIVEN
    GOT_ELASTICITY, GIVEN_ELASTICITY
    RESIDUAL            # F
    DEAL_ROWS

cdef enum:
    OPEN, SETTLED, HANDED_OVER  # a pair's progress

cdef enum:
    MOST_DEAL_STEPS = 30


cdef inline void find_residuals(Row rows, Input got, Input given, Py_ssize_t half) noexcept nogil:
    """Of one side of the pairs."""
    cdef Py_ssize_t a
    cdef double benefit, cost
    for a in range(in_tiles(half)):
        rows[NEW_GOT * PITCH + a] = got[a] / rows[NEW_GOT * PITCH + a]
        rows[NEW_GIVEN * PITCH + a] = given[a] / rows[NEW_GIVEN * PITCH + a]
        benefit = rows[NEW_GOT * PITCH + a] * rows[NEW_WEIGHT * PITCH + a]
        cost = rows[NEW_GIVEN * PITCH + a] * rows[NEW_WEIGHT_GIVEN * PITCH + a]
        rows[RESIDUAL * PITCH + a] = log_of_margins(benefit, cost)


cdef inline int64_t improve_deals(
    Row amount, Row payment, Row progress, Input buyer, Input seller, Py_ssize_t half
) noexcept nogil:
    """Return how many lanes are still open. A step keeps a quarter of what is left of a holding."""
    cdef Py_ssize_t a
    cdef int64_t still_open = 0
    cdef double paid, sold, gets, gives, gets2, gives2, f, f2, per_determinant, more, dearer
    cdef double length, size, share, state
    cdef bint is_open, is_close, is_sound
    for a in range(in_tiles(half)):
        paid, sold = buyer[NEW_GIVEN * PITCH + a], seller[NEW_GIVEN * PITCH + a]
        gets = buyer[GOT_ELASTICITY * PITCH + a] * buyer[NEW_GOT * PITCH + a]
        gets2 = seller[GOT_ELASTICITY * PITCH + a] * seller[NEW_GOT * PITCH + a]
        gives = buyer[GIVEN_ELASTICITY * PITCH + a] * paid
        gives2 = seller[GIVEN_ELASTICITY * PITCH + a] * sold
        f, f2 = buyer[RESIDUAL * PITCH + a], seller[RESIDUAL * PITCH + a]
        per_determinant = 1 / ((gets + gets2) + (gives + gives2) + (gives * gives2 - gets * gets2))
        more = ((f + f2) + (f2 * gives - f * gets2)) * per_determinant
        dearer = ((f + f2) + (f * gives2 - f2 * gets)) * per_determinant
        size = max(fabs(more), fabs(dearer))
        share = max(max(paid, sold), max(buyer[NEW_GOT * PITCH + a], seller[NEW_GOT * PITCH + a]))
        length = 0.75 / max(max(0.75, max(-more, -dearer)), max(more * sold, dearer * paid))
        is_close = (size * share <= 1e-13) | (size * size * share * (1 + share) <= 1e-15)
        state = progress[a]
        is_open, is_sound = state == <double>OPEN, fabs(more) + fabs(dearer) < INFINITY
        amount[a] *= choose(is_open & is_sound, fma(length, more, 1), 1)
        payment[a] *= choose(is_open & is_sound, fma(length, dearer, 1), 1)
        state = choose(is_open & is_close, <double>SETTLED, state)
        progress[a] = choose(is_open & (not is_sound), <double>HANDED_OVER, state)
        still_open += is_open & is_sound & (not is_close)
    return still_open
