# Takes a visitor over all agents: chunk by chunk on the pool, and block by block in a chunk.
#
# Blocks and chunks depend on the population's shape alone. Sums are kept by chunk and joined in
# index order, so the number of threads cannot change a bit.

cdef enum:
    CHUNK_NUMBERS = 8192    # the least work worth handing to another thread
    MOST_CHUNKS = 512
    MOST_SUMS = 1 << 22     # over all chunks
    CACHED_NUMBERS = 32768  # a population this small needs no prefetching


cdef struct RecordPair:
    double* one    # the first partner's record
    double* other  # the second's


cdef inline RecordPair pair_at(BlockAgents* agents, Py_ssize_t a) noexcept nogil:
    return RecordPair(agents.records[a], agents.records[agents.half + a])


cdef class Visitor:
    """Work on one block at a time. Several threads call `visit` at once."""

    cdef Py_ssize_t work_rows  # how many rows it needs in `block.work`
    cdef Py_ssize_t sum_count  # how many numbers it adds up in `block.sums`
    cdef bint read_only        # its blocks need not be stored back
    cdef bint in_place         # pairs go to `visit_pair`, and are not copied into a block

    cdef void visit(self, Block* block) noexcept nogil:
        pass

    cdef void visit_pair(self, Block* block, RecordPair pair, RecordPair ahead) noexcept nogil:
        """It leaves the two with the same prices. `ahead` is the next pair."""
        pass


cdef struct Workspace:
    # What one thread owns.
    Block block             # the rows that it works on
    BlockAgents[2] listed   # who is in that block, and in the next
    double* discard_record  # where spare lanes are stored to
    Tally tally             # its counts


cdef void walk_chunk(void* walker, Py_ssize_t chunk, Py_ssize_t thread) noexcept nogil:
    (<Walker>walker).walk_chunk(chunk, (<Walker>walker).workspaces[thread])


