# The agents' records, and the units that keep them inside float64.
#
# The user's holding is the stored n_k times 2^unit_k, and the user's price is the stored p_k
# times 2^(unit_0 - unit_k). A change of unit is exact, and changes no result.

cpdef enum:
    HOLDING_SPREAD_BITS = 500  # the richest and poorest in one product may differ by this much
    PRICE_BITS = 300           # how far a price may lie from the ratio of the largest holdings

cdef enum:
    UNIT_SLACK_BITS = 16  # a unit changes once the largest holding is this far from 1
    DRIFT_BITS = 256      # how far numbers may move between two checks
    PART_NUMBERS = 1 << 18  # the least that is worth checking on a thread of its own
    MOST_PARTS = 64
    SCAN_WIDTH = 64       # numbers that the check of the ranges takes at a time

cdef double LEAST_USUAL_MEAN = 2.0 ** (1 - UNIT_SLACK_BITS)


class OutOfRange(Exception):
    """A product's holdings or prices no longer fit one unit. The argument is the product."""


cdef inline int require_in_range(Py_ssize_t overflowed) except -1 nogil:
    """Raise OutOfRange for a product, or do nothing for -1."""
    if overflowed >= 0:
        with gil:
            raise OutOfRange(overflowed)
    return 0


cdef inline int64_t exponent_of(int64_t pattern) noexcept nogil:
    return (pattern >> 52) - 1023


cdef inline double shifted(double value, int64_t shift) noexcept nogil:
    """value 2^shift"""
    return ldexp(value, <int>min(max(shift, -4000), 4000))


cdef inline void widen_range(
    int64_t* low, int64_t* high, const double* values, Py_ssize_t count
) noexcept nogil:
    """As integers, negative numbers sort below zero, and NaN below zero or above infinity."""
    cdef Py_ssize_t k
    cdef int64_t pattern
    for k in range(count):
        pattern = <int64_t>bits(values[k])
        low[k] = pattern if pattern < low[k] else low[k]
        high[k] = pattern if pattern > high[k] else high[k]


cdef inline uint64_t distances_from(Input values, double least, Py_ssize_t lanes) noexcept nogil:
    """Return the union of the bits of their distances, as integers."""
    cdef Py_ssize_t a
    cdef uint64_t found = 0
    for a in range(in_tiles(lanes)):
        found |= bits(values[a]) - bits(least)
    return found


cdef bint has_usual_sizes(
    const double* rows, Py_ssize_t products, Py_ssize_t lanes
) noexcept nogil:
    """Say whether a block's holdings and prices lie in a band of 2^7 exponents each. If all do, and
    no mean holding is below LEAST_USUAL_MEAN, then `choose_units` has nothing to do."""
    cdef Py_ssize_t k
    cdef uint64_t found = 0
    cdef double least_holding = shifted(1, UNIT_SLACK_BITS - 127), least_price = shifted(1, -64)
    for k in range(products):
        found |= distances_from(rows + k * PITCH, least_holding, lanes)
    for k in range(1, products):
        found |= distances_from(rows + price_column(k, products) * PITCH, least_price, lanes)
    return found >> (52 + 7) == 0


cdef void scan_part(void* state, Py_ssize_t part, Py_ssize_t thread) noexcept nogil:
    (<State>state).scan_part(part)


