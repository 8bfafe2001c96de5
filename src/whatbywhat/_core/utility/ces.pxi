# The paper's index, log sum (p_k n_k)^nu. With its terms a_k, w_k = c_k = nu a_k / sum a.


cdef inline void reduce_values(
    Row reduced, Row exponent, Input holding, Input price, Input numeraire, Py_ssize_t count
) noexcept nogil:
    """The first stage of `pow_ratio`. As one loop, its chain of dependent operations is too long
    for a CPU to overlap with the next."""
    cdef Py_ssize_t a
    for a in range(count):
        reduced[a] = reduce_ratio(price[a] * holding[a], numeraire[a], &exponent[a])


cdef inline void scale_logs(Row part, Row exponent, Input nu, Py_ssize_t count) noexcept nogil:
    """The second."""
    cdef Py_ssize_t a
    for a in range(count):
        part[a] = scale_log2(nu[a], log2_reduced(part[a]), &exponent[a])


cdef inline void add_powers(Row term, Row total, Input exponent, Py_ssize_t count) noexcept nogil:
    """The third."""
    cdef Py_ssize_t a
    for a in range(count):
        term[a] = exp2_parts(exponent[a], term[a])
        total[a] += term[a]


cdef inline double power_from_log2(double part, double exponent, double nu) noexcept nogil:
    """The end of `pow_ratio`, for loops that split it only after the logarithm."""
    cdef double rest = scale_log2(nu, part, &exponent)
    return exp2_parts(exponent, rest)


cdef void ces_terms(Block* block, double* terms, double* total) noexcept nogil:
    """a_k = (p_k n_k / n_0)^nu from k = 1 on. With a_0 = 1 that is one power fewer."""
    cdef Py_ssize_t k, tile, a, lanes = block.lanes
    cdef double* exponent = row(block.spare, 1)
    fill(total, 1, lanes)
    for k in range(1, block.products):
        reduce_values(row(terms, k), exponent, row(block.n, k), row(block.p, k), block.n,
                      in_tiles(lanes))
        for tile in range(lanes // TILE):
            a = tile * TILE
            prefetch_at_tile(block, tile)
            scale_logs(row(terms, k) + a, exponent + a, block.nu + a, TILE)
        add_powers(row(terms, k), total, exponent, in_tiles(lanes))


cdef inline void narrow_weights(PerProduct* _, Row w, Input exponents, Input nu) noexcept nogil:
    """For one tile. `w` comes with the logarithms' parts."""
    cdef Py_ssize_t a, k, products = sizeof(PerProduct) // sizeof(double)
    cdef PerProduct term
    cdef double total
    for a in range(TILE):
        total = 1
        for k in range(1, products):
            term.of[k] = exp2_parts(exponents[k * PITCH + a], w[k * PITCH + a])
            total += term.of[k]
        w[a] = nu[a] / total
        for k in range(1, products):
            w[k * PITCH + a] = term.of[k] * w[a]


cdef void narrow_derivatives(PerProduct* size, Block* block) noexcept nogil:
    cdef Py_ssize_t k, tile, a, lanes = block.lanes, products = sizeof(PerProduct) // sizeof(double)
    cdef double* w = block.w
    cdef double* exponents = block.spare
    cdef double* nu = block.nu
    for k in range(1, products):
        reduce_values(row(w, k), row(exponents, k), row(block.n, k), row(block.p, k), block.n,
                      in_tiles(lanes))
    for tile in range(lanes // TILE):
        a = tile * TILE
        prefetch_at_tile(block, tile)
        for k in range(1, products):
            scale_logs(row(w, k) + a, row(exponents, k) + a, nu + a, TILE)
    for tile in range(lanes // TILE):
        a = tile * TILE
        prefetch_at_tile(block, tile)
        narrow_weights(size, w + a, exponents + a, nu + a)


@cython.final
cdef class Ces(Utility):
    def __init__(self):
        self.separable, self.cross_term = True, 0.5

    cdef void compute_derivatives(self, Block* block) noexcept nogil:
        cdef Py_ssize_t k
        block.ces = block.w
        if block.products == 2:
            narrow_derivatives(<TwoProducts*>NULL, block)
        elif block.products == 3:
            narrow_derivatives(<ThreeProducts*>NULL, block)
        else:
            ces_terms(block, block.w, block.spare)
            quotient_of(block.w, 1, block.nu, block.spare, block.lanes)
            for k in range(1, block.products):
                multiply(row(block.w, k), block.w, block.lanes)

    cdef void compute_index(self, Block* block, double* out) noexcept nogil:
        """nu log n_0 + log sum a"""
        ces_terms(block, block.w, block.spare)
        fill(out, 0, block.lanes)
        add_weighted_log(out, block.nu, block.n, block.walk.units[0], block.lanes)
        add_weighted_log(out, block.live, block.spare, 0, block.lanes)
