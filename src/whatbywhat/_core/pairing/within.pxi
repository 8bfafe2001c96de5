# Pairs among agents who have the same value of an attribute.

cdef enum:
    SHUFFLED_PART = 1 << 14  # agents whose groups one thread pairs at a time
    PICKS_AT_ONCE = 256


@cython.final
cdef class Partition:
    """The members, sorted into groups. The groups stand in the order of their first members, so
    the attribute's values themselves change no draw."""

    cdef Attribute attribute
    cdef Members members     # or None for all agents
    cdef bint may_change
    cdef Py_ssize_t agents, count, size  # in the population; groups; members
    cdef uint32_t* order     # the members, group by group
    cdef uint32_t* starts    # by group, where it begins in that, and then the end
    cdef uint32_t* group_of  # by agent
    cdef int64_t* keys       # by group
    cdef uint32_t* table     # a hash table from a key to its group plus 1, and 0 between sorts
    cdef int table_bits
    cdef list memory

    def __init__(self, attribute, Members members, bint may_change):
        self.memory, self.members, self.agents = [], members, len(attribute)
        self.attribute, self.may_change = attribute_of(self.memory, attribute), may_change
        self.table_bits = len(attribute).bit_length() + 1
        self.order = <uint32_t*>allocate(self.memory, self.agents * 4)
        self.starts = <uint32_t*>allocate(self.memory, (self.agents + 2) * 4)
        self.group_of = <uint32_t*>allocate(self.memory, self.agents * 4)
        self.keys = <int64_t*>allocate(self.memory, self.agents * 8)
        self.table = <uint32_t*>allocate(self.memory, <size_t>4 << self.table_bits)
        self.sort()

    def current(self):
        """Copies of `order` and `starts`, as bytes."""
        if self.members is not None:
            self.members.refresh()
        self.refresh()
        return (<char*>self.order)[:4 * self.size], (<char*>self.starts)[:4 * self.count + 4]

    cdef inline uint32_t member(self, Py_ssize_t k) noexcept nogil:
        return k if self.members is None else self.members.agents[k]

    cdef void refresh(self) noexcept nogil:
        cdef Py_ssize_t k
        cdef bint differs = self.members is not None and self.members.test_count
        for k in range(self.size if self.may_change and not differs else 0):
            differs |= (key_at(self.attribute, self.member(k))
                        != self.keys[self.group_of[self.member(k)]])
        if differs:
            self.sort()

    cdef inline uint64_t home_of(self, int64_t key) noexcept nogil:
        return draw(Key(0, 0), key) >> 64 - self.table_bits

    cdef void sort(self) noexcept nogil:
        """Order the agents by group, with a counting sort."""
        cdef Py_ssize_t k, group
        cdef uint64_t slot, last = (1ULL << self.table_bits) - 1
        cdef int64_t key
        cdef uint32_t* ends = self.starts + 1
        self.size, self.count = self.agents if self.members is None else self.members.count, 0
        for k in range(self.size):
            key = key_at(self.attribute, self.member(k))
            slot = self.home_of(key)
            while self.table[slot] and self.keys[self.table[slot] - 1] != key:
                slot = (slot + 1) & last
            if not self.table[slot]:
                self.keys[self.count], ends[self.count + 1] = key, 0
                self.count += 1
                self.table[slot] = self.count
            self.group_of[self.member(k)] = self.table[slot] - 1
            ends[self.table[slot]] += 1
        ends[0] = 0
        for group in range(self.count):
            ends[group + 1] += ends[group]
            slot = self.home_of(self.keys[group])
            while self.table[slot]:
                self.table[slot], slot = 0, (slot + 1) & last
        for k in range(self.size):
            group = self.group_of[self.member(k)]
            self.order[ends[group]] = self.member(k)
            ends[group] += 1


cdef void shuffle_part(void* pairing, Py_ssize_t part, Py_ssize_t thread) noexcept nogil:
    (<WithinPairing>pairing).shuffle_part(part)


cdef inline void pick_partners(
    uint32_t* picks, Key key, uint64_t counter, int32_t choices, Py_ssize_t count
) noexcept nogil:
    """Each has two choices fewer than the one before."""
    cdef int32_t k
    for k in range(round_up_to_tile(count)):
        picks[k] = <int32_t>(uniform(key, counter + k) * (choices - 2 * k))


@cython.final
cdef class WithinPairing(ListedPairing):
    """A uniform matching in each group: each agent in turn picks among those still free."""

    cdef Partition partition
    cdef Stream stream
    cdef Key key  # of this step
    cdef Pool pool
    cdef uint32_t* first_group   # by part, and then the end
    cdef uint32_t* first_single  # by part, how many the groups before it leave out
    cdef list memory

    def __init__(self, Partition partition, Stream stream):
        cdef Py_ssize_t parts = partition.agents // SHUFFLED_PART + 3
        self.partition, self.stream, self.pool, self.memory = partition, stream, Pool(1), []
        self.order = <uint32_t*>allocate(self.memory, partition.agents * 4)
        self.first_group = <uint32_t*>allocate(self.memory, parts * 4)
        self.first_single = <uint32_t*>allocate(self.memory, parts * 4)

    cdef int use_pool(self, Pool pool) except -1:
        self.pool = pool
        return 0

    cdef void redraw(self, int64_t step) noexcept nogil:
        cdef const uint32_t* starts = self.partition.starts
        cdef Py_ssize_t group, parts = 0
        self.partition.refresh()
        self.key, self.singles = subkey(self.stream.key, step), 0
        for group in range(self.partition.count):
            if starts[group] >= parts * SHUFFLED_PART:
                self.first_group[parts], self.first_single[parts] = group, self.singles
                parts += 1
            self.singles += (starts[group + 1] - starts[group]) % 2
        self.first_group[parts] = self.partition.count
        self.pairs = (self.partition.size - self.singles) // 2
        self.pool.run(shuffle_part, <void*>self, parts)

    cdef void shuffle_part(self, Py_ssize_t part) noexcept nogil:
        cdef const uint32_t* starts = self.partition.starts
        cdef const uint32_t* members
        cdef uint32_t* out
        cdef Py_ssize_t group, size, single = self.first_single[part], left_out
        for group in range(self.first_group[part], self.first_group[part + 1]):
            members, out = self.partition.order + starts[group], self.order + starts[group] - single
            size = starts[group + 1] - starts[group]
            memcpy(out, members, (size & -2) * sizeof(uint32_t))
            if size % 2:
                left_out = <Py_ssize_t>(uniform(self.key, starts[group + 1] - 1) * size)
                self.order[2 * self.pairs + single] = members[left_out]
                single += 1
                if left_out < size - 1:
                    out[left_out] = members[size - 1]
            self.shuffle_group(out, size // 2, starts[group])

    cdef inline void shuffle_group(
        self, uint32_t* agents, Py_ssize_t pairs, uint64_t counter
    ) noexcept nogil:
        """The last pair has no choice."""
        cdef uint32_t[PICKS_AT_ONCE] picks
        cdef Py_ssize_t k, count
        while pairs > 1:
            count = min(pairs - 1, <Py_ssize_t>PICKS_AT_ONCE)
            pick_partners(picks, self.key, counter, 2 * pairs - 1, count)
            for k in range(count):
                agents[1], agents[1 + picks[k]] = agents[1 + picks[k]], agents[1]
                agents += 2
            pairs, counter = pairs - count, counter + count
