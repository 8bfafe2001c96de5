# Whom each agent looks at. Unlike partners, many agents may have the same peer.

cpdef enum:
    NO_PEER = -1


cdef class Peers:
    """By itself, any other of the members, or of all agents."""

    cdef Members members  # or None
    cdef Py_ssize_t agents
    cdef Stream stream
    cdef Key key  # of this step

    def __init__(self, Py_ssize_t agents, Members members, Stream stream):
        self.agents, self.members, self.stream = agents, members, stream

    cdef void redraw(self, int64_t step) noexcept nogil:
        self.key = subkey(self.stream.key, step)

    cdef void write_peers(self, Block* block, int32_t* peers) noexcept nogil:
        """For all lanes, spare ones too."""
        cdef Py_ssize_t a
        if self.members is None:
            draw_others(peers, block.ids, self.key, self.agents - 1, block.lanes)
            return
        for a in range(block.lanes):
            peers[a] = self.other_among(&self.members.agents[0], self.members.count, block.ids[a])

    cdef inline int32_t other_among(
        self, const uint32_t* group, Py_ssize_t size, uint32_t agent
    ) noexcept nogil:
        """It draws among all but the last, who takes the agent's own place."""
        if size < 2:
            return NO_PEER
        cdef uint32_t drawn = group[<Py_ssize_t>(uniform(self.key, agent) * (size - 1))]
        return group[size - 1] if drawn == agent else drawn


cdef inline void draw_others(
    int32_t* peers, const uint32_t* ids, Key key, int32_t last, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t a
    cdef int32_t drawn, instead = last if last else <int32_t>NO_PEER
    for a in range(in_tiles(lanes)):
        drawn = <int32_t>(uniform(key, ids[a]) * last)
        peers[a] = instead if drawn == <int32_t>ids[a] else drawn


@cython.final
cdef class PeersWithin(Peers):
    cdef Partition partition

    def __init__(self, Partition partition, Stream stream):
        self.partition, self.stream = partition, stream

    cdef void redraw(self, int64_t step) noexcept nogil:
        self.partition.refresh()
        Peers.redraw(self, step)

    cdef void write_peers(self, Block* block, int32_t* peers) noexcept nogil:
        cdef Py_ssize_t a
        cdef const uint32_t* start
        for a in range(block.lanes):
            start = self.partition.starts + self.partition.group_of[block.ids[a]]
            peers[a] = self.other_among(
                self.partition.order + start[0], start[1] - start[0], block.ids[a])


@cython.final
cdef class Neighbours(Peers):
    cdef const int64_t[::1] starts
    cdef const uint32_t[::1] neighbours

    def __init__(self, starts, neighbours, Stream stream):
        self.starts, self.neighbours, self.stream = starts, neighbours, stream

    cdef void write_peers(self, Block* block, int32_t* peers) noexcept nogil:
        cdef Py_ssize_t a
        cdef int64_t first, degree
        for a in range(block.lanes):
            first = self.starts[block.ids[a]]
            degree, peers[a] = self.starts[block.ids[a] + 1] - first, NO_PEER
            if degree:
                peers[a] = self.neighbours[
                    first + <int64_t>(uniform(self.key, block.ids[a]) * degree)]


@cython.final
cdef class WeightedNeighbours(Peers):
    """A neighbour with a chance in proportion to the weight of the edge that leads to it."""

    cdef const int64_t[::1] starts
    cdef const uint32_t[::1] neighbours
    cdef double[::1] bounds  # by edge, the sum of its agent's weights up to it

    def __init__(self, starts, neighbours, weights, Stream stream):
        cdef Py_ssize_t agent, edge
        self.starts, self.neighbours, self.stream = starts, neighbours, stream
        self.bounds = weights.copy()
        for agent in range(self.starts.shape[0] - 1):
            for edge in range(self.starts[agent] + 1, self.starts[agent + 1]):
                self.bounds[edge] += self.bounds[edge - 1]

    cdef void write_peers(self, Block* block, int32_t* peers) noexcept nogil:
        cdef Py_ssize_t a
        cdef int64_t low, high, middle
        cdef double drawn
        for a in range(block.lanes):
            low, high = self.starts[block.ids[a]], self.starts[block.ids[a] + 1] - 1
            peers[a] = NO_PEER
            if high < low:
                continue
            drawn = uniform(self.key, block.ids[a]) * self.bounds[high]
            while low < high:
                middle = (low + high) // 2
                if self.bounds[middle] < drawn:
                    low = middle + 1
                else:
                    high = middle
            peers[a] = self.neighbours[low]


@cython.final
cdef class NamedPeers(Peers):
    """The agent whose position stands in an attribute. -1 and NaN name nobody."""

    cdef Attribute attribute
    cdef Failure failure
    cdef list memory

    def __init__(self, attribute, Failure failure):
        self.memory, self.agents, self.failure = [], len(attribute), failure
        self.attribute = attribute_of(self.memory, attribute)

    cdef void write_peers(self, Block* block, int32_t* peers) noexcept nogil:
        cdef Py_ssize_t a
        cdef double named
        for a in range(block.lanes):
            named, peers[a] = value_at(self.attribute, block.ids[a]), NO_PEER
            if 0 <= named < self.agents and named == floor(named):
                peers[a] = <int32_t>named
            elif named != NO_PEER and named == named:
                self.failure.note(
                    block.walk, block.walk.step, block.ids[a], -1, BAD_ATTRIBUTE, 0, named)
