# Linear barter in two or three products, under CES or Cobb-Douglas, in loops that are compiled for
# each size. There are three of them: as one, its chain of dependent operations is too long for a
# CPU to overlap with the next tile's. Their rows follow a barter's own.

cdef enum:
    NARROW_U = BARTER_ROWS
    NARROW_H = NARROW_U + MOST_NARROW
    NARROW_Y = NARROW_H + MOST_NARROW
    NARROW_Y2 = NARROW_Y + MOST_NARROW
    NARROW_INVERSE = NARROW_Y2 + MOST_NARROW  # 1 / G
    NARROW_ROWS = NARROW_INVERSE + MOST_NARROW


cdef inline void compare_tile(
    PerProduct* _, Row work, Input n, Input n2, Input w, Input w2, Input nu, Input nu2
) noexcept nogil:
    cdef Py_ssize_t a, k, at
    cdef Comparison found
    for a in range(TILE):
        for k in range(sizeof(PerProduct) // sizeof(double)):
            at = k * PITCH + a
            found = compare(n[at], n2[at], w[at], w2[at], nu[a], nu2[a])
            work[NARROW_U * PITCH + at], work[NARROW_H * PITCH + at] = found.u, found.h
            work[NARROW_Y * PITCH + at], work[NARROW_Y2 * PITCH + at] = found.y, found.y2
            work[NARROW_INVERSE * PITCH + at] = n[at] * found.y


cdef inline double of_product(
    PerProduct* _, const double* rows, double product
) noexcept nogil:
    """One lane's number in the row of this product."""
    cdef Py_ssize_t k
    cdef double found = rows[0], other
    for k in range(1, sizeof(PerProduct) // sizeof(double)):
        other = rows[k * PITCH]
        found = other if product == k else found
    return found


cdef inline void select_tile(PerProduct* _, Row work, Row p, Row p2) noexcept nogil:
    """The prices are set here too, as this loop leaves the divider idle."""
    cdef Py_ssize_t a, i, j, products = sizeof(PerProduct) // sizeof(double)
    cdef PerProduct u, h
    cdef double x, curvature, low, high
    cdef bint wins
    for a in range(TILE):
        for i in range(products):
            u.of[i], h.of[i] = work[(NARROW_U + i) * PITCH + a], work[(NARROW_H + i) * PITCH + a]
            if i:
                p[i * PITCH + a] = p2[i * PITCH + a] = (
                    work[NARROW_INVERSE * PITCH + a] / work[(NARROW_INVERSE + i) * PITCH + a])
        x, curvature, low, high = u.of[0] - u.of[1], h.of[0] + h.of[1], 0, 1
        for i in range(products):
            for j in range(products):
                if j > i and j > 1:
                    wins = beats(u.of[i] - u.of[j], h.of[i] + h.of[j], x, curvature)
                    x = u.of[i] - u.of[j] if wins else x
                    curvature = h.of[i] + h.of[j] if wins else curvature
                    low, high = <double>i if wins else low, <double>j if wins else high
        work[BOUGHT * PITCH + a] = high if x < 0 else low
        work[PAID * PITCH + a] = low if x < 0 else high
        work[GAP * PITCH + a], work[SWAP_CURVATURE * PITCH + a] = fabs(x), curvature


cdef inline void exchange_tile(
    PerProduct* size, Row n, Row n2, Row work, double cross_term, double cap, bint counting
) noexcept nogil:
    """`counting` is a constant, which says that all of a barter's rows are wanted."""
    cdef Py_ssize_t a, k, at
    cdef Swap swap
    cdef double x, curvature, bought, paid, scarcer, amount, payment, flow, old, old2
    cdef bint moved
    for a in range(TILE):
        bought, paid, x = work[BOUGHT * PITCH + a], work[PAID * PITCH + a], work[GAP * PITCH + a]
        curvature = fma(cross_term * x, x, work[SWAP_CURVATURE * PITCH + a])
        scarcer = max(of_product(size, work + NARROW_Y * PITCH + a, paid),
                      of_product(size, work + NARROW_Y2 * PITCH + a, bought))
        swap = size_swap(x, curvature, scarcer, cap)
        amount = swap.amount * of_product(size, work + NARROW_INVERSE * PITCH + a, bought)
        payment = swap.amount * of_product(size, work + NARROW_INVERSE * PITCH + a, paid)
        moved = False
        for k in range(sizeof(PerProduct) // sizeof(double)):
            at = k * PITCH + a
            flow, old, old2 = flow_of(k, bought, paid, amount, payment), n[at], n2[at]
            n[at], n2[at] = old + flow, old2 - flow
            moved |= (old + flow != old) | (old2 - flow != old2)
        if counting:
            work[a] = swap_gain(x, curvature)
            work[AMOUNT * PITCH + a], work[PAYMENT * PITCH + a] = amount, payment
            work[BARTER_CAPPED * PITCH + a] = 1.0 if swap.capped else 0.0
            work[MOVED * PITCH + a] = 1.0 if moved else 0.0


cdef void barter_narrow(
    PerProduct* size, Block* block, double* work, double cross_term, double cap
) noexcept nogil:
    cdef Py_ssize_t tile, a, half = block.half
    cdef double* n = block.n
    cdef double* p = block.p
    cdef double* w = block.w
    for tile in range(half // TILE):
        a = tile * TILE
        prefetch_at_tile(block, tile)
        compare_tile(
            size, work + a, n + a, n + half + a, w + a, w + half + a,
            block.nu + a, block.nu + half + a)
    for tile in range(half // TILE):
        a = tile * TILE
        select_tile(size, work + a, p + a, p + half + a)
    for tile in range(half // TILE):
        a = tile * TILE
        prefetch_at_tile(block, tile)
        if block.tally == NULL:
            exchange_tile(size, n + a, n + half + a, work + a, cross_term, cap, False)
        else:
            exchange_tile(size, n + a, n + half + a, work + a, cross_term, cap, True)


@cython.final
cdef class NarrowBarter(Barter):
    """Where it competes with other choices, it works as any barter does."""

    def __init__(self, Utility utility, Py_ssize_t products, double cap):
        Barter.__init__(self, utility, products, cap, False, FROM_GRADIENTS)
        self.work_rows = max(self.work_rows, <Py_ssize_t>NARROW_ROWS)

    cdef void carry_out(self, Block* block, double* work) noexcept nogil:
        if block.products == 2:
            barter_narrow(<TwoProducts*>NULL, block, work, self.cross_term, self.cap)
        else:
            barter_narrow(<ThreeProducts*>NULL, block, work, self.cross_term, self.cap)
        block.shared_prices = True
        if block.tally != NULL:
            block.tally.largest_gain = max(
                block.tally.largest_gain, largest(work, block.live, block.half))
            count_barters(block, work)
