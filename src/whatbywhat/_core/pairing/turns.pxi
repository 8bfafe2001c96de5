# The order in which agents take their turns.


cpdef enum Ordering:
    SHUFFLED_ORDER, FIXED_ORDER, RANDOM_ORDER


cdef struct Ranked:
    uint64_t key    # sorts as the agent's attribute does
    uint32_t agent  # its position


cdef inline uint64_t sorting_key(Attribute attribute, Py_ssize_t agent) noexcept nogil:
    """The bits of a negative real number sort backwards."""
    cdef int64_t key = key_at(attribute, agent)
    if attribute.kind == c"f" and key < 0:
        return ~key
    return key ^ (1ULL << 63)


cdef Ranked* sort_stably(Ranked* items, Ranked* spare, Py_ssize_t count) noexcept nogil:
    """Sort a byte at a time from the lowest, and return the array that has the result."""
    cdef uint32_t[256] starts
    cdef uint64_t varying = 0
    cdef Py_ssize_t k, place, size
    cdef int byte, shift
    for k in range(count):
        varying |= items[k].key ^ items[0].key
    for byte in range(8):
        shift = 8 * byte
        if not (varying >> shift) & 255:
            continue
        memset(starts, 0, sizeof(starts))
        for k in range(count):
            starts[(items[k].key >> shift) & 255] += 1
        place = 0
        for k in range(256):
            size, starts[k] = starts[k], place
            place += size
        for k in range(count):
            place = (items[k].key >> shift) & 255
            spare[starts[place]] = items[k]
            starts[place] += 1
        items, spare = spare, items
    return items


@cython.final
cdef class TurnOrder:
    """A few agents are shuffled, and more get a permutation, as for a pairing."""

    cdef Ordering order
    cdef Members members    # or None for all agents
    cdef Py_ssize_t agents  # who may have a turn
    cdef Py_ssize_t wanted  # turns in random order, or -1 for as many as there are agents
    cdef Py_ssize_t count   # of the turns this time
    cdef Attribute by       # its values are NULL unless the agents go by it
    cdef Ranked* room       # for twice the most turns
    cdef Ranked* ranked
    cdef Stream stream
    cdef Key key  # of this step
    cdef Permutation grid
    cdef uint32_t[SHUFFLE_LIMIT + ID_SLACK] shuffled
    cdef list memory

    def __init__(
        self, Ordering order, Py_ssize_t agents, Members members, Py_ssize_t wanted, by,
        Stream stream
    ):
        self.order, self.agents, self.members, self.wanted = order, agents, members, wanted
        self.stream, self.memory = stream, []
        if by is not None:
            self.by = attribute_of(self.memory, by)
            self.room = <Ranked*>allocate(self.memory, 2 * max(agents, wanted) * sizeof(Ranked))

    cdef Py_ssize_t redraw(self, int64_t label) noexcept nogil:
        """Take up a fresh order. Return an agent who lacks the number to go by, or else -1."""
        if self.members is not None:
            self.agents = self.members.count
        self.key = subkey(self.stream.key, label)
        self.count = self.wanted if self.wanted >= 0 and self.agents else self.agents
        if self.order == SHUFFLED_ORDER and self.agents > SHUFFLE_LIMIT:
            self.grid = permutation(self.agents, self.key)
        elif self.order == SHUFFLED_ORDER:
            self.shuffle()
        return -1 if self.by.values == NULL else self.rank()

    cdef void shuffle(self) noexcept nogil:
        """Each agent takes a random place among those before it, whose holder moves to the end."""
        cdef uint32_t[SHUFFLE_LIMIT] picks
        cdef uint32_t* order = self.shuffled
        cdef Key key = self.key
        cdef Py_ssize_t k
        cdef uint64_t two_draws
        for k in range(round_up_to_tile((self.agents + 1) // 2)):
            two_draws = draw(key, k)
            picks[2 * k] = (<uint64_t><uint32_t>two_draws * <uint32_t>(2 * k + 1)) >> 32
            picks[2 * k + 1] = ((two_draws >> 32) * <uint32_t>(2 * k + 2)) >> 32
        for k in range(self.agents):
            order[k] = order[picks[k]]
            order[picks[k]] = k

    cdef Py_ssize_t rank(self) noexcept nogil:
        cdef uint32_t[MOST_LANES + ID_SLACK] ids
        cdef Py_ssize_t a, size, start = 0, lacking = -1
        while start < self.count:
            size = min(<Py_ssize_t>MOST_LANES, self.count - start)
            self.write_unranked(start, size, ids)
            for a in range(size):
                self.room[start + a] = Ranked(sorting_key(self.by, ids[a]), ids[a])
                if value_at(self.by, ids[a]) != value_at(self.by, ids[a]):
                    lacking = ids[a]
            start += size
        self.ranked = sort_stably(self.room, self.room + self.count, self.count)
        return lacking

    cdef void write_unranked(
        self, Py_ssize_t start, Py_ssize_t count, uint32_t* ids
    ) noexcept nogil:
        cdef Py_ssize_t a
        cdef Key key = self.key
        cdef double agents = self.agents
        if self.order == RANDOM_ORDER:
            for a in range(round_up_to_tile(count)):
                ids[a] = <int32_t>(uniform(key, start + a) * agents)
        elif self.order == SHUFFLED_ORDER and self.agents <= SHUFFLE_LIMIT:
            memcpy(ids, &self.shuffled[start], count * sizeof(uint32_t))
        else:
            count_from(start, ids, count)
            if self.order == SHUFFLED_ORDER:
                permute(self.grid, ids, count)
        for a in range(0 if self.members is None else count):
            ids[a] = self.members.agents[ids[a]]

    cdef inline Py_ssize_t block_size(self, Py_ssize_t start) noexcept nogil:
        return min(<Py_ssize_t>MOST_LANES, self.count - start)

    cdef inline const uint32_t* ids_from(self, Py_ssize_t start, uint32_t* room) noexcept nogil:
        """Return the agents of a block of turns, which are written to `room` if need be."""
        cdef Py_ssize_t a
        if self.by.values != NULL:
            for a in range(self.block_size(start)):
                room[a] = self.ranked[start + a].agent
        elif self.order == SHUFFLED_ORDER and self.agents <= SHUFFLE_LIMIT and self.members is None:
            return &self.shuffled[start]
        elif start < self.count:
            self.write_unranked(start, self.block_size(start), room)
        return room
