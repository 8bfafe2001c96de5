# Takes a kernel over all agents: chunk by chunk on the pool, and block by block in a chunk.
#
# Blocks and chunks depend on the population's shape alone. Sums are kept by chunk and joined in
# index order, so the number of threads cannot change a bit.

cdef enum:
    CHUNK_NUMBERS = 8192    # the least work worth handing to another thread
    MOST_CHUNKS = 512
    MOST_SUMS = 1 << 22     # over all chunks
    CACHED_NUMBERS = 32768  # a population this small needs no prefetching


cdef struct Couple:
    # Two partners' records.
    double* one
    double* other


cdef inline Couple couple_at(Lineup* lineup, Py_ssize_t a) noexcept nogil:
    return Couple(lineup.records[a], lineup.records[lineup.half + a])


cdef class Visitor:
    """Work on one block at a time. Several threads call `visit` at once."""

    cdef Py_ssize_t work_rows, sum_count
    cdef bint in_place  # pairs go to `visit_pair`, and are not copied into a block

    cdef void visit(self, Block* block) noexcept nogil:
        pass

    cdef void visit_pair(self, Block* block, Couple couple, Couple ahead) noexcept nogil:
        """It leaves the two with the same prices. `ahead` is the next pair."""
        pass


cdef struct Desk:
    # What one thread owns.
    Block block
    Lineup[2] lineups
    double* nowhere
    double* tally


cdef void walk_chunk(void* walker, Py_ssize_t chunk, Py_ssize_t thread) noexcept nogil:
    (<Walker>walker).walk_chunk(chunk, (<Walker>walker).desks[thread])


