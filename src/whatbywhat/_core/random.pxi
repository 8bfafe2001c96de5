# Counter-based random numbers: a draw is a hash of (seed, purpose, step, agent), so it does not
# depend on threads, on the order of work, or on any stored state.

cpdef enum Purpose:
    # Stored seeds depend on these numbers: add to the list, never reorder it.
    POPULATE = 1
    PAIR = 2
    SHOCK = 3
    SPECULATE = 4
    WALK = 5
    SURVEY = 6


cdef struct Key:
    uint64_t offset
    uint64_t twist


cdef inline uint64_t draw(Key key, uint64_t counter) noexcept nogil:
    """SplitMix64's mixer. The second key word stops streams from being shifts of each other."""
    cdef uint64_t z = key.offset + counter * 0x9E3779B97F4A7C15ULL
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z ^= key.twist
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return z ^ (z >> 31)


cdef inline Key subkey(Key key, uint64_t label) noexcept nogil:
    return Key(draw(key, 2 * label), draw(key, 2 * label + 1))


cdef Key stream_key(uint64_t seed, Purpose purpose, uint64_t use) noexcept nogil:
    """`use` tells apart two operations with one purpose, such as two shocks."""
    cdef Key root = Key(0x243F6A8885A308D3ULL, 0x13198A2E03707344ULL)
    return subkey(subkey(Key(draw(root, seed), seed), purpose), use)


cdef inline uint32_t draw_below(Key key, uint64_t counter, uint32_t bound) noexcept nogil:
    return ((draw(key, counter) >> 32) * bound) >> 32


cdef inline double uniform(Key key, uint64_t counter) noexcept nogil:
    """In (0, 1), and symmetric about 1/2."""
    cdef double one_to_two = from_bits(draw(key, counter) >> 12 | 0x3FF0000000000000ULL)
    return one_to_two - from_bits(0x3FEFFFFFFFFFFFFFULL)  # the largest number below 1


cdef inline void draw_normals(
    Row out, Row radius, Row turn, Key key, uint64_t first, Py_ssize_t lanes
) noexcept nogil:
    """Box and Muller's two normals go to agents 2m and 2m + 1, from the even `first` on.
    `out` may be written a tile beyond its lanes."""
    cdef Py_ssize_t a, half = padded(lanes // 2)
    cdef double folded
    for a in range(half):
        radius[a] = uniform(key, first + 2 * a)
        turn[a] = 2 * uniform(key, first + 2 * a + 1) - 1
    for a in range(half):
        radius[a] = sqrt(-2 * log_ratio(radius[a], 1, 0))
    for a in range(half):
        folded = 0.5 - fabs(turn[a])
        out[2 * a] = radius[a] * sin_pi(folded)
        out[2 * a + 1] = radius[a] * sin_pi(copysign(0.5 - fabs(folded), turn[a]))


def fill_uniform(
    double[:, :] out, const double[::1] low, const double[::1] high, uint64_t seed, uint64_t use
):
    """Fill column k of `out` from (low[k], high[k])."""
    cdef Key key = stream_key(seed, POPULATE, use)
    cdef Py_ssize_t agent, k, columns = out.shape[1]
    with nogil:
        for agent in range(out.shape[0]):
            for k in range(columns):
                out[agent, k] = low[k] + (high[k] - low[k]) * uniform(key, agent * columns + k)
