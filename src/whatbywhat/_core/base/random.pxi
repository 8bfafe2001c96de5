# Counter-based random numbers: a draw is a hash of (seed, purpose, step, agent), so it does not
# depend on threads, on the order of work, or on any stored state.

cdef struct Key:
    # Names one stream of draws.
    uint64_t offset  # added to the counter
    uint64_t twist   # mixed in halfway through the hash


cdef inline uint64_t draw(Key key, uint64_t counter) noexcept nogil:
    """SplitMix64's mixer. The second key word stops streams from being shifts of each other."""
    cdef uint64_t z = key.offset + counter * GOLDEN
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z ^= key.twist
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return z ^ (z >> 31)


cdef inline Key skipped(Key key, uint64_t draws) noexcept nogil:
    """The same stream, from a later draw on. A loop that skips need not multiply its counter."""
    return Key(key.offset + draws * GOLDEN, key.twist)


cdef inline Key subkey(Key key, uint64_t label) noexcept nogil:
    """An independent stream for each label, such as a step."""
    return Key(draw(key, 2 * label), draw(key, 2 * label + 1))


cdef inline bint is_same_key(Key one, Key other) noexcept nogil:
    return one.offset == other.offset and one.twist == other.twist


@cython.final
cdef class Stream:
    """The draws of one part of a model. _bridge/streams.py numbers the purposes and their uses."""

    cdef Key key  # read it at each use, as `reseed` changes it
    cdef uint64_t purpose, use

    def __init__(self, uint64_t seed, uint64_t purpose, uint64_t use):
        self.purpose, self.use = purpose, use
        self.reseed(seed)

    def reseed(self, uint64_t seed) -> None:
        cdef Key root = Key(0x243F6A8885A308D3ULL, 0x13198A2E03707344ULL)
        self.key = subkey(subkey(Key(draw(root, seed), seed), self.purpose), self.use)


cdef inline uint32_t draw_below(Key key, uint64_t counter, uint32_t bound) noexcept nogil:
    return ((draw(key, counter) >> 32) * bound) >> 32


cdef inline double uniform(Key key, uint64_t counter) noexcept nogil:
    """In (0, 1), and symmetric about 1/2."""
    cdef double one_to_two = from_bits(draw(key, counter) >> 12 | 0x3FF0000000000000ULL)
    return one_to_two - from_bits(0x3FEFFFFFFFFFFFFFULL)  # the largest number below 1


cdef inline double squared_radius(double draw) noexcept nogil:
    return -2 * log_ratio(draw, 1, 0)


cdef inline double normal_direction(double turn, bint second) noexcept nogil:
    """cos(pi turn) for the first of Box and Muller's two normals, sin(pi turn) for the second."""
    cdef double folded = 0.5 - fabs(turn)
    return sin_pi(copysign(0.5 - fabs(folded), turn) if second else folded)


cdef inline void draw_consecutive_normals(
    Row out, Row radius, Row turn, Key key, uint64_t first, Py_ssize_t lanes
) noexcept nogil:
    """Agents 2m and 2m + 1 share two uniform draws. `first` is even, and `out` may be written a
    tile beyond its lanes."""
    cdef Py_ssize_t a, half = round_up_to_tile(lanes // 2)
    cdef Key even = skipped(key, first), odd = skipped(key, first + 1)
    # Short loops overlap best. Work for the divider is paired with work that does not need it.
    for a in range(half):
        radius[a] = uniform(even, 0)
        even = skipped(even, 2)
    for a in range(half):
        radius[a] = reduce_ratio(radius[a], 1, &out[a])
        turn[a] = fma(2, uniform(odd, 0), -1)
        odd = skipped(odd, 2)
    for a in range(half):  # this ends `squared_radius`
        radius[a] = -2 * ((out[a] + log2_reduced(radius[a])) * LN2)
    for a in range(half):
        radius[a] = sqrt(radius[a])
        out[2 * a] = radius[a] * normal_direction(turn[a], False)
        out[2 * a + 1] = radius[a] * normal_direction(turn[a], True)


cdef inline void draw_normals(
    Row out, Key key, const uint32_t* ids, Py_ssize_t lanes
) noexcept nogil:
    """The same draws for any agents, at twice the cost."""
    cdef Py_ssize_t a
    for a in range(in_tiles(lanes)):
        out[a] = sqrt(squared_radius(uniform(key, ids[a] & ~1U)))
    for a in range(in_tiles(lanes)):
        out[a] *= normal_direction(2 * uniform(key, ids[a] | 1U) - 1, ids[a] & 1)


def fill_uniform(double[:, :] out, const double[::1] low, const double[::1] high, Stream stream):
    """Fill column k of `out` from (low[k], high[k])."""
    cdef Key key = stream.key
    cdef Py_ssize_t agent, k, columns = out.shape[1]
    with nogil:
        for agent in range(out.shape[0]):
            for k in range(columns):
                out[agent, k] = low[k] + (high[k] - low[k]) * uniform(key, agent * columns + k)