@cython.final
cdef class Walker:
    cdef State state
    cdef Pool pool
    cdef Pairing everyone
    cdef list memory
    cdef Desk** desks
    cdef Py_ssize_t threads, lanes, least_blocks, chunk_room
    # The walk under way.
    cdef void* visitor
    cdef void* pairing
    cdef bint writes, observes
    cdef Py_ssize_t pair_blocks, blocks, chunk_blocks, chunks, sum_pitch
    cdef double* sums
    # The last walk that observed.
    cdef double* moments
    cdef Py_ssize_t moment_chunks, moment_pitch

    def __init__(self, State state, Py_ssize_t threads, list visitors, bint dense):
        cdef Visitor visitor
        cdef Py_ssize_t k, work_rows = 0, sums = 0
        self.state, self.everyone, self.memory = state, Pairing(state.count), []
        # As many lanes as keep a block's rows in the cache.
        self.lanes = MOST_LANES if state.products <= 8 else 64 if state.products <= 64 else 32
        if dense or state.products > 256:
            self.lanes = 16
        self.least_blocks = ceil_divide(CHUNK_NUMBERS, self.lanes * state.products)
        self.chunk_room = min(
            <Py_ssize_t>MOST_CHUNKS, 2 + state.count // (self.lanes * self.least_blocks))
        self.threads = max(1, min(threads, self.chunk_room - 2))
        self.pool = Pool(self.threads)
        for visitor in visitors:
            work_rows = max(work_rows, visitor.work_rows)
            sums = max(sums, padded(visitor.sum_count) * self.chunk_limit(visitor))
        self.sums = <double*>allocate(self.memory, sums * sizeof(double))
        self.moment_pitch = padded(<Py_ssize_t>MOMENTS * state.products)
        self.moments = <double*>allocate(
            self.memory, self.chunk_room * self.moment_pitch * sizeof(double))
        self.desks = <Desk**>allocate(self.memory, self.threads * sizeof(Desk*))
        for k in range(self.threads):
            self.desks[k] = self.new_desk(work_rows, dense)

    cdef Desk* new_desk(self, Py_ssize_t work_rows, bint dense) except NULL:
        cdef Desk* desk = <Desk*>allocate(self.memory, sizeof(Desk))
        cdef Block* block = &desk.block
        cdef Py_ssize_t k, products = self.state.products, stride = self.state.stride
        cdef Py_ssize_t bend_rows = products * products if dense else 0
        block.products, block.stride = products, stride
        block.n = <double*>allocate(
            self.memory,
            (stride + 2 * products + 3 + bend_rows + work_rows) * PITCH * sizeof(double))
        block.nu = block.p = row(block.n, products)
        block.live = row(block.n, stride)
        block.spare = row(block.live, 1)
        block.w = row(block.spare, 2)
        block.ces = row(block.w, products)
        block.bend = row(block.ces, products) if dense else NULL
        block.work = row(block.ces, products + bend_rows)
        desk.nowhere = <double*>allocate(self.memory, stride * sizeof(double))
        for k in range(2):
            desk.lineups[k].ids = <uint32_t*>allocate(self.memory, (self.lanes + NAME_SLACK) * 4)
            desk.lineups[k].records = <double**>allocate(self.memory, self.lanes * sizeof(double*))
        return desk

    cdef inline Py_ssize_t chunk_limit(self, Visitor visitor) noexcept nogil:
        return min(self.chunk_room, max(2, MOST_SUMS // max(1, visitor.sum_count)))

    cdef void walk(
        self, Visitor visitor, Pairing pairing, bint writes, bint observes
    ) noexcept nogil:
        """`writes` stores the blocks back; `observes` takes the moments after each visit."""
        self.visitor, self.pairing = <void*>visitor, <void*>pairing
        self.writes, self.observes = writes, observes
        self.pair_blocks = ceil_divide(2 * pairing.pairs, self.lanes)
        self.blocks = self.pair_blocks + ceil_divide(pairing.singles, self.lanes)
        self.chunk_blocks, self.chunks = self.blocks, 1
        if self.blocks > self.least_blocks:
            self.chunk_blocks = max(
                self.least_blocks, ceil_divide(self.blocks, self.chunk_limit(visitor)))
            self.chunks = ceil_divide(self.blocks, self.chunk_blocks)
        self.sum_pitch = padded(visitor.sum_count)
        if observes:
            self.moment_chunks = self.chunks
        self.pool.run(walk_chunk, <void*>self, self.chunks)

    cdef double total(self, Py_ssize_t slot) noexcept nogil:
        """One of the last visitor's sums."""
        cdef double result = 0
        cdef Py_ssize_t chunk
        for chunk in range(self.chunks):
            result += self.sums[chunk * self.sum_pitch + slot]
        return result

    cdef void walk_chunk(self, Py_ssize_t chunk, Desk* desk) noexcept nogil:
        cdef Block* block = &desk.block
        cdef Lineup* lineup = &desk.lineups[0]
        cdef double* moments = self.moments + chunk * self.moment_pitch
        cdef Py_ssize_t index, first = chunk * self.chunk_blocks
        cdef Py_ssize_t end = min(first + self.chunk_blocks, self.blocks)
        cdef bint prefetching = self.state.count * block.stride > CACHED_NUMBERS
        block.sums = self.sums + chunk * self.sum_pitch
        memset(block.sums, 0, self.sum_pitch * sizeof(double))
        if self.observes:
            memset(moments, 0, self.moment_pitch * sizeof(double))
        block.ahead = &desk.lineups[1]
        self.line_up(first, lineup)
        for index in range(first, end):
            block.ahead_lane, block.ahead_column = 0, block.stride
            if index + 1 < end:
                self.line_up(index + 1, block.ahead)
                if prefetching:
                    block.ahead_column = 0
            if lineup.half and (<Visitor>self.visitor).in_place:
                self.visit_in_place(block, lineup, moments)
            else:
                self.visit_block(desk, lineup, moments)
            lineup, block.ahead = block.ahead, lineup

    cdef inline void visit_block(self, Desk* desk, Lineup* lineup, double* moments) noexcept nogil:
        cdef Block* block = &desk.block
        fetch_ahead(block)
        gather(block, lineup)
        fetch_ahead(block)
        (<Visitor>self.visitor).visit(block)
        if self.observes:
            add_moments(block, moments)
        if self.writes:
            scatter(block, lineup, desk.nowhere)
        while block.ahead_column < block.stride:
            fetch_ahead(block)

    cdef void visit_in_place(self, Block* block, Lineup* lineup, double* moments) noexcept nogil:
        cdef Couple couple, ahead = couple_at(lineup, 0)
        cdef Py_ssize_t a
        for a in range(lineup.count):
            couple = ahead
            if a + 1 < lineup.count:
                ahead = couple_at(lineup, a + 1)
            elif block.ahead_column == 0:
                ahead = couple_at(block.ahead, 0)
            (<Visitor>self.visitor).visit_pair(block, couple, ahead)
            if self.observes:
                add_pair_moments(couple.one, couple.other, moments, block.products)

    cdef void line_up(self, Py_ssize_t index, Lineup* lineup) noexcept nogil:
        cdef Py_ssize_t a, start, count, half = 0, stride = self.state.stride
        cdef uint32_t* ids = lineup.ids
        cdef double* data = self.state.data
        cdef double** records = lineup.records
        if index < self.pair_blocks:
            start = index * (self.lanes // 2)
            count = min(self.lanes // 2, (<Pairing>self.pairing).pairs - start)
            half = padded(count)
            (<Pairing>self.pairing).name(FIRST, start, count, ids)
            (<Pairing>self.pairing).name(SECOND, start, count, ids + half)
        else:
            start = (index - self.pair_blocks) * self.lanes
            count = min(self.lanes, (<Pairing>self.pairing).singles - start)
            (<Pairing>self.pairing).name(ALONE, start, count, ids)
        for a in range(count, padded(count)):
            ids[a] = ids[half + a] = ids[0]
        lineup.count, lineup.half, lineup.lanes = count, half, half + padded(count)
        for a in range(whole(lineup.lanes)):
            records[a] = data + <uint64_t>ids[a] * <uint32_t>stride
