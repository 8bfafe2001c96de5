# Where an agent's numbers stand in its record. Nothing else, in Cython or Python, knows this.
#
#   | n_0 .. n_(P-1) | nu | p_1 .. p_(P-1) | padding to a multiple of four numbers |
#
# p_0 is always 1, so it is not stored, and nu has its place: 2 products then fill half of a
# cache line, and 4 a whole one. A loop over all P prices meets nu at k = 0, and must skip it.


cdef inline Py_ssize_t price_column(Py_ssize_t product, Py_ssize_t products) noexcept nogil:
    return products + product


cdef inline Py_ssize_t nu_column(Py_ssize_t products) noexcept nogil:
    return price_column(0, products)


cdef inline Py_ssize_t used_columns(Py_ssize_t products) noexcept nogil:
    return 2 * products


cdef inline Py_ssize_t record_stride(Py_ssize_t products) noexcept nogil:
    """From one record to the next, in numbers."""
    return (used_columns(products) + 3) & -4


def record_layout(Py_ssize_t products) -> dict:
    """The same for NumPy: what indexes the holdings, nu, the prices and the padding."""
    return {
        "holdings": slice(0, products),
        "nu": nu_column(products),
        "prices": slice(price_column(1, products), price_column(products, products)),
        "nu_and_prices": slice(nu_column(products), price_column(products, products)),
        "padding": slice(used_columns(products), record_stride(products)),
    }
