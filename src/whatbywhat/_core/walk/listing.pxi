# Who is in each block of a chunk. Blocks of pairs come first, and then those of singles.
#
# A large population is too slow to reach at random. If its pairing is a permutation, that is run
# backwards over a stretch of agents to find the first partners among them, and then forwards for
# their partners. The matching is the same, and half of the records are read in address order.

cdef enum:
    SCANNED = 512  # agents whose positions are looked up at a time
    QUEUE_ROOM = MOST_LANES + SCANNED + ID_SLACK


cdef struct Cursor:
    # What is left of a chunk.
    Py_ssize_t pair, end_pair        # positions in the pairing
    Py_ssize_t single, end_single    # likewise
    Py_ssize_t agent, end_agent      # to be scanned for first partners, instead of `pair`
    Py_ssize_t head, queued          # the pairs below that are in no block yet: where, how many
    uint32_t[QUEUE_ROOM] firsts      # the first partners that were found
    uint32_t[QUEUE_ROOM] seconds     # and their partners


cdef inline void queue_pairs(Cursor* cursor, Pairing pairing) noexcept nogil:
    """A permutation's rounds wait for each other, so it is quicker for several blocks at once."""
    cursor.head, cursor.queued = 0, min(<Py_ssize_t>SCANNED, cursor.end_pair - cursor.pair)
    pairing.write_ids(FIRST, cursor.pair, cursor.queued, cursor.firsts)
    pairing.write_ids(SECOND, cursor.pair, cursor.queued, cursor.seconds)
    cursor.pair += cursor.queued


cdef inline Py_ssize_t take_queued_pairs(
    Cursor* cursor, Pairing pairing, Py_ssize_t most, uint32_t* ids
) noexcept nogil:
    cdef uint32_t[SCANNED + ID_SLACK] found
    cdef Py_ssize_t a, count, fresh
    cdef uint32_t pairs = pairing.pairs
    cdef uint32_t* seconds
    if cursor.queued < most:
        memmove(cursor.firsts, cursor.firsts + cursor.head, cursor.queued * sizeof(uint32_t))
        memmove(cursor.seconds, cursor.seconds + cursor.head, cursor.queued * sizeof(uint32_t))
        cursor.head = 0
    while cursor.queued < most and cursor.agent < cursor.end_agent:
        count = min(<Py_ssize_t>SCANNED, cursor.end_agent - cursor.agent)
        count_from(cursor.agent, found, count)
        unpermute(pairing.permutation[0], found, count)
        fresh = keep_below(found, count, pairs, cursor.agent, cursor.seconds + cursor.queued,
                           cursor.firsts + cursor.queued)
        seconds = cursor.seconds + cursor.queued
        for a in range(fresh):
            seconds[a] += pairs
        permute(pairing.permutation[0], seconds, fresh)
        cursor.queued += fresh
        cursor.agent += count
    count = min(most, cursor.queued)
    memcpy(ids, cursor.firsts + cursor.head, count * sizeof(uint32_t))
    memcpy(ids + round_up_to_tile(count), cursor.seconds + cursor.head, count * sizeof(uint32_t))
    cursor.head += count
    cursor.queued -= count
    return count


cdef bint list_next_block(
    Cursor* cursor, Pairing pairing, Py_ssize_t lanes, BlockAgents* agents
) noexcept nogil:
    """Return False if the chunk has no more."""
    cdef Py_ssize_t a, count = 0, half
    cdef uint32_t* ids = agents.ids
    cdef bint needs_queue = pairing.permutation != NULL and lanes <= MOST_LANES
    if needs_queue and not cursor.queued and cursor.pair < cursor.end_pair:
        queue_pairs(cursor, pairing)
    if cursor.queued or cursor.agent < cursor.end_agent:
        count = take_queued_pairs(cursor, pairing, lanes // 2, ids)
    elif cursor.pair < cursor.end_pair:
        count = min(lanes // 2, cursor.end_pair - cursor.pair)
        pairing.write_pairs(cursor.pair, count, ids)
        cursor.pair += count
    half = round_up_to_tile(count)
    if count == 0:
        count = min(lanes, cursor.end_single - cursor.single)
        if count <= 0:
            return False
        pairing.write_ids(ALONE, cursor.single, count, ids)
        cursor.single += count
    for a in range(count, round_up_to_tile(count)):
        ids[a] = ids[half + a] = ids[0]
    agents.count, agents.half, agents.lanes = count, half, half + round_up_to_tile(count)
    agents.consecutive = pairing.in_order
    return True


cdef inline void locate_records(BlockAgents* agents, State state, Py_ssize_t first) noexcept nogil:
    cdef Py_ssize_t a
    cdef uint32_t record_bytes = state.stride * sizeof(double)
    cdef const uint32_t* ids = agents.ids
    cdef char* data = <char*>(state.data + first)
    cdef double** records = agents.records
    for a in range(in_tiles(agents.lanes)):
        records[a] = <double*>(data + <uint64_t>ids[a] * record_bytes)
