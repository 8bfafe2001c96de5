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


cdef void curvature_along(
    Block* block, double* out, const Py_ssize_t* products, double* r, Py_ssize_t terms
) noexcept nogil:
    """r' S r, where row t of `r` is the relative change of products[t]."""
    cdef Py_ssize_t s, t, lanes = block.lanes
    fill(out, 0, lanes)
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
