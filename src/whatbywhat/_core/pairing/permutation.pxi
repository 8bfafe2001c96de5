# A keyed permutation of the agents, which needs no memory and can be worked out in any order.

cdef enum:
    MAPPED_AT_ONCE = 256  # numbers
    MOST_PERMUTED = 1024  # numbers whose strays are gathered
    ROUNDS = 6            # of the permutation's Feistel network

cpdef enum:
    ID_SLACK = 32  # ids are written a vector at a time, so an array of them needs this margin


cdef struct Permutation:
    # A Feistel network on a grid of `height` by 2^shift cells, barely more than `size`.
    # A cell's two coordinates have 16 bits each, so that one vector holds up to 32 of them.
    uint32_t size              # it permutes 0 .. size - 1
    uint32_t shift             # the bits of a cell's x
    uint16_t height            # the bound on a cell's y
    uint16_t[2 * ROUNDS] keys  # two for each round


cdef inline uint16_t high_half(uint16_t left, uint16_t right) noexcept nogil:
    """Return the high half of the 32-bit product."""
    return (<uint32_t>left * right) >> 16


cdef inline uint16_t fold(uint16_t value, uint16_t odd) noexcept nogil:
    """Multiply, and mix the two halves of the product."""
    return <uint16_t>(<uint32_t>value * odd) ^ high_half(value, odd)


cdef inline uint16_t scramble(uint16_t value, const uint16_t* keys) noexcept nogil:
    """Return the hash of one Feistel round."""
    return fold(fold(value ^ keys[0], 0x9E3B) + keys[1], 0x6A8D)


cdef inline void mix_x(
    uint16_t* xs, const uint16_t* ys, const uint16_t* keys, uint16_t mask, Py_ssize_t count
) noexcept nogil:
    """A round that changes x, and that undoes itself."""
    cdef Py_ssize_t a
    for a in range(count):
        xs[a] ^= scramble(ys[a], keys) & mask


cdef inline void mix_y(
    uint16_t* ys, const uint16_t* xs, const uint16_t* keys, uint16_t height, bint forward,
    Py_ssize_t count
) noexcept nogil:
    """A round that changes y, modulo the height: of y and its twin, the one out of range is the
    larger."""
    cdef Py_ssize_t a
    cdef uint16_t shift, y, twin
    for a in range(count):
        shift = high_half(scramble(xs[a], keys), height)
        y = ys[a] + shift if forward else ys[a] - shift
        twin = y - height if forward else y + height
        ys[a] = min(y, twin)


cdef inline uint32_t map_cells(
    Permutation grid, uint32_t* numbers, Py_ssize_t count, bint forward
) noexcept nogil:
    """Return the largest image. Each round has its own loop, as the CPU cannot overlap the chains
    of longer ones."""
    cdef uint16_t[MAPPED_AT_ONCE] xs, ys
    cdef Py_ssize_t a, padded = (count + ID_SLACK - 1) & -ID_SLACK
    cdef uint16_t mask = (1U << grid.shift) - 1
    cdef uint32_t top = 0
    cdef int k
    for a in range(padded):
        xs[a], ys[a] = numbers[a] & mask, numbers[a] >> grid.shift
    for k in range(0, ROUNDS, 2):
        if forward:
            mix_x(xs, ys, &grid.keys[2 * k], mask, padded)
            mix_y(ys, xs, &grid.keys[2 * k + 2], grid.height, True, padded)
        else:
            mix_y(ys, xs, &grid.keys[2 * (ROUNDS - k) - 2], grid.height, False, padded)
            mix_x(xs, ys, &grid.keys[2 * (ROUNDS - k) - 4], mask, padded)
    for a in range(padded):
        numbers[a] = <uint32_t>ys[a] << grid.shift | xs[a]
        top = max(top, numbers[a])
    return top


cdef inline void map_some(
    Permutation grid, uint32_t* numbers, Py_ssize_t count, bint forward
) noexcept nogil:
    """A few cells lie past the end. Following their cycles keeps the map a permutation. They are
    mapped again all together, as a short loop takes almost as long as a full one."""
    cdef uint32_t[MOST_PERMUTED + ID_SLACK] places
    cdef uint32_t[MAPPED_AT_ONCE + ID_SLACK] strays
    cdef Py_ssize_t a, size, first = 0, found = 0
    while first < count:
        size = min(<Py_ssize_t>MAPPED_AT_ONCE, count - first)
        if map_cells(grid, numbers + first, size, forward) >= grid.size:
            found += find_at_least(numbers + first, size, grid.size, first, places + found)
        first += size
    while found:
        size = min(<Py_ssize_t>MAPPED_AT_ONCE, found)
        first = found = found - size
        memset(&strays[size], 0, ID_SLACK * sizeof(uint32_t))
        for a in range(size):
            strays[a] = numbers[places[first + a]]
        map_cells(grid, strays, size, forward)
        for a in range(size):
            numbers[places[first + a]], places[found] = strays[a], places[first + a]
            found += strays[a] >= grid.size


cdef inline void map_in_place(
    Permutation grid, uint32_t* numbers, Py_ssize_t count, bint forward
) noexcept nogil:
    cdef Py_ssize_t part, size = MOST_PERMUTED
    for part in range(ceil_divide(count, size)):
        map_some(grid, numbers + part * size, min(size, count - part * size), forward)


cdef void permute(Permutation grid, uint32_t* numbers, Py_ssize_t count) noexcept nogil:
    map_in_place(grid, numbers, count, forward=True)


cdef void unpermute(Permutation grid, uint32_t* numbers, Py_ssize_t count) noexcept nogil:
    map_in_place(grid, numbers, count, forward=False)


cdef inline void count_from(uint32_t start, uint32_t* numbers, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t a
    for a in range((count + ID_SLACK - 1) & -ID_SLACK):
        numbers[a] = start
        start += 1


cdef Permutation permutation(uint32_t size, Key key) noexcept nogil:
    cdef Permutation grid
    cdef int k
    grid.size, grid.shift = size, 0
    while 1ULL << 2 * grid.shift < size:
        grid.shift += 1
    grid.height = ((size - 1) >> grid.shift) + 1
    for k in range(2 * ROUNDS):
        grid.keys[k] = <uint16_t>draw(key, k)
    return grid
