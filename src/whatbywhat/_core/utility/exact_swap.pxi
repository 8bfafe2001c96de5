# The best swap of two products at a given rate, across the lanes.
#
# The first holding grows by the share t and the second by r t, with r < 0. For two products of one
# kind, the optimum has (1 + t) / (1 + r t) = e^tau, with tau = log(w / -r w') / (1 - nu), where nu
# counts only inside the CES term. Products of different kinds go to exact_rays.pxi.


cdef inline void log_growth_ratios(
    Row tau, Input r, Input w, Input other_w, Input ces, Input nu, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    cdef double own
    for a in range(in_tiles(lanes)):
        own = nu[a]
        tau[a] = log_ratio(w[a], -r[a] * other_w[a], 0) / (1 - (own if ces[a] > 0 else 0.0))


cdef inline void shares_for_ratios(Row share, Input r, Py_ssize_t lanes) noexcept nogil:
    """`share` comes with tau. Written in e^-|tau|, nothing overflows or cancels."""
    cdef Py_ssize_t a
    cdef double growth, kept, t, most = MOST_GIVEN
    cdef bint buys
    for a in range(in_tiles(lanes)):
        growth, buys = exp_minus_one(min(fabs(share[a]), 700.0)), share[a] > 0
        kept = 1 / (1 + growth)
        t = growth * kept / choose(buys, kept - r[a], fma(kept, r[a], -1))
        share[a] = min(max(t, -most), -most / r[a])


cdef inline void start_gains(
    Row others, Row in_ces, Input share, Input w, Input ces, Input nu, Py_ssize_t lanes
) noexcept nogil:
    """A loop for each product, as the CPU cannot overlap the chains of a longer one."""
    cdef Py_ssize_t a
    cdef Gain gain
    for a in range(in_tiles(lanes)):
        gain = add_to_gain(Gain(0, 0), Term(share[a], w[a], ces[a]), nu[a])
        others[a], in_ces[a] = gain.others, gain.ces


cdef inline void add_to_gains(
    Row others, Row in_ces, Input share, Input r, Input w, Input ces, Input nu, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    cdef Gain gain
    for a in range(in_tiles(lanes)):
        gain = add_to_gain(Gain(others[a], in_ces[a]), Term(share[a] * r[a], w[a], ces[a]), nu[a])
        others[a], in_ces[a] = gain.others, gain.ces


cdef inline void finish_gains(Row gain, Input in_ces, Input nu, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        gain[a] = total_gain(Gain(gain[a], in_ces[a]), nu[a])


cdef bint has_unlike_kinds(Block* block, const Py_ssize_t* pair) noexcept nogil:
    """Whether some agent has only one of the two products in its CES term."""
    cdef Py_ssize_t a
    cdef int64_t count = 0
    cdef const double* ces = row(block.ces, pair[0])
    cdef const double* other_ces = row(block.ces, pair[1])
    for a in range(0 if block.ces == block.w else in_tiles(block.lanes)):
        count += (ces[a] > 0) != (other_ces[a] > 0)
    return count > 0


cdef void best_swaps(
    Block* block, Py_ssize_t one, Py_ssize_t other, double* r, double* share, double* gain,
    bint want_gain
) noexcept nogil:
    """Fill t, which is negative for an agent who would rather give the product `one`."""
    cdef Py_ssize_t lanes = block.lanes
    cdef double* w = row(block.w, one)
    cdef double* other_w = row(block.w, other)
    cdef double* ces = row(block.ces, one)
    cdef double* other_ces = row(block.ces, other)
    log_growth_ratios(share, r, w, other_w, ces, block.nu, lanes)
    prefetch_next_block(block)
    shares_for_ratios(share, r, lanes)
    prefetch_next_block(block)
    if want_gain:
        start_gains(gain, block.spare, share, w, ces, block.nu, lanes)
        add_to_gains(gain, block.spare, share, r, other_w, other_ces, block.nu, lanes)
        finish_gains(gain, block.spare, block.nu, lanes)
