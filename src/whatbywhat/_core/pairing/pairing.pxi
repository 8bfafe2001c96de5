# Who meets whom. Pair k is position k of the FIRST side and of the SECOND; the rest are ALONE.

cdef enum Side:
    FIRST, SECOND, ALONE

cdef enum:
    SHUFFLE_LIMIT = 2048  # up to here a shuffle is cheap, and a keyed permutation least uniform
    FEWEST_SHARED_AGENTS = 1 << 14  # threads would fight over fewer pairs' attributes' cache lines


cdef class Pairing:
    """No pairs: every agent alone, in order."""

    cdef Py_ssize_t pairs, singles
    cdef bint in_order  # the singles are consecutive agents
    cdef const Permutation* permutation  # from positions to agents, if it is one; else NULL

    def __init__(self, Py_ssize_t agents):
        self.singles, self.in_order = agents, True

    cdef int use_pool(self, Pool pool) except -1:
        """Give it the threads that `redraw` may work on."""
        return 0

    cdef void resize(self, Py_ssize_t agents) noexcept nogil:
        """Take up the new size of a group that changes. A network's pairing cannot."""
        self.singles = agents

    cdef void redraw(self, int64_t step) noexcept nogil:
        """Take up the matching of this step."""
        pass

    cdef bint can_draw_ahead(self) noexcept nogil:
        return False

    cdef void draw_ahead(self) noexcept nogil:
        """Work out the next matching, while another thread reads this one."""
        pass

    cdef void write_ids(
        self, Side side, Py_ssize_t start, Py_ssize_t count, uint32_t* ids
    ) noexcept nogil:
        """Write the agents at `count` positions."""
        count_from(start, ids, count)

    cdef void write_pairs(self, Py_ssize_t start, Py_ssize_t count, uint32_t* ids) noexcept nogil:
        """Write the first partners, and from the next whole tile on the second."""
        self.write_ids(FIRST, start, count, ids)
        self.write_ids(SECOND, start, count, ids + round_up_to_tile(count))


cdef class ListedPairing(Pairing):
    """Pairs that stand side by side in an array, followed by the singles."""

    cdef const uint32_t[::1] array
    cdef uint32_t* order

    def __init__(self, const uint32_t[::1] order):
        self.array, self.order = order, <uint32_t*>&order[0]
        self.pairs, self.singles = divmod(order.shape[0], 2)

    cdef void write_ids(
        self, Side side, Py_ssize_t start, Py_ssize_t count, uint32_t* ids
    ) noexcept nogil:
        cdef Py_ssize_t a
        cdef const uint32_t* order = self.order
        cdef uint64_t pair
        if side == ALONE:
            memcpy(ids, order + 2 * self.pairs + start, count * sizeof(uint32_t))
        else:
            # As one 64-bit number, a pair needs no shuffling between vectors. Little-endian.
            for a in range(count):
                memcpy(&pair, order + 2 * (start + a), 8)
                ids[a] = pair >> 32 * <int>side


cdef inline void shuffle_into_pairs(uint32_t* order, Py_ssize_t agents, Key key) noexcept nogil:
    """Draw a uniform matching: each agent in turn picks a partner among those still free."""
    cdef uint32_t[SHUFFLE_LIMIT] draws
    cdef Py_ssize_t k, other, pairs = agents // 2
    if agents % 2:
        other = draw_below(key, SHUFFLE_LIMIT, agents)
        order[agents - 1], order[other] = order[other], order[agents - 1]
    for k in range(round_up_to_tile(pairs)):
        draws[k] = draw(key, 0) >> 32
        key = skipped(key, 1)
    for k in range(pairs):  # it ends `draw_below`, as vectors would multiply more slowly
        other = 2 * k + 1 + (<uint64_t>draws[k] * (2 * (pairs - k) - 1) >> 32)
        order[2 * k + 1], order[other] = order[other], order[2 * k + 1]


