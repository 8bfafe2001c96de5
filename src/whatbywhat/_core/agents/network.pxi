# Random maximal matchings on a graph, in time and memory linear in its edges.

cdef enum:
    BLIND_TRIES = 3   # random looks at a neighbour before all are counted
    LOOK_AHEAD = 8    # agents between a prefetch and its use


def link_neighbours(const uint32_t[:, ::1] edges, int64_t[::1] starts, uint32_t[::1] neighbours):
    """Adjacency lists, by counting sort. `starts` comes zeroed, with one more than the agents."""
    cdef Py_ssize_t k, end
    with nogil:
        for k in range(edges.shape[0]):
            for end in range(2):
                starts[edges[k, end]] += 1
        for k in range(1, starts.shape[0]):
            starts[k] += starts[k - 1]
        for k in range(edges.shape[0]):
            for end in range(2):
                starts[edges[k, end]] -= 1
                neighbours[starts[edges[k, end]]] = edges[k, 1 - end]


cdef inline bint is_taken(const uint64_t* taken, uint32_t agent) noexcept nogil:
    return taken[agent >> 6] >> (agent & 63) & 1


cdef inline void mark_taken(uint64_t* taken, uint32_t agent) noexcept nogil:
    taken[agent >> 6] |= 1ULL << (agent & 63)


@cython.final
cdef class NetworkPairing(ListedPairing):
    """In random order, each free agent picks one of its free neighbours, all equally likely."""

    cdef const int64_t[::1] starts
    cdef const uint32_t[::1] neighbours
    cdef Key key
    cdef uint64_t* taken  # a bit for each agent, so that it stays in the cache
    cdef uint32_t* turns  # the order in which agents pick
    cdef uint32_t* available  # one agent's free neighbours
    cdef list memory

    def __init__(
        self, const int64_t[::1] starts, const uint32_t[::1] neighbours, uint64_t seed, uint64_t use
    ):
        cdef Py_ssize_t k, degree = 0, agents = starts.shape[0] - 1
        ListedPairing.__init__(self, new_order(agents))
        for k in range(agents):
            degree = max(degree, starts[k + 1] - starts[k])
        self.starts, self.neighbours = starts, neighbours
        self.key = stream_key(seed, PAIR, use)
        self.memory = []
        self.taken = <uint64_t*>allocate(self.memory, ceil_divide(agents, 64) * 8)
        self.turns = <uint32_t*>allocate(self.memory, (agents + ID_SLACK) * 4)
        self.available = <uint32_t*>allocate(self.memory, degree * 4)

    cdef void draw_turns(self, Key key) noexcept nogil:
        cdef Py_ssize_t k, other, agents = self.order.shape[0]
        if agents > SHUFFLE_LIMIT:
            permute_run(permutation(agents, key), 0, agents, self.turns)
            memset(self.turns + agents, 0, 2 * LOOK_AHEAD * sizeof(uint32_t))
            return
        for k in range(agents):
            other = draw_below(key, k, k + 1)
            self.turns[k] = self.turns[other]
            self.turns[other] = k

    cdef inline int64_t pick_partner(self, Key key, uint32_t agent) noexcept nogil:
        """A free neighbour, or -1."""
        cdef const uint32_t* near = &self.neighbours[0] + self.starts[agent]
        cdef uint32_t degree = self.starts[agent + 1] - self.starts[agent], count = 0, k, other
        cdef uint64_t counter = <uint64_t>agent * (BLIND_TRIES + 1)
        if degree > <uint32_t>(2 * BLIND_TRIES):
            for k in range(<uint32_t>BLIND_TRIES):
                other = near[draw_below(key, counter + k, degree)]
                if not is_taken(self.taken, other):
                    return other
        for k in range(degree):
            self.available[count] = near[k]
            count += not is_taken(self.taken, near[k])
        if count == 0:
            return -1
        return self.available[draw_below(key, counter + BLIND_TRIES, count)]

    cdef void redraw(self, int64_t step) noexcept nogil:
        cdef Key key = subkey(self.key, step), picks = subkey(key, 1)
        cdef Py_ssize_t turn, agents = self.order.shape[0], matched = 0, singles = 0
        cdef uint32_t* order = <uint32_t*>&self.order[0]
        cdef uint32_t agent, soon
        cdef int64_t partner
        self.draw_turns(subkey(key, 0))
        memset(self.taken, 0, ceil_divide(agents, 64) * 8)
        for turn in range(agents):
            prefetch(&self.starts[self.turns[turn + 2 * LOOK_AHEAD]])
            soon = self.turns[turn + LOOK_AHEAD]
            if not is_taken(self.taken, soon):
                prefetch(&self.neighbours[0] + self.starts[soon])
                prefetch(&self.neighbours[0] + self.starts[soon + 1])
            agent = self.turns[turn]
            if is_taken(self.taken, agent):
                continue
            mark_taken(self.taken, agent)
            partner = self.pick_partner(picks, agent)
            if partner < 0:
                singles += 1
                order[agents - singles] = agent
            else:
                mark_taken(self.taken, partner)
                order[matched], order[matched + 1] = agent, partner
                matched += 2
        self.pairs, self.singles = matched // 2, singles