@cython.final
cdef class Walker:
    cdef State state
    cdef Pool pool
    cdef Pairing everyone  # all agents, alone and in order
    cdef Visitor no_op_visitor
    cdef list memory
    cdef Workspace** workspaces
    cdef Py_ssize_t threads
    cdef Py_ssize_t lanes         # in a full block
    cdef Py_ssize_t least_blocks  # in a chunk
    cdef Py_ssize_t chunk_room    # the most chunks in a walk
    # The walk under way.
    cdef void* visitor
    cdef void* pairing
    cdef bint observes
    cdef Py_ssize_t pair_blocks, blocks, chunk_blocks, chunks, sum_pitch
    cdef double* sums
    # By chunk, from the last walk that observed.
    cdef Moments* moments
    cdef Py_ssize_t moment_chunks
    cdef bint has_observed  # they cover all agents, and no walk has changed any since

    def __init__(self, State state, Py_ssize_t threads, list visitors, bint has_full_hessian):
        cdef Visitor visitor
        cdef Py_ssize_t k, work_rows = 0, sums = 0
        self.state, self.everyone, self.memory = state, Pairing(state.count), []
        self.no_op_visitor = Visitor()
        self.no_op_visitor.read_only = True
        # As many lanes as keep a block's rows in the cache.
        self.lanes = MOST_LANES if state.products <= 8 else 64 if state.products <= 64 else 32
        if has_full_hessian or state.products > 256:
            self.lanes = 16
        self.least_blocks = ceil_divide(CHUNK_NUMBERS, self.lanes * state.products)
        self.chunk_room = min(
            <Py_ssize_t>MOST_CHUNKS, 2 + state.count // (self.lanes * self.least_blocks))
        self.threads = max(1, min(threads, self.chunk_room - 2))
        self.pool = Pool(self.threads)
        for visitor in visitors:
            work_rows = max(work_rows, visitor.work_rows)
            sums = max(sums, round_up_to_tile(visitor.sum_count) * self.chunk_limit(visitor))
        self.sums = <double*>allocate(self.memory, sums * sizeof(double))
        self.moments = new_moments(self.memory, self.chunk_room, state.products)
        self.workspaces = <Workspace**>allocate(self.memory, self.threads * sizeof(Workspace*))
        for k in range(self.threads):
            self.workspaces[k] = self.new_workspace(work_rows, has_full_hessian)

    cdef Workspace* new_workspace(self, Py_ssize_t work_rows, bint has_full_hessian) except NULL:
        cdef Workspace* workspace = <Workspace*>allocate(self.memory, sizeof(Workspace))
        cdef Block* block = &workspace.block
        cdef BlockAgents* agents
        cdef Py_ssize_t k, products = self.state.products, stride = self.state.stride
        cdef Py_ssize_t hessian_rows = products * products if has_full_hessian else 0
        block.products, block.stride = products, stride
        block.n = <double*>allocate(
            self.memory,
            (stride + 2 * products + 3 + hessian_rows + work_rows) * PITCH * sizeof(double))
        block.nu = row(block.n, nu_column(products))
        block.p = row(block.n, price_column(0, products))
        block.live = row(block.n, stride)
        block.spare = row(block.live, 1)
        block.w = row(block.spare, 2)
        block.ces = row(block.w, products)
        block.hessian = row(block.ces, products) if has_full_hessian else NULL
        block.work = row(block.ces, products + hessian_rows)
        workspace.discard_record = <double*>allocate(self.memory, stride * sizeof(double))
        for k in range(2):
            agents = &workspace.listed[k]
            agents.ids = <uint32_t*>allocate(self.memory, (self.lanes + ID_SLACK) * 4)
            agents.records = <double**>allocate(self.memory, self.lanes * sizeof(double*))
        return workspace

    cdef inline Py_ssize_t chunk_limit(self, Visitor visitor) noexcept nogil:
        """A visitor with many sums gets few chunks, to bound their memory."""
        return min(self.chunk_room, max(2, MOST_SUMS // max(1, visitor.sum_count)))

    cdef void walk(self, Visitor visitor, Pairing pairing, bint observe) noexcept nogil:
        """Visit the pairing's agents. With `observe`, take their moments after each visit."""
        self.visitor, self.pairing = <void*>visitor, <void*>pairing
        self.observes = observe and 2 * pairing.pairs + pairing.singles == self.state.count
        self.has_observed = self.observes or (self.has_observed and visitor.read_only)
        self.pair_blocks = ceil_divide(2 * pairing.pairs, self.lanes)
        self.blocks = self.pair_blocks + ceil_divide(pairing.singles, self.lanes)
        self.chunk_blocks, self.chunks = self.blocks, 1
        if self.blocks > self.least_blocks:
            self.chunk_blocks = max(
                self.least_blocks, ceil_divide(self.blocks, self.chunk_limit(visitor)))
            self.chunks = ceil_divide(self.blocks, self.chunk_blocks)
        self.sum_pitch = round_up_to_tile(visitor.sum_count)
        if self.observes:
            self.moment_chunks = self.chunks
        self.pool.run(walk_chunk, <void*>self, self.chunks)

    cdef void observe(self) noexcept nogil:
        """Make sure that the moments are those of the agents as they stand."""
        if not self.has_observed:
            self.walk(self.no_op_visitor, self.everyone, observe=True)

    cdef double total(self, Py_ssize_t slot) noexcept nogil:
        """One of the last visitor's sums."""
        cdef double result = 0
        cdef Py_ssize_t chunk
        for chunk in range(self.chunks):
            result += self.sums[chunk * self.sum_pitch + slot]
        return result

    cdef void walk_chunk(self, Py_ssize_t chunk, Workspace* workspace) noexcept nogil:
        cdef Block* block = &workspace.block
        cdef BlockAgents* agents = &workspace.listed[0]
        cdef Moments* moments = &self.moments[chunk]
        cdef Py_ssize_t index, first = chunk * self.chunk_blocks
        cdef Py_ssize_t end = min(first + self.chunk_blocks, self.blocks)
        cdef bint prefetching = self.state.count * block.stride > CACHED_NUMBERS
        block.sums = self.sums + chunk * self.sum_pitch
        memset(block.sums, 0, self.sum_pitch * sizeof(double))
        if self.observes:
            clear_moments(moments, block.products)
        block.ahead = &workspace.listed[1]
        self.list_agents(first, agents)
        for index in range(first, end):
            block.ahead_lane, block.ahead_column = 0, block.stride
            if index + 1 < end:
                self.list_agents(index + 1, block.ahead)
                if prefetching:
                    block.ahead_column = 0
            if agents.half and (<Visitor>self.visitor).in_place:
                self.visit_in_place(block, agents, moments)
            else:
                self.visit_block(workspace, agents, moments)
            agents, block.ahead = block.ahead, agents

    cdef inline void visit_block(
        self, Workspace* workspace, BlockAgents* agents, Moments* moments
    ) noexcept nogil:
        cdef Block* block = &workspace.block
        prefetch_next_block(block)
        gather(block, agents)
        prefetch_next_block(block)
        (<Visitor>self.visitor).visit(block)
        if self.observes:
            add_moments(block, moments)
        if not (<Visitor>self.visitor).read_only:
            scatter(block, agents, workspace.discard_record)
        while block.ahead_column < block.stride:
            prefetch_next_block(block)

    cdef void visit_in_place(
        self, Block* block, BlockAgents* agents, Moments* moments
    ) noexcept nogil:
        cdef RecordPair pair, ahead = pair_at(agents, 0)
        cdef Py_ssize_t a
        for a in range(agents.count):
            pair = ahead
            if a + 1 < agents.count:
                ahead = pair_at(agents, a + 1)
            elif block.ahead_column == 0:
                ahead = pair_at(block.ahead, 0)
            (<Visitor>self.visitor).visit_pair(block, pair, ahead)
            if self.observes:
                add_pair_moments(pair.one, pair.other, moments, block.products)

    cdef void list_agents(self, Py_ssize_t index, BlockAgents* agents) noexcept nogil:
        """Find out who is in the walk's block `index`. Blocks of pairs come first."""
        cdef Py_ssize_t a, start, count, half = 0, stride = self.state.stride
        cdef uint32_t* ids = agents.ids
        cdef double* data = self.state.data
        cdef double** records = agents.records
        if index < self.pair_blocks:
            start = index * (self.lanes // 2)
            count = min(self.lanes // 2, (<Pairing>self.pairing).pairs - start)
            half = round_up_to_tile(count)
            (<Pairing>self.pairing).write_ids(FIRST, start, count, ids)
            (<Pairing>self.pairing).write_ids(SECOND, start, count, ids + half)
        else:
            start = (index - self.pair_blocks) * self.lanes
            count = min(self.lanes, (<Pairing>self.pairing).singles - start)
            (<Pairing>self.pairing).write_ids(ALONE, start, count, ids)
        for a in range(count, round_up_to_tile(count)):
            ids[a] = ids[half + a] = ids[0]
        agents.count, agents.half, agents.lanes = count, half, half + round_up_to_tile(count)
        agents.consecutive = (<Pairing>self.pairing).in_order
        for a in range(in_tiles(agents.lanes)):
            records[a] = data + <uint64_t>ids[a] * <uint32_t>stride