cdef struct KeyedOrder:
    uint32_t* order    # as a ListedPairing has it
    Py_ssize_t agents  # 0 if it is not drawn
    Key key            # from which it is drawn


cdef void fill_order(KeyedOrder wanted) noexcept nogil:
    cdef uint32_t* order = wanted.order
    cdef uint32_t k, agents = wanted.agents, pairs = agents // 2
    if agents <= SHUFFLE_LIMIT:
        count_from(0, order, agents)
        shuffle_into_pairs(order, agents, wanted.key)
        return
    order[agents - 1] = agents - 1
    for k in range(pairs):
        order[0], order[1] = k, pairs + k
        order += 2
    permute(permutation(agents, wanted.key), wanted.order, agents)


@cython.final
cdef class RandomPairing(ListedPairing):
    """A few agents are shuffled. More get a permutation, which needs no memory, and which threads
    evaluate independently."""

    cdef Stream stream
    cdef Permutation grid
    cdef uint32_t[SHUFFLE_LIMIT + ID_SLACK] shuffled
    cdef int64_t step
    cdef bint is_every_step  # the last two matchings were for consecutive steps
    cdef KeyedOrder ahead    # the next step's
    cdef uint32_t* spare     # room for the one after that
    cdef Py_ssize_t room     # for so many agents in each of those
    cdef list memory

    def __init__(self, Py_ssize_t agents, Stream stream):
        self.stream, self.memory = stream, []
        self.resize(agents)

    cdef int use_pool(self, Pool pool) except -1:
        cdef Py_ssize_t agents = 2 * self.pairs + self.singles
        if pool.wanted and not self.room and agents < FEWEST_SHARED_AGENTS:
            self.ahead.order = <uint32_t*>allocate(self.memory, (agents + ID_SLACK) * 4)
            self.spare = <uint32_t*>allocate(self.memory, (agents + ID_SLACK) * 4)
            self.room = agents
        return 0

    cdef void resize(self, Py_ssize_t agents) noexcept nogil:
        self.pairs, self.singles = agents // 2, agents % 2
        self.permutation = &self.grid if agents > SHUFFLE_LIMIT else NULL

    cdef void redraw(self, int64_t step) noexcept nogil:
        cdef Py_ssize_t agents = 2 * self.pairs + self.singles
        cdef Key key = subkey(self.stream.key, step)
        self.is_every_step, self.step, self.order = step == self.step + 1, step, NULL
        if self.permutation != NULL:
            self.grid = permutation(agents, key)
        if self.ahead.agents == agents > 0 and is_same_key(self.ahead.key, key):
            self.order = self.ahead.order
            self.ahead, self.spare = KeyedOrder(self.spare, 0, key), self.order
        elif self.permutation == NULL:
            self.order = self.shuffled
            fill_order(KeyedOrder(self.order, agents, key))

    cdef bint can_draw_ahead(self) noexcept nogil:
        return self.is_every_step and 2 * self.pairs + self.singles <= self.room

    cdef void draw_ahead(self) noexcept nogil:
        cdef Key key = subkey(self.stream.key, self.step + 1)
        cdef KeyedOrder wanted = KeyedOrder(self.ahead.order, 2 * self.pairs + self.singles, key)
        fill_order(wanted)
        self.ahead = wanted

    cdef void write_ids(
        self, Side side, Py_ssize_t start, Py_ssize_t count, uint32_t* ids
    ) noexcept nogil:
        if self.order != NULL:
            ListedPairing.write_ids(self, side, start, count, ids)
        else:
            count_from(<Py_ssize_t>side * self.pairs + start, ids, count)
            permute(self.grid, ids, count)

    cdef void write_pairs(self, Py_ssize_t start, Py_ssize_t count, uint32_t* ids) noexcept nogil:
        cdef Py_ssize_t half = round_up_to_tile(count)
        if self.order != NULL:
            Pairing.write_pairs(self, start, count, ids)
        else:
            count_from(start, ids, count)
            count_from(self.pairs + start, ids + half, count)
            permute(self.grid, ids, half + count)
