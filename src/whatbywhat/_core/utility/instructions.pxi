# A formula's instructions, each of which is one vector loop over a block. So it needs no
# compiler, and gives the same bits everywhere. utility/program.py writes them.

cpdef enum Opcode:
    # `first` and `second` are scratch rows, unless a comment says otherwise.
    LOAD_HOLDING, LOAD_PRICE, LOAD_VALUE, LOAD_PARAMETER  # `first` is its number; a value is p n
    LOAD_CONSTANT, ADD_CONSTANT, TIMES_CONSTANT, TO_CONSTANT_POWER
    ADD, TIMES, TO_POWER, RECIPROCAL, LOGARITHM, EXPONENTIAL
    CHECK_WEIGHT, CHECK_HESSIAN, CHECK_INDEX  # of the target; `first` is the product


cdef packed struct Instruction:
    int32_t opcode         # an Opcode
    int32_t target         # the row that it writes
    int32_t first, second  # its operands
    double constant        # for those that take one


cdef inline bint is_normal(double x) noexcept nogil:
    """And positive."""
    return (x >= 2.0 ** -1022) & (x < INFINITY)


cdef inline void sum_of_rows(Row out, Input left, Input right, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] = left[a] + right[a]


cdef inline void plus_constant(Row out, Input x, double constant, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] = x[a] + constant


cdef inline void scaled_product(
    Row out, Input left, Input right, double factor, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] = left[a] * right[a] * factor


cdef inline void reciprocals(Row out, Input x, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] = 1 / x[a]


cdef inline void logarithms(Row out, Input x, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] = choose(is_normal(x[a]), log_ratio(x[a], 1, 0), NAN)


cdef inline void exponentials(Row out, Input x, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] = choose(x[a] < 690, scaled_exp(max(x[a], -800.0), 0), NAN)


cdef inline void powers_of(
    Row out, Row exponent, Input x, Input power, Py_ssize_t lanes
) noexcept nogil:
    """For a positive base, and a result within 2^+-1000. Any other gives NaN."""
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] = log2_reduced(reduce_ratio(x[a], 1, &exponent[a]))
    for a in range(in_tiles(lanes)):
        out[a] = choose(is_normal(x[a]) & (fabs(power[a] * (exponent[a] + out[a])) < 1000),
                        power_from_log2(out[a], exponent[a], power[a]), NAN)


cdef void mend_powers(
    double* out, const double* x, const double* power, Py_ssize_t lanes
) noexcept nogil:
    """Those that `powers_of` left out, one by one. A power that has no value stays NaN."""
    cdef Py_ssize_t a
    cdef double size, log_size, sign
    cdef int shift
    for a in range(lanes):
        if out[a] == out[a]:
            continue
        size = fabs(x[a])
        if power[a] == 0:
            out[a] = 1
        elif size == 0:
            out[a] = 0 if power[a] > 0 else INFINITY
        elif size < INFINITY and (x[a] > 0 or power[a] == floor(power[a])):
            sign = -1 if x[a] < 0 and floor(power[a] / 2) != power[a] / 2 else 1
            shift = 0 if is_normal(size) else 64
            log_size = power[a] * log_ratio(shifted(size, shift), 1, -shift)
            if fabs(log_size) < 690:
                out[a] = sign * scaled_exp(log_size, 0)
            elif log_size == log_size:
                out[a] = 0 if log_size < 0 else sign * INFINITY


cdef inline int64_t count_outside(Input x, double above, Py_ssize_t lanes) noexcept nogil:
    """Those that are not finite, or not above a bound."""
    cdef Py_ssize_t a
    cdef int64_t count = 0
    for a in range(in_tiles(lanes)):
        count += not ((x[a] > above) & (x[a] < INFINITY))
    return count


cdef inline void execute(
    Block* block, const Instruction* it, const double[:, ::1] parameters
) noexcept nogil:
    """Any but a check. The target is never an operand's row."""
    cdef Py_ssize_t lanes = block.lanes
    cdef double* out = row(block.utility_work, it.target)
    cdef double* x = row(block.utility_work, it.first)
    cdef double* y = row(block.utility_work, it.second)
    cdef const int64_t* units = block.walk.units
    if it.opcode == TIMES:
        product_of(out, x, y, lanes)
    elif it.opcode == ADD:
        sum_of_rows(out, x, y, lanes)
    elif it.opcode == TIMES_CONSTANT:
        scaled_copy(out, x, it.constant, lanes)
    elif it.opcode == ADD_CONSTANT:
        plus_constant(out, x, it.constant, lanes)
    elif it.opcode == LOAD_HOLDING:
        scaled_copy(out, row(block.n, it.first), shifted(1, units[it.first]), lanes)
    elif it.opcode == LOAD_PRICE:
        scaled_copy(out, row(block.p, it.first), shifted(1, units[0] - units[it.first]), lanes)
    elif it.opcode == LOAD_VALUE:
        scaled_product(
            out, row(block.p, it.first), row(block.n, it.first), shifted(1, units[0]), lanes)
    elif it.opcode == LOAD_PARAMETER:
        load_by_agent(out, &parameters[it.first, 0], block)
    elif it.opcode == LOAD_CONSTANT:
        fill(out, it.constant, lanes)
    elif it.opcode == TO_CONSTANT_POWER or it.opcode == TO_POWER:
        if it.opcode == TO_CONSTANT_POWER:
            y = row(block.spare, 1)
            fill(y, it.constant, lanes)
        powers_of(out, block.spare, x, y, lanes)
        if count_outside(out, 0, lanes):
            mend_powers(out, x, y, lanes)
    elif it.opcode == RECIPROCAL:
        reciprocals(out, x, lanes)
    elif it.opcode == LOGARITHM:
        logarithms(out, x, lanes)
    else:
        exponentials(out, x, lanes)
