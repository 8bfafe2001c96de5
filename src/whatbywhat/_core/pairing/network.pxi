# Random maximal matchings on a graph, in time and memory linear in its edges.

cdef enum:
    BLIND_TRIES = 3   # random looks at a neighbour before all are counted
    TURN_BATCH = 32   # turns whose lists are prefetched together
    MOST_AHEAD = 8    # steps whose matchings are drawn at once, each on a thread
    THREADED_FROM = 8192  # agents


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


cdef struct Matching:
    # One step's, and the room to draw it in.
    int64_t step         # or -1 before the first
    Py_ssize_t pairs     # how many there are
    uint32_t* order      # the pairs, and then the singles
    uint64_t* taken      # a bit for each agent, so that it stays in the cache
    uint32_t* turns      # the order in which agents pick, in a small population
    uint32_t* available  # one agent's free neighbours


cdef struct Turns:
    uint32_t[TURN_BATCH + ID_SLACK] agents  # those of a batch that were still free
    Py_ssize_t count                        # how many


cdef void draw_matching(void* pairing, Py_ssize_t slot, Py_ssize_t thread) noexcept nogil:
    (<NetworkPairing>pairing).draw(&(<NetworkPairing>pairing).matchings[slot])


@cython.final
cdef class NetworkPairing(ListedPairing):
    """In random order, each free agent picks one of its free neighbours, all equally likely.

    That is serial. But it does not depend on the agents' state, so threads draw the matchings of
    the next steps side by side."""

    cdef const int64_t[::1] starts
    cdef const uint32_t[::1] neighbours
    cdef Py_ssize_t agents, largest_degree
    cdef Stream stream
    cdef Key key  # the stream's, when the matchings were drawn
    cdef Pool pool
    cdef Matching[MOST_AHEAD] matchings
    cdef Py_ssize_t ahead, allocated  # how many of them are in use, and have memory
    cdef int64_t last_step
    cdef list memory

    def __init__(
        self, const int64_t[::1] starts, const uint32_t[::1] neighbours, Stream stream
    ):
        cdef Py_ssize_t k
        self.starts, self.neighbours, self.agents = starts, neighbours, starts.shape[0] - 1
        for k in range(self.agents):
            self.largest_degree = max(self.largest_degree, starts[k + 1] - starts[k])
        self.stream, self.memory = stream, []
        self.use_pool(Pool(1))

    cdef int use_pool(self, Pool pool) except -1:
        self.pool = pool
        self.ahead = min(pool.wanted + 1, MOST_AHEAD) if self.agents >= THREADED_FROM else 1
        while self.allocated < self.ahead:
            self.matchings[self.allocated] = Matching(
                step=-1, pairs=0,
                order=<uint32_t*>allocate(self.memory, self.agents * 4),
                taken=<uint64_t*>allocate(self.memory, ceil_divide(self.agents, 64) * 8),
                turns=<uint32_t*>allocate(self.memory, SHUFFLE_LIMIT * 4),
                available=<uint32_t*>allocate(self.memory, self.largest_degree * 4))
            self.allocated += 1
        return 0

    cdef void redraw(self, int64_t step) noexcept nogil:
        cdef Py_ssize_t k, slot = 0
        cdef int64_t interval = max(1, step - self.last_step) if self.last_step else 1
        while slot < self.ahead and self.matchings[slot].step != step:
            slot += 1
        if slot == self.ahead or not is_same_key(self.key, self.stream.key):
            slot, self.key = 0, self.stream.key
            for k in range(self.ahead):
                self.matchings[k].step = step + k * interval
            self.pool.run(draw_matching, <void*>self, self.ahead)
        self.order, self.pairs = self.matchings[slot].order, self.matchings[slot].pairs
        self.singles, self.last_step = self.agents - 2 * self.pairs, step

    cdef inline int64_t pick_partner(
        self, Matching* matching, Key key, uint32_t agent
    ) noexcept nogil:
        """A free neighbour, or -1."""
        cdef const uint32_t* near = &self.neighbours[0] + self.starts[agent]
        cdef uint32_t degree = self.starts[agent + 1] - self.starts[agent], count = 0, k, other
        cdef uint64_t counter = <uint64_t>agent * (BLIND_TRIES + 1)
        cdef const uint64_t* taken = matching.taken
        cdef uint32_t* available = matching.available
        if degree > <uint32_t>(2 * BLIND_TRIES):
            # All tries at once, as the CPU cannot guess which will be the first to succeed.
            for k in range(<uint32_t>BLIND_TRIES):
                available[count] = other = near[draw_below(key, counter + k, degree)]
                count += not is_taken(taken, other)
            if count:
                return available[0]
        for k in range(degree):
            available[count] = other = near[k]
            count += not is_taken(taken, other)
        if count == 0:
            return -1
        return available[draw_below(key, counter + BLIND_TRIES, count)]

    cdef inline void prefetch_neighbours(self, uint32_t agent) noexcept nogil:
        cdef int64_t first = self.starts[agent], last = max(first, self.starts[agent + 1] - 1)
        prefetch(&self.neighbours[0] + first)
        prefetch(&self.neighbours[0] + (first + last) // 2)
        prefetch(&self.neighbours[0] + last)

    cdef inline void list_turns(
        self, Turns* batch, Matching* matching, Permutation* grid, Py_ssize_t first
    ) noexcept nogil:
        cdef Py_ssize_t k, count = max(0, min(<Py_ssize_t>TURN_BATCH, self.agents - first))
        cdef Py_ssize_t free = 0
        cdef uint32_t agent
        if self.agents > SHUFFLE_LIMIT:
            count_from(first, batch.agents, count)
            permute(grid[0], batch.agents, count)
        elif count:
            memcpy(batch.agents, matching.turns + first, count * sizeof(uint32_t))
        for k in range(count):
            batch.agents[free] = agent = batch.agents[k]
            free += not is_taken(matching.taken, agent)
        batch.count = free

    cdef void draw(self, Matching* matching) noexcept nogil:
        """Three batches of turns are under way: one whose agents pick, one whose neighbours are
        prefetched, and one for which it is prefetched where those are."""
        cdef Key key = subkey(self.key, matching.step), picks = subkey(key, 1)
        cdef Permutation grid = permutation(self.agents, subkey(key, 0))
        cdef Py_ssize_t number, k, other, matched = 0, singles = 0
        cdef Turns[3] batches
        cdef Turns* picking
        cdef Turns* soon
        cdef Turns* later
        cdef uint32_t agent
        cdef int64_t partner
        memset(matching.taken, 0, ceil_divide(self.agents, 64) * 8)
        memset(batches, 0, sizeof(batches))
        for k in range(self.agents if self.agents <= SHUFFLE_LIMIT else 0):
            other = draw_below(subkey(key, 0), k, k + 1)
            matching.turns[k] = matching.turns[other]
            matching.turns[other] = k
        for number in range(ceil_divide(self.agents, TURN_BATCH) + 2):
            later, soon = &batches[number % 3], &batches[(number + 2) % 3]
            picking = &batches[(number + 1) % 3]
            self.list_turns(later, matching, &grid, number * TURN_BATCH)
            for k in range(max(later.count, soon.count, picking.count)):
                if k < later.count:
                    prefetch(&self.starts[later.agents[k]])
                if k < soon.count:
                    self.prefetch_neighbours(soon.agents[k])
                if k >= picking.count or is_taken(matching.taken, picking.agents[k]):
                    continue
                agent = picking.agents[k]
                mark_taken(matching.taken, agent)
                partner = self.pick_partner(matching, picks, agent)
                if partner < 0:
                    singles += 1
                    matching.order[self.agents - singles] = agent
                else:
                    mark_taken(matching.taken, partner)
                    matching.order[matched], matching.order[matched + 1] = agent, partner
                    matched += 2
        matching.pairs = matched // 2
