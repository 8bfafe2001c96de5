# Barter in any number of products and under any index, as loops across a block's lanes.


cdef inline void compare_partners(
    Row u, Row h, Row y, Row y2, Input n, Input w, Input nu, Py_ssize_t half
) noexcept nogil:
    """For one product."""
    cdef Py_ssize_t a
    cdef Comparison found
    for a in range(in_tiles(half)):
        found = compare(n[a], n[half + a], w[a], w[half + a], nu[a], nu[half + a])
        u[a], h[a], y[a], y2[a] = found.u, found.h, found.y, found.y2


cdef inline void nu_of_product(Row out, Input nu, Input ces, Py_ssize_t lanes) noexcept nogil:
    """0 where the product is outside the agent's CES term."""
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] = nu[a] * (1.0 if ces[a] > 0 else 0.0)


cdef inline void orient(Row bought, Row paid, Row gap, Py_ssize_t half) noexcept nogil:
    """Name the products so that the first partner is the buyer."""
    cdef Py_ssize_t a
    cdef double i, j
    for a in range(in_tiles(half)):
        i, j = bought[a], paid[a]
        bought[a] = j if gap[a] < 0 else i
        paid[a] = i if gap[a] < 0 else j
        gap[a] = fabs(gap[a])


cdef inline void size_swaps(
    Row work, Input n, Input y, double cross_term, double cap, Py_ssize_t half
) noexcept nogil:
    """The curvature comes without its cross term, and leaves as D."""
    cdef Py_ssize_t a
    cdef int i, j
    cdef double x, curvature
    cdef Swap swap
    for a in range(in_tiles(half)):
        i = <int>work[BOUGHT * PITCH + a] * PITCH + <int>a
        j = <int>work[PAID * PITCH + a] * PITCH + <int>a
        x = work[GAP * PITCH + a]
        curvature = fma(cross_term * x, x, work[SWAP_CURVATURE * PITCH + a])
        swap = size_swap(x, curvature, max(y[half + i], y[j]), cap)
        work[AMOUNT * PITCH + a] = swap.amount * (n[i] * y[i])
        work[PAYMENT * PITCH + a] = swap.amount * (n[j] * y[j])
        work[BARTER_CAPPED * PITCH + a] = 1.0 if swap.capped else 0.0
        work[SWAP_CURVATURE * PITCH + a] = curvature


cdef inline void swap_gains(Row gain, Input gap, Input curvature, Py_ssize_t half) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(half)):
        gain[a] = swap_gain(gap[a], curvature[a])


cdef inline void exchange(
    Block* block, double* work, Py_ssize_t product, bint counting
) noexcept nogil:
    move_product(row(block.n, product), row(block.n, product) + block.half, work, product,
                 counting, block.half)


cdef inline void move_product(
    Row n, Row n2, Row work, double product, bint counting, Py_ssize_t half
) noexcept nogil:
    cdef Py_ssize_t a
    cdef double flow, old, old2, was_moved
    for a in range(in_tiles(half)):
        flow = flow_of(product, work[BOUGHT * PITCH + a], work[PAID * PITCH + a],
                       work[AMOUNT * PITCH + a], work[PAYMENT * PITCH + a])
        old, old2 = n[a], n2[a]
        n[a], n2[a] = old + flow, old2 - flow
        if counting:
            was_moved = work[MOVED * PITCH + a]
            work[MOVED * PITCH + a] = choose((n[a] != old) | (n2[a] != old2), 1, was_moved)


cdef class Barter(Choice):
    """After a barter's own rows come P each of y, u, h and s, and then scratch."""

    cdef double cap, cross_term
    cdef bint exact, is_mixed
    cdef Learning learning

    def __init__(
        self, Utility utility, Py_ssize_t products, double cap, bint exact, Learning learning
    ):
        self.paired, self.cap, self.exact, self.learning = True, cap, exact, learning
        self.is_mixed, self.cross_term = isinstance(utility, Mixed), utility.cross_term
        self.work_rows = BARTER_ROWS + (3 + self.is_mixed) * products + max(
            search_rows(products), <Py_ssize_t>EXACT_ROWS)

    cdef void propose(self, Block* block, double* work, bint want_gain) noexcept nogil:
        cdef Py_ssize_t k, half = block.half, products = block.products
        cdef double* y = row(work, BARTER_ROWS)
        cdef double* u = row(y, products)
        cdef double* h = row(u, products)
        cdef double* s = row(h, products) if self.is_mixed else NULL
        cdef double* scratch = row(h, (1 + self.is_mixed) * products)
        cdef double* nu = block.spare if self.is_mixed else block.nu
        cdef Best best = Best(
            row(work, BOUGHT), row(work, PAID), row(work, GAP), row(work, SWAP_CURVATURE))
        for k in range(products):
            if self.is_mixed:
                nu_of_product(nu, block.nu, row(block.ces, k), block.lanes)
            elif block.outer.rank:
                nu = row(block.outer.nu, k)
            compare_partners(row(u, k), row(h, k), row(y, k), row(y, k) + half, row(block.n, k),
                             row(block.w, k), nu, half)
            if self.is_mixed:
                product_of(row(s, k), row(block.ces, k), row(y, k), block.lanes)
            prefetch_next_block(block)
        if block.hessian != NULL:
            search_with_hessian(block, best, u, y)
        elif block.outer.rank:
            search_with_outer_products(block, best, u, h, y, scratch)
        else:
            search(block, best, u, h, s, scratch)
        orient(best.i, best.j, best.gap, half)
        if self.exact and not self.utility.is_users:
            clear_exactly(block, best.i, best.j, work, scratch, want_gain)
            return
        size_swaps(work, block.n, y, self.cross_term, 0.5 if self.exact else self.cap, half)
        if self.exact:
            clear_under_formula(block, <Formula>self.utility, work, u, scratch, want_gain)
        elif want_gain:
            swap_gains(work, best.gap, best.curvature, half)
            memcpy(work + half, work, half * sizeof(double))

    cdef void commit(self, Block* block, double* work, double* taken) noexcept nogil:
        cdef Py_ssize_t k
        if taken != block.live:
            multiply(row(work, AMOUNT), taken, block.half)
            multiply(row(work, PAYMENT), taken, block.half)
        if self.learning == FROM_GRADIENTS:
            learn_from_gradients(block, row(work, BARTER_ROWS), taken)
        fill(row(work, MOVED), 0, block.half)
        for k in range(block.products):
            if block.tally != NULL or self.learning == FROM_DEAL:
                exchange(block, work, k, counting=True)
            else:
                exchange(block, work, k, counting=False)
            prefetch_next_block(block)
        if self.learning == FROM_DEAL:
            learn_from_deals(block, work)
        if block.tally != NULL:
            count_barters(block, work)
