# Pairings among the members of a group.


cdef struct MemberTest:
    Attribute attribute  # of the agents
    Attribute values     # some that it may have
    Py_ssize_t count     # how many those are
    bint is_wanted       # a member has one of them, or else none


cdef inline bint passes_test(MemberTest test, Py_ssize_t agent) noexcept nogil:
    cdef Py_ssize_t k
    cdef bint has_one = False
    for k in range(test.count):
        has_one |= key_at(test.attribute, agent) == key_at(test.values, k)
    return has_one == test.is_wanted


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
        cdef Py_ssize_t k, t, count = 0
        cdef bint passes
        for k in range(self.candidates.shape[0]):
            passes = True
            for t in range(self.test_count):
                passes &= passes_test(self.tests[t], self.candidates[k])
            self.agents[count] = self.candidates[k]
            count += passes
        self.count = count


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
