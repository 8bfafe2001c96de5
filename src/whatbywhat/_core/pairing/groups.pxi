# Pairings among the members of a group.


cdef struct MemberTest:
    Attribute attribute  # of the agents
    Attribute values     # some that it may have
    Py_ssize_t count     # how many those are
    bint is_wanted       # a member has one of them, or else none


cdef enum:
    TESTED_AT_ONCE = 512  # agents


cdef inline void mark_failures(
    MemberTest test, const uint32_t* ids, Py_ssize_t count, uint32_t* fails
) noexcept nogil:
    """The ids rise. Each loop is simple enough to be vectorised."""
    cdef int64_t[TESTED_AT_ONCE] room
    cdef uint32_t[TESTED_AT_ONCE] has_one
    cdef const int64_t* keys = room
    cdef Py_ssize_t a, k, first = ids[0]
    cdef int64_t wanted
    if ids[count - 1] - first >= count:
        for a in range(count):
            room[a] = key_at(test.attribute, ids[a])
    elif test.attribute.kind == c"i":
        keys = <int64_t*>test.attribute.values + first
    else:
        for a in range(count):
            room[a] = key_at(test.attribute, first + a)
    memset(has_one, 0, count * sizeof(uint32_t))
    for k in range(test.count):
        wanted = key_at(test.values, k)
        for a in range(count):
            has_one[a] |= keys[a] == wanted
    for a in range(count):
        fails[a] |= has_one[a] ^ test.is_wanted


@cython.final
cdef class Members:
    """The agents that an operation is scheduled for, in rising order: the candidates who pass the
    tests, which are of attributes that rules change."""

    cdef const uint32_t[::1] candidates
    cdef uint32_t[::1] agents
    cdef readonly Py_ssize_t count
    cdef Py_ssize_t test_count
    cdef MemberTest* tests
    cdef list memory

    def __init__(self, candidates, list tests):
        cdef Py_ssize_t k
        self.candidates, self.agents, self.memory = candidates, candidates.copy(), []
        self.count, self.test_count = len(candidates), len(tests)
        self.tests = <MemberTest*>allocate(self.memory, len(tests) * sizeof(MemberTest))
        for k, (attribute, values, is_wanted) in enumerate(tests):
            self.tests[k] = MemberTest(attribute_of(self.memory, attribute),
                                       attribute_of(self.memory, values), len(values), is_wanted)

    def current(self):
        self.refresh()
        return self.agents.base[:self.count]

    cdef void refresh(self) noexcept nogil:
        cdef uint32_t[TESTED_AT_ONCE] fails, unused, places
        cdef Py_ssize_t a, k, size, found, first = 0
        cdef const uint32_t* ids
        cdef uint32_t* members
        self.count = 0
        while first < self.candidates.shape[0]:
            size = min(<Py_ssize_t>TESTED_AT_ONCE, self.candidates.shape[0] - first)
            ids, members = &self.candidates[first], &self.agents[self.count]
            memset(fails, 0, size * sizeof(uint32_t))
            for k in range(self.test_count):
                mark_failures(self.tests[k], ids, size, fails)
            found = keep_below(fails, size, 1, 0, unused, places)
            for a in range(found):
                members[a] = ids[places[a]]
            self.count, first = self.count + found, first + size


@cython.final
cdef class GroupPairing(Pairing):
    """Another pairing, of the members by their numbers in the group."""

    cdef Pairing within
    cdef Members members

    def __init__(self, Pairing within, Members members):
        self.within, self.members = within, members
        self.pairs, self.singles = within.pairs, within.singles

    cdef int use_pool(self, Pool pool) except -1:
        return self.within.use_pool(pool)

    cdef void redraw(self, int64_t step) noexcept nogil:
        if self.members.test_count:
            self.within.resize(self.members.count)
        self.within.redraw(step)
        self.pairs, self.singles = self.within.pairs, self.within.singles

    cdef void write_ids(
        self, Side side, Py_ssize_t start, Py_ssize_t count, uint32_t* ids
    ) noexcept nogil:
        cdef Py_ssize_t a
        self.within.write_ids(side, start, count, ids)
        for a in range(count):
            ids[a] = self.members.agents[ids[a]]
