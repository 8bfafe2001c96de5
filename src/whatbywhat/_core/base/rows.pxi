# A row holds one number for each lane of a block. These are the loops that all visitors share.
#
# Every vector loop in the engine is a function of `Row` (written) and `Input` (read) pointers,
# which promise not to overlap.

cdef enum:
    TILE = 8  # lanes come in multiples of this, on every instruction set


# A function that takes a `PerProduct` is compiled for each of these sizes. Its loops over the
# products then unroll, and its numbers stay in registers. With four, gcc leaves those loops
# scalar, and the general ones are twice as fast.
ctypedef struct TwoProducts:
    double[2] of

ctypedef struct ThreeProducts:
    double[3] of

ctypedef fused PerProduct:
    TwoProducts
    ThreeProducts

cdef enum:
    MOST_COMPILED = 3  # products in a `PerProduct`
    MOST_NARROW = 4    # products for which a row each is kept at hand


cdef inline Py_ssize_t in_tiles(Py_ssize_t lanes) noexcept nogil:
    """Rounds down to a whole tile. As a loop's bound, it shows that there is no remainder."""
    return lanes & -TILE


cdef inline Py_ssize_t round_up_to_tile(Py_ssize_t lanes) noexcept nogil:
    return in_tiles(lanes + TILE - 1)


cdef inline Py_ssize_t ceil_divide(Py_ssize_t total, Py_ssize_t size) noexcept nogil:
    return (total + size - 1) // size


cdef inline void fill(Row out, double value, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] = value


cdef inline void multiply(Row out, Input factor, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] *= factor[a]


cdef inline void scale(Row out, double factor, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] *= factor


cdef inline void product_of(Row out, Input left, Input right, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] = left[a] * right[a]


cdef inline void quotient_of(
    Row out, double factor, Input above, Input below, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] = factor * above[a] / below[a]


cdef inline void copy_where(Row out, Input source, Input mask, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    cdef double old, new
    for a in range(in_tiles(lanes)):
        old, new = out[a], source[a]
        out[a] = choose(mask[a] != 0, new, old)


cdef inline double sum_of_tile(const double* s) noexcept nogil:
    """Eight running sums in a fixed order, so that the vector width cannot change the bits."""
    return ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]))


cdef inline double dot(Input left, Input right, Py_ssize_t lanes) noexcept nogil:
    cdef double[TILE] s
    cdef Py_ssize_t tile, a
    for a in range(TILE):
        s[a] = 0
    for tile in range(lanes // TILE):
        for a in range(TILE):
            s[a] += left[tile * TILE + a] * right[tile * TILE + a]  # GCC keeps an fma scalar
    return sum_of_tile(s)


cdef inline double sum_of(Input values, Py_ssize_t lanes) noexcept nogil:
    cdef double[TILE] s
    cdef Py_ssize_t tile, a
    for a in range(TILE):
        s[a] = 0
    for tile in range(lanes // TILE):
        for a in range(TILE):
            s[a] += values[tile * TILE + a]
    return sum_of_tile(s)


cdef double sum_of_many(const double* values, Py_ssize_t count) noexcept nogil:
    cdef double total = sum_of(values, in_tiles(count))
    cdef Py_ssize_t k
    for k in range(in_tiles(count), count):
        total += values[k]
    return total


cdef inline double largest(Input values, Input mask, Py_ssize_t lanes) noexcept nogil:
    """Numbers that are not negative sort as their bits do, and an integer maximum vectorises."""
    cdef int64_t top = 0, pattern
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        pattern = <int64_t>bits(values[a] * mask[a])
        top = pattern if pattern > top else top
    return from_bits(top)


cdef inline int64_t count_equal(
    Input values, double target, Input mask, Py_ssize_t lanes
) noexcept nogil:
    """Among the lanes where `mask` is not 0."""
    cdef int64_t count = 0
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        count += (values[a] == target) & (mask[a] != 0)
    return count


cdef inline void mark_equal(
    Row out, Input values, double target, Input live, Py_ssize_t lanes
) noexcept nogil:
    """1 in the live lanes that hold `target`, else 0."""
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] = live[a] * (1.0 if values[a] == target else 0.0)


cdef inline void scaled_copy(Row out, Input values, double factor, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] = factor * values[a]


cdef inline void add_scaled(Row out, Input values, double factor, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] = fma(factor, values[a], out[a])
