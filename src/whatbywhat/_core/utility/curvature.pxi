# The curvature r' S r of an index along a flow, where S is the scaled Hessian of utility.pxi.


cdef inline double own_curvature_term(double w, double ces, double nu) noexcept nogil:
    """w - nu c, without the cancellation near nu = 1."""
    return fma(1 - nu, ces, w - ces)


cdef inline void add_curvature_term(
    Row out, Row shared, Input r, Input w, Input ces, Input nu, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] += r[a] * (r[a] * own_curvature_term(w[a], ces[a], nu[a]))
        shared[a] += r[a] * ces[a]


cdef inline double curvature_of_two(
    double r, double r2, double w, double w2, double ces, double ces2, double nu
) noexcept nogil:
    """Where two holdings change, under a built-in index."""
    cdef double shared = fma(r, ces, r2 * ces2)
    return fma(r, r * own_curvature_term(w, ces, nu),
               fma(r2, r2 * own_curvature_term(w2, ces2, nu), shared * shared))


cdef inline void add_triple(
    Row out, Input left, Input middle, Input right, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] += left[a] * (middle[a] * right[a])


cdef inline void add_square(Row out, Input values, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] += values[a] * values[a]


cdef inline void add_products(Row out, Input left, Input right, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] = fma(left[a], right[a], out[a])


cdef inline void add_diagonal_term(
    Row out, Input r, Input w, Input nu, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] += r[a] * (r[a] * ((1 - nu[a]) * w[a]))


cdef inline double* factor_row(Block* block, Py_ssize_t which, Py_ssize_t product) noexcept nogil:
    return row(block.outer.factors, which * block.products + product)


cdef inline double* coupling_row(Block* block, Py_ssize_t one, Py_ssize_t other) noexcept nogil:
    return row(block.outer.couplings, one * block.outer.rank + other)


cdef void add_outer_curvature(
    Block* block, double* out, const Py_ssize_t* products, double* r, Py_ssize_t terms
) noexcept nogil:
    cdef Py_ssize_t s, t, lanes = block.lanes, rank = block.outer.rank
    for t in range(terms):
        add_diagonal_term(
            out, row(r, t), row(block.w, products[t]), row(block.outer.nu, products[t]), lanes)
    for s in range(rank):
        fill(row(block.spare, s), 0, lanes)
        for t in range(terms):
            add_products(row(block.spare, s), row(r, t), factor_row(block, s, products[t]), lanes)
    for s in range(rank):
        for t in range(rank):
            add_triple(
                out, row(block.spare, s), coupling_row(block, s, t), row(block.spare, t), lanes)


cdef inline double rate_elasticity(
    Block* block, Py_ssize_t lane, Py_ssize_t i, Py_ssize_t j
) noexcept nogil:
    """-d log(g_i / g_j) / d log n_i = S_ii / w_i - S_ij / w_j, under a user's index."""
    cdef Py_ssize_t s, t, products = block.products
    cdef double w_i = row(block.w, i)[lane], w_j = row(block.w, j)[lane], total, change
    if block.hessian != NULL:
        return (row(block.hessian, i * products + i)[lane] / w_i
                - row(block.hessian, i * products + j)[lane] / w_j)
    total = 1 - row(block.outer.nu, i)[lane]
    for s in range(0 if block.outer.factors == block.w else block.outer.rank):
        change = factor_row(block, s, i)[lane] / w_i - factor_row(block, s, j)[lane] / w_j
        for t in range(block.outer.rank):
            total += change * coupling_row(block, s, t)[lane] * factor_row(block, t, i)[lane]
    return total


cdef void curvature_along(
    Block* block, double* out, const Py_ssize_t* products, double* r, Py_ssize_t terms
) noexcept nogil:
    """r' S r, where row t of `r` is the relative change of products[t]."""
    cdef Py_ssize_t s, t, lanes = block.lanes
    fill(out, 0, lanes)
    if block.outer.rank:
        add_outer_curvature(block, out, products, r, terms)
        return
    if block.hessian != NULL:
        for s in range(terms):
            for t in range(terms):
                add_triple(
                    out, row(r, s),
                    row(block.hessian, products[s] * block.products + products[t]),
                    row(r, t), lanes)
        return
    fill(block.spare, 0, lanes)
    for t in range(terms):
        add_curvature_term(
            out, block.spare, row(r, t), row(block.w, products[t]),
            row(block.ces, products[t]), block.nu, lanes)
    add_square(out, block.spare, lanes)
