# The paper's index, log sum (p_k n_k)^nu. With its terms a_k, w_k = c_k = nu a_k / sum a.


cdef inline void add_ces_term(
    Block* block, Row term, Row exponent, Row total, Input holding, Input price, Input numeraire,
    Input nu, Py_ssize_t lanes
) noexcept nogil:
    """`pow_ratio` in stages. As one loop, its chain of dependent operations is too long for a
    CPU to cross_term with the next, and it takes half as long again."""
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        term[a] = reduce_ratio(price[a] * holding[a], numeraire[a], &exponent[a])
    prefetch_next_block(block)
    for a in range(in_tiles(lanes)):
        term[a] = log2_reduced(term[a])
    prefetch_next_block(block)
    for a in range(in_tiles(lanes)):
        term[a] = scale_log2(nu[a], term[a], &exponent[a])
    prefetch_next_block(block)
    for a in range(in_tiles(lanes)):
        term[a] = exp2_parts(exponent[a], term[a])
        total[a] += term[a]
    prefetch_next_block(block)


cdef inline void ces_terms(Block* block, double* terms, double* total) noexcept nogil:
    """a_k = (p_k n_k / n_0)^nu from k = 1 on. With a_0 = 1 that is one power fewer."""
    cdef Py_ssize_t k
    fill(total, 1, block.lanes)
    for k in range(1, block.products):
        add_ces_term(block, row(terms, k), row(block.spare, 1), total,
                     row(block.n, k), row(block.p, k), block.n, block.nu, block.lanes)


@cython.final
cdef class Ces(Utility):
    def __init__(self):
        self.separable, self.cross_term = True, 0.5

    cdef void compute_derivatives(self, Block* block) noexcept nogil:
        cdef Py_ssize_t k
        block.ces = block.w
        ces_terms(block, block.w, block.spare)
        quotient_of(block.w, 1, block.nu, block.spare, block.lanes)
        for k in range(1, block.products):
            multiply(row(block.w, k), block.w, block.lanes)
