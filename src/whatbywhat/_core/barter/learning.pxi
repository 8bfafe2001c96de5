# What partners take from a barter for their prices.
#
# After a deal, an agent changes only the two traded products' prices. Their ratio becomes the
# deal's rate, and the value p_i n_i + p_j n_j of its new holdings stays what it was.

cpdef enum Learning:
    FROM_GRADIENTS, FROM_DEAL, NOT_AT_ALL


cdef inline void agree_on_price(
    Row price, Row price2, Input numeraire, Input n, Input y, Input taken, bint everyone,
    Py_ssize_t half
) noexcept nogil:
    """G_k / G_0, where 1 / G = n y. `everyone` is a constant, which says that all is taken."""
    cdef Py_ssize_t a
    cdef double old, old2, new
    for a in range(in_tiles(half)):
        old, old2, new = price[a], price2[a], numeraire[a] / (n[a] * y[a])
        price[a] = choose(everyone or taken[a] != 0, new, old)
        price2[a] = choose(everyone or taken[a] != 0, new, old2)


cdef void learn_from_gradients(Block* block, double* y, double* taken) noexcept nogil:
    """The paper's rule, from the holdings before the barter."""
    cdef Py_ssize_t k, half = block.half
    cdef double* price
    block.shared_prices = taken == block.live
    product_of(block.spare, block.n, y, half)
    for k in range(1, block.products):
        price = row(block.p, k)
        if block.shared_prices:
            agree_on_price(price, price + half, block.spare, row(block.n, k), row(y, k), taken,
                           everyone=True, half=half)
        else:
            agree_on_price(price, price + half, block.spare, row(block.n, k), row(y, k), taken,
                           everyone=False, half=half)


cdef inline double price_of_payment(
    double rate, double p_bought, double n_bought, double p_paid, double n_paid
) noexcept nogil:
    """After a deal. That of the product that was bought is `rate` times as much."""
    return fma(p_bought, n_bought, p_paid * n_paid) / fma(rate, n_bought, n_paid)


cdef void learn_from_deal_in_record(
    double* record, Py_ssize_t bought, Py_ssize_t paid, double rate, Py_ssize_t products
) noexcept nogil:
    cdef double* price = record + price_column(0, products)
    cdef double nu = price[0], numeraire
    cdef Py_ssize_t k
    price[0] = 1
    price[paid] = price_of_payment(rate, price[bought], record[bought], price[paid], record[paid])
    price[bought] = rate * price[paid]
    numeraire = price[0]
    for k in range(products if numeraire != 1 else 0):
        price[k] /= numeraire
    price[0] = nu


cdef inline void price_deal(
    Row price_bought, Row price_paid, Input n, Input p, Input work, Py_ssize_t half
) noexcept nogil:
    """For one side of the pairs. It gives 0 where nothing moved."""
    cdef Py_ssize_t a
    cdef int i, j
    cdef double rate, new, p_i, p_j, bought, paid
    cdef bint dealt
    for a in range(in_tiles(half)):
        bought, paid = work[BOUGHT * PITCH + a], work[PAID * PITCH + a]
        i, j = <int>bought * PITCH + <int>a, <int>paid * PITCH + <int>a
        p_i, p_j = p[i], p[j]
        p_i, p_j = 1.0 if bought == 0 else p_i, 1.0 if paid == 0 else p_j
        rate = work[PAYMENT * PITCH + a] / work[AMOUNT * PITCH + a]
        new = price_of_payment(rate, p_i, n[i], p_j, n[j])
        dealt = (work[MOVED * PITCH + a] != 0) & is_normal(rate)
        price_bought[a], price_paid[a] = choose(dealt, rate * new, 0), choose(dealt, new, 0)


cdef inline double price_after_deal(
    double product, double old, Input work, Input new, Py_ssize_t a
) noexcept nogil:
    """`new` has the two rows of `price_deal`."""
    cdef double price = flow_of(
        product, work[BOUGHT * PITCH + a], work[PAID * PITCH + a], new[a], -new[PITCH + a])
    return choose(price != 0, price, old)


cdef inline void renumber_prices(
    Row price, double product, Input work, Input new, Py_ssize_t half
) noexcept nogil:
    """Product 0's price may have changed too, and must become 1 again."""
    cdef Py_ssize_t a
    for a in range(in_tiles(half)):
        price[a] = (price_after_deal(product, price[a], work, new, a)
                    / price_after_deal(0, 1, work, new, a))


cdef void learn_from_deals(Block* block, double* work) noexcept nogil:
    cdef Py_ssize_t side, k, first
    for side in range(2):
        first = side * block.half
        price_deal(
            block.spare, row(block.spare, 1), block.n + first, block.p + first, work, block.half)
        for k in range(1, block.products):
            renumber_prices(row(block.p, k) + first, k, work, block.spare, block.half)
