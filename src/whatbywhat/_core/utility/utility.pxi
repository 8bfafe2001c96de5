# Indices of satisfaction. Their derivatives are kept free of units, so that they neither
# overflow nor depend on the units:
#
#   w_i = n_i g_i             the weight of product i
#   S_ij = -n_i n_j H_ij      the scaled Hessian
#
# A flow dn_i = r_i n_i then gains w.r - (r' S r) / 2. For the built-in indices,
# S_ij = c_i c_j + [i = j] (w_i - nu c_i), where c (`ces`) is the CES term's part of w.


cdef struct Rays:
    # In each lane, a flow of t multiplies some holdings by 1 + t r.
    Py_ssize_t terms            # how many holdings change
    const Py_ssize_t* products  # by term, the product
    double* r                   # a row for each term


cdef class Utility:
    cdef readonly bint is_users          # it is not built in
    cdef readonly bint is_tabulated      # Python works it out for all agents, in `refresh`
    cdef bint has_full_hessian           # it fills `block.hessian`
    cdef Py_ssize_t work_rows            # how many it needs in `block.utility_work`
    cdef bint separable                  # a barter's curvature is h_i + h_j + cross_term x^2,
    cdef double cross_term               # as barter.pxi explains

    cdef int refresh(self) except -1 nogil:
        """It is called before each walk that needs the derivatives."""
        return 0

    cdef void compute_derivatives(self, Block* block) noexcept nogil:
        """Fill `w`, and `ces`, `outer` or `hessian`."""
        pass

    cdef void compute_index(self, Block* block, double* out) noexcept nogil:
        """Write the index itself, in the user's units. A tabulated utility has none."""
        pass

    cdef void margins_along(
        self, Block* block, Rays rays, double* t, double* benefit, double* cost
    ) noexcept nogil:
        """Write how fast the index rises at t with what grows, and falls with what shrinks. The two
        may share a factor. One is NaN where the index has no sound derivatives."""
        built_in_margins(block, rays, t, benefit, cost)

    cdef void gains_along(self, Block* block, Rays rays, double* t, double* gain) noexcept nogil:
        """Write the change of the index from 0 to t."""
        built_in_gains(block, rays, t, gain)


cdef inline void add_weighted_log(
    Row out, Input weight, Input values, double shift, Py_ssize_t lanes
) noexcept nogil:
    """Add the weighted logarithm of 2^shift times the values."""
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] = fma(weight[a], log_ratio(values[a], 1, shift), out[a])


cdef inline void adopt_rate(
    Row price, Input w, Input holding, Input per_weight, Input mask, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    cdef double old, new
    for a in range(in_tiles(lanes)):
        old, new = price[a], w[a] * (per_weight[a] / holding[a])
        price[a] = choose(mask[a] != 0, new, old)


cdef inline void adopt_own_rates(Block* block, double* w, const double* mask) noexcept nogil:
    """p_k = g_k / g_0"""
    cdef Py_ssize_t k
    quotient_of(block.spare, 1, block.n, w, block.lanes)
    for k in range(1, block.products):
        adopt_rate(
            row(block.p, k), row(w, k), row(block.n, k), block.spare, mask,
            block.lanes)
