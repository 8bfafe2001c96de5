# The curvature r' S r of an index along a flow, where S is the scaled Hessian of utility.pxi.


cdef inline double own_curvature_term(double w, double ces, double nu) noexcept nogil:
    """w - nu c, without the cancellation near nu = 1."""
    return (w - ces) + (1 - nu) * ces


cdef inline void add_curvature_term(
    Row out, Row shared, Input r, Input w, Input ces, Input nu, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] += r[a] * (r[a] * own_curvature_term(w[a], ces[a], nu[a]))
        shared[a] += r[a] * ces[a]


cdef inline void curvature_of_two(
    Row out, Input r, Input r2, Input w, Input w2, Input ces, Input ces2, Input nu, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    cdef double shared
    for a in range(in_tiles(lanes)):
        shared = r[a] * ces[a] + r2[a] * ces2[a]
        out[a] = (r[a] * (r[a] * own_curvature_term(w[a], ces[a], nu[a]))
                  + r2[a] * (r2[a] * own_curvature_term(w2[a], ces2[a], nu[a])) + shared * shared)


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


cdef inline void curvature_along(
    Block* block, double* out, const Py_ssize_t* products, double* r, Py_ssize_t terms
) noexcept nogil:
    """r' S r, where row t of `r` is the relative change of products[t]."""
    cdef Py_ssize_t s, t, lanes = block.lanes
    if terms == 2 and block.hessian == NULL:  # the usual case, in one pass
        curvature_of_two(
            out, r, row(r, 1), row(block.w, products[0]), row(block.w, products[1]),
            row(block.ces, products[0]), row(block.ces, products[1]), block.nu, lanes)
        return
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