@cython.final
cdef class State:
    cdef readonly object records, units  # the arrays behind `data` and `unit`
    cdef double* data
    cdef int64_t* unit
    cdef Py_ssize_t count, products, stride
    cdef Py_ssize_t scan_width  # a whole number of records
    cdef Py_ssize_t parts       # of the records, which are checked side by side
    cdef int64_t* low           # by part and column, the bits of the smallest number
    cdef int64_t* high          # and of the largest
    cdef list memory

    def __init__(self, records, units):
        cdef double[:, ::1] table = records
        cdef int64_t[::1] exponents = units
        self.records, self.units = records, units
        self.count, self.stride, self.products = table.shape[0], table.shape[1], len(exponents)
        if self.products == 0:
            return
        self.data, self.unit = &table[0, 0], &exponents[0]
        if <size_t>self.data % 64 or self.stride != record_stride(self.products):
            raise ValueError("records must be aligned and padded")
        self.scan_width = ceil_divide(SCAN_WIDTH, self.stride) * self.stride
        self.memory = []
        self.parts = min(1 + self.count * self.stride // PART_NUMBERS, <Py_ssize_t>MOST_PARTS)
        self.low = <int64_t*>allocate(self.memory, self.parts * self.scan_width * sizeof(int64_t))
        self.high = <int64_t*>allocate(self.memory, self.parts * self.scan_width * sizeof(int64_t))

    def rebase(self) -> int:
        """Bring each product's largest holding near 1. Return a product out of range, or -1."""
        cdef Py_ssize_t product
        cdef Pool alone = Pool(1)
        with nogil:
            product = self.choose_units(alone)
        return product

    cdef Py_ssize_t choose_units(self, Pool pool) noexcept nogil:
        cdef Py_ssize_t k, products = self.products
        cdef int64_t top, relative
        cdef bint drifted = False
        if products:
            self.find_ranges(pool)
        for k in range(products):
            top = exponent_of(self.high[k])
            relative = top - exponent_of(self.high[0])
            if not self.is_within(k, top - HOLDING_SPREAD_BITS, top):
                return k
            if k and not self.is_within(
                price_column(k, products), -relative - PRICE_BITS, -relative + PRICE_BITS
            ):
                return k
            drifted |= top > UNIT_SLACK_BITS or top < -UNIT_SLACK_BITS
        if drifted:
            self.change_units()
        return -1

    cdef bint is_within(self, Py_ssize_t column, int64_t bottom, int64_t top) noexcept nogil:
        """Say whether all of a column are normal numbers with exponents in this range."""
        return (exponent_of(self.low[column]) >= max(bottom, -1022)
                and exponent_of(self.high[column]) <= min(top, 1023))

    cdef void scan_part(self, Py_ssize_t part) noexcept nogil:
        cdef Py_ssize_t k, width = self.scan_width, size = self.count * self.stride
        cdef Py_ssize_t stretches = ceil_divide(size, width)
        cdef int64_t* low = self.low + part * width
        cdef int64_t* high = self.high + part * width
        for k in range(width):
            low[k], high[k] = <int64_t>bits(INFINITY), 0
        for k in range(part * stretches // self.parts, (part + 1) * stretches // self.parts):
            widen_range(low, high, self.data + k * width, min(width, size - k * width))

    cdef void find_ranges(self, Pool pool) noexcept nogil:
        """They end up in the first record's worth of `low` and `high`."""
        cdef Py_ssize_t k
        pool.run(scan_part, <void*>self, self.parts)
        for k in range(self.parts * self.scan_width - 1, self.stride - 1, -1):
            self.low[k - self.stride] = min(self.low[k - self.stride], self.low[k])
            self.high[k - self.stride] = max(self.high[k - self.stride], self.high[k])

    cdef void change_units(self) noexcept nogil:
        """Every result is a normal number, so adding to the exponent's bits is exact."""
        cdef Py_ssize_t agent, k, products = self.products
        cdef uint64_t* shift = <uint64_t*>self.low
        cdef double* record
        for k in range(products):
            self.unit[k] += exponent_of(self.high[k])
            shift[k] = <uint64_t>(-exponent_of(self.high[k])) << 52
            shift[price_column(k, products)] = shift[0] - shift[k]
        for agent in range(self.count):
            record = self.data + agent * self.stride
            for k in range(used_columns(products)):
                record[k] = from_bits(bits(record[k]) + shift[k])

    cdef inline int64_t rate_shift(self, Py_ssize_t paid, Py_ssize_t bought) noexcept nogil:
        """Return s, such that the user's rate of `paid` per unit `bought` times 2^s is the stored
        one."""
        return self.unit[bought] - self.unit[paid]


def take_logarithms(double[:, ::1] values, const int64_t[::1] exponents) -> None:
    """Replace each number by log(number 2^exponent), with an exponent for each column.
    Unlike NumPy's logarithm, this has the same bits on every CPU."""
    cdef Py_ssize_t agent, k
    with nogil:
        for agent in range(values.shape[0]):
            for k in range(values.shape[1]):
                values[agent, k] = log_ratio(values[agent, k], 1, exponents[k])
