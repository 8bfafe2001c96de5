# Price risk (section 6.1). To second order in sigma, a risky asset adds to the index
#
#   f(s) = -sigma^2 (nu (1 - nu) s + nu^2 s^2) / 2,     s = c_asset / nu its share of the CES sum.
#
# With e_k = nu [k = asset] - c_k, F1 = s f'(s) and F2 = s^2 f''(s), the weights gain F1 e_k, and
# the curvature along r loses (F1 + F2) (e.r)^2 + F1 (the CES term's curvature - nu r_asset^2).


cdef inline double risk_slope(double sigma, double c, double nu) noexcept nogil:
    """F1"""
    return -0.5 * sigma * sigma * c * ((1 - nu) + 2 * c)


cdef inline void add_risk_to_weight(
    Row out, Input w, Input ces, Input ces_asset, Input nu, Input sigma, double is_asset,
    Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] = w[a] + risk_slope(sigma[a], ces_asset[a], nu[a]) * (is_asset * nu[a] - ces[a])


cdef inline void add_risk_to_curvature(
    Row curvature, Input r_cash, Input ces_asset, Input ces_cash, Input nu, Input sigma,
    Py_ssize_t lanes
) noexcept nogil:
    """r_asset is 1."""
    cdef Py_ssize_t a
    cdef double c, first, second, shared, along, ces_curvature
    for a in range(in_tiles(lanes)):
        c = ces_asset[a]
        first, second = risk_slope(sigma[a], c, nu[a]), -sigma[a] * sigma[a] * c * c
        shared = c + ces_cash[a] * r_cash[a]
        along = nu[a] - shared
        ces_curvature = shared * shared + (1 - nu[a]) * (c + ces_cash[a] * r_cash[a] * r_cash[a])
        curvature[a] -= (first + second) * along * along + first * (ces_curvature - nu[a])


cdef void risky_curvature(
    Block* block, double* work, const Py_ssize_t* pair, double* sigma, double* w
) noexcept nogil:
    """As `own_curvature`, and the weights with risk go into `w`."""
    cdef double* ces_asset = row(block.ces, pair[0])
    cdef Py_ssize_t k
    for k in range(block.products):
        add_risk_to_weight(row(w, k), row(block.w, k), row(block.ces, k), ces_asset,
                           block.nu, sigma, k == pair[0], block.lanes)
    own_curvature(block, work, pair, w)
    add_risk_to_curvature(row(work, OWN_CURVATURE), row(work, OWN_RATE + 1), ces_asset,
                          row(block.ces, pair[1]), block.nu, sigma, block.lanes)
