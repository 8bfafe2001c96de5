# Takes a visitor over all agents: chunk by chunk on the pool, and block by block in a chunk.
#
# Blocks and chunks depend on the population's shape alone. Sums are kept by chunk and joined in
# index order, so the number of threads cannot change a bit.
#
# A visitor that treats each agent by itself need not have a walk of its own. It may wait, and then
# sees each block of the next walk first. Likewise a follower, which only reads, sees each block of
# an operation's last walk afterwards. economy/planner.py decides who may do either.

cdef enum:
    CHUNK_NUMBERS = 8192    # the least work worth handing to another thread
    MOST_CHUNKS = 512
    MOST_SUMS = 1 << 22     # over all chunks
    LIGHT_CHUNK_AGENTS = 1024  # likewise, for a walk that skips the records
    FEWEST_PREFETCHED_AGENTS = 1 << 18  # in long blocks; fewer agents' attributes are near enough
    SCANNED_NUMBERS = 1 << 19  # one this large is walked in address order: listing.pxi


cdef class Visitor:
    """Work on one block at a time. Several threads call `visit` at once."""

    # What its kernel needs of a walk.
    cdef Py_ssize_t work_rows    # how many rows it needs in `block.work`
    cdef Py_ssize_t long_rows    # and in a long block; 0 if it takes none
    cdef Py_ssize_t sum_count    # how many numbers it adds up in `block.sums`
    cdef bint read_only          # its blocks need not be stored back
    cdef bint skips_records      # they need not be loaded either, as it uses only attributes
    cdef bint is_serial          # it must see the blocks in their order, on one thread
    cdef readonly bint in_place  # pairs go to `visit_in_place`, and are not copied into a block
    cdef ColumnSpan columns      # the part of each record that it touches
    # What the plan says of it.
    cdef Py_ssize_t stage        # its number in the plan
    cdef bint waits              # its visits ride on the next walk
    cdef const char* finishes    # by stage, whether that one must stop waiting before this begins

    cdef void visit(self, Block* block) noexcept nogil:
        pass

    cdef void end_chunk(self, Block* block) noexcept nogil:
        """The walker calls this after a chunk's last visit."""
        pass

    cdef void end_waiting(self, Py_ssize_t chunks) noexcept nogil:
        """The walker calls this after the walk that it waited for, which had so many chunks."""
        pass

    cdef void visit_in_place(
        self, Block* block, BlockAgents* agents, Moments* moments
    ) noexcept nogil:
        """Work on a block of pairs, in their records. It adds them to `moments`, unless that is
        NULL."""
        pass


cdef struct Workspace:
    # What one thread owns.
    Block block             # the rows that it works on
    BlockAgents[2] listed   # who is in that block, and in the next
    double* discard_record  # where spare lanes are stored to
    Tally tally             # its counts
    Cursor cursor           # its place in its chunk
    double* moment_tiles    # its running sums for the chunk's moments


cdef void walk_chunk(void* walker, Py_ssize_t chunk, Py_ssize_t thread) noexcept nogil:
    (<Walker>walker).walk_chunk(chunk, (<Walker>walker).workspaces[thread])


cdef void walk_or_draw_ahead(void* walker, Py_ssize_t task, Py_ssize_t thread) noexcept nogil:
    """Two threads cannot share a walk over few pairs, but one can draw the next matching."""
    if task == 0:
        (<Walker>walker).walk_alone(thread)
    else:
        (<Pairing>(<Walker>walker).pairing).draw_ahead()


@cython.final
cdef class Walker:
    """Makes walks: it cuts the agents into blocks, loads them, and hands them to visitors on the
    pool's threads. It also remembers which sums over the records still hold."""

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
    cdef void** waiting           # the visitors that ride on the next walk, in their order
    cdef Py_ssize_t waiting_count
    # What the loop wants from the last walk of the operation under way.
    cdef bint wants_moments
    cdef void* wanted_follower
    cdef bint wants_sizes  # with the moments, which may spare a check of the units
    # By chunk and over the step, the sums by `Flow`, if a measure wants them.
    cdef double* chunk_flows
    cdef double* flows
    cdef int64_t* flow_units  # those that `flows` are in
    cdef bint sums_flows      # in this step
    # What plain Python has raised while an entry was written. The loop stops after that entry.
    cdef object postponed_error
    cdef bint must_stop
    # The walk under way.
    cdef Walk shared
    cdef void* follower
    cdef void* visitor
    cdef void* pairing
    cdef bint observes, loads, writes, scans, has_long_blocks
    cdef ColumnSpan columns  # that are loaded
    cdef Py_ssize_t pair_blocks, blocks, chunk_blocks, chunks, sum_pitch
    cdef double* sums
    # By chunk, from the last walk that observed.
    cdef Moments* moments
    cdef Py_ssize_t moment_chunks
    cdef bint has_observed  # they cover all agents, and no walk has changed any since
    cdef bint observed_in_order  # so they are what a walk of their own would give
    cdef void* has_followed  # likewise, the follower whose sums still hold
    cdef long may_be_unusual  # 0 if the last walk that observed found only usual sizes; atomic

    def __init__(
        self, State state, Py_ssize_t most_agents, Py_ssize_t threads, list visitors,
        bint has_full_hessian, Py_ssize_t utility_rows
    ):
        cdef Visitor visitor
        cdef Py_ssize_t k, work_rows = 0, long_rows = 0, sums = 0
        self.state, self.everyone, self.memory = state, Pairing(state.count), []
        self.waiting = <void**>allocate(self.memory, len(visitors) * sizeof(void*))
        self.no_op_visitor = Visitor()
        self.no_op_visitor.read_only = self.no_op_visitor.skips_records = True
        self.no_op_visitor.long_rows = 1
        # As many lanes as keep a block's rows in the cache.
        self.lanes = MOST_LANES if state.products <= 8 else 64 if state.products <= 64 else 32
        if state.products > (6 if has_full_hessian else 256):
            self.lanes = 16
        self.least_blocks = ceil_divide(CHUNK_NUMBERS, self.lanes * max(state.products, 2))
        cdef Py_ssize_t least = self.lanes * self.least_blocks
        for visitor in visitors:
            least = min(least, <Py_ssize_t>LIGHT_CHUNK_AGENTS) if visitor.skips_records else least
        self.chunk_room = min(<Py_ssize_t>MOST_CHUNKS, 2 + most_agents // least)
        # A last chunk that is partly filled gets a thread too, if it is long enough to repay that.
        self.threads = self.chunk_room - 2 + (most_agents % least >= LIGHT_CHUNK_AGENTS)
        self.threads = max(1, min(threads, self.threads))
        self.pool = Pool(self.threads)
        for visitor in visitors:
            work_rows = max(work_rows, visitor.work_rows)
            long_rows = max(long_rows, visitor.long_rows if most_agents > self.lanes else 0)
            sums = max(sums, round_up_to_tile(visitor.sum_count) * self.chunk_limit(visitor))
        work_rows = max(work_rows, ceil_divide(long_rows * LONG_PITCH, PITCH))
        self.sums = <double*>allocate(self.memory, sums * sizeof(double))
        self.moments = new_moments(self.memory, self.chunk_room, state.products)
        self.workspaces = <Workspace**>allocate(self.memory, self.threads * sizeof(Workspace*))
        for k in range(self.threads):
            self.workspaces[k] = self.new_workspace(work_rows + utility_rows)
            self.workspaces[k].block.utility_work = row(self.workspaces[k].block.work, work_rows)
            self.workspaces[k].block.thread = k
        self.shared.units, self.shared.agents = state.unit, most_agents

    cdef Workspace* new_workspace(self, Py_ssize_t work_rows) except NULL:
        cdef Workspace* workspace = <Workspace*>allocate(self.memory, sizeof(Workspace))
        cdef Block* block = &workspace.block
        cdef BlockAgents* agents
        cdef Py_ssize_t k, products = self.state.products, stride = self.state.stride
        block.walk, block.products, block.stride = &self.shared, products, stride
        block.n = <double*>allocate(
            self.memory, (stride + 2 * products + 1 + MOST_NARROW + work_rows) * PITCH * 8)
        block.nu = row(block.n, nu_column(products))
        block.p = row(block.n, price_column(0, products))
        block.live = row(block.n, stride)
        block.spare = row(block.live, 1)
        block.w = row(block.spare, MOST_NARROW)
        block.ces = row(block.w, products)
        block.work = row(block.ces, products)
        workspace.discard_record = <double*>allocate(self.memory, stride * sizeof(double))
        workspace.moment_tiles = <double*>allocate(self.memory, 3 * products * TILE * 8)
        for k in range(2):
            agents = &workspace.listed[k]
            agents.ids = <uint32_t*>allocate(self.memory, (LONG_LANES + ID_SLACK) * 4)
            agents.records = <double**>allocate(self.memory, (self.lanes + TILE) * sizeof(double*))
        return workspace

    cdef inline Py_ssize_t chunk_limit(self, Visitor visitor) noexcept nogil:
        """A visitor with many sums gets few chunks, to bound their memory."""
        return min(self.chunk_room, max(2, MOST_SUMS // max(1, visitor.sum_count)))

    cdef inline void let_wait(self, Visitor visitor) noexcept nogil:
        """The visitor must have no sums, and must not be waiting already."""
        self.waiting[self.waiting_count] = <void*>visitor
        self.waiting_count += 1
        if not visitor.read_only:
            self.forget_sums()

    cdef inline void forget_sums(self) noexcept nogil:
        """Note that the records have changed."""
        self.has_observed, self.has_followed = False, NULL

    cdef void finish_waiting(self, void* follower) noexcept nogil:
        """Give the waiting visitors a walk of their own, with a follower unless that is NULL."""
        if self.waiting_count:
            self.wants_moments, self.wanted_follower = False, follower
            self.walk(self.no_op_visitor, self.everyone, is_last=True)

    cdef inline void finish(self, const char* stages, void* follower) noexcept nogil:
        """Do that if any of these stages is waiting."""
        cdef Py_ssize_t k
        for k in range(self.waiting_count):
            if stages[(<Visitor>self.waiting[k]).stage]:
                self.finish_waiting(follower)
                return

    cdef inline int raise_if_failed(self) except -1 nogil:
        if self.shared.has_failed:
            self.shared.has_failed = 0
            with gil:
                raise Failed()
        return 0

    cdef void postpone(self, error) noexcept:
        if not self.must_stop:
            self.postponed_error, self.must_stop = error, True

    cdef int raise_postponed(self) except -1:
        error, self.postponed_error, self.must_stop = self.postponed_error, None, False
        if error is not None:
            raise error
        return 0

    cdef void observe(self) noexcept nogil:
        """Make sure that the moments are those of the agents as they stand."""
        if self.state.products and not self.has_observed:
            self.wants_moments = True
            self.walk(self.no_op_visitor, self.everyone, is_last=True)
            self.observed_in_order = True

    cdef bint knows_units_to_fit(self) noexcept nogil:
        """Say whether the last walk that observed has shown that no unit must change."""
        cdef Py_ssize_t k, chunk
        cdef double total
        if not self.has_observed or self.may_be_unusual:
            return False
        for k in range(self.state.products):
            total = 0
            for chunk in range(self.moment_chunks):
                total += self.moments[chunk].totals[k]
            if total < LEAST_USUAL_MEAN * self.state.count:
                return False
        return True

    cdef void follow(self, Visitor follower, Pairing among) noexcept nogil:
        """Make sure that its sums are those of these agents as they stand."""
        if self.has_followed != <void*>follower:
            self.walk(follower, among, is_last=False)

    cdef int sum_flows(self) except -1:
        """Add up the flows of goods in every measured step from now on."""
        cdef Py_ssize_t size = <Py_ssize_t>FLOW_KINDS * self.state.products * sizeof(double)
        self.chunk_flows = <double*>allocate(self.memory, self.chunk_room * (size + 8 * LINE))
        self.flows = <double*>allocate(self.memory, size)
        self.flow_units = <int64_t*>allocate(self.memory, self.state.products * sizeof(int64_t))
        return 0

    cdef inline double* flows_of(self, Py_ssize_t chunk) noexcept nogil:
        return self.chunk_flows + chunk * (<Py_ssize_t>FLOW_KINDS * self.state.products + LINE)

    cdef void start_step(self, int64_t step, bint measured) noexcept nogil:
        """Forget what the last step counted."""
        cdef Workspace* workspace
        cdef Py_ssize_t k, products = self.state.products
        self.shared.step, self.shared.number = step, 0
        # Or else an idle step's last digits would depend on the step before.
        self.has_observed &= self.observed_in_order
        self.sums_flows = measured and self.flows != NULL
        if self.sums_flows:
            memset(self.flows, 0, <Py_ssize_t>FLOW_KINDS * products * sizeof(double))
            memcpy(self.flow_units, self.state.unit, products * sizeof(int64_t))
        for k in range(self.threads):
            workspace = self.workspaces[k]
            workspace.block.tally = &workspace.tally if measured else NULL
            if measured:
                clear_tally(&workspace.tally)

    cdef void join_flows(self) noexcept nogil:
        """A Custom operation may change the units in the middle of a step."""
        cdef Py_ssize_t chunk, k, products = self.state.products
        cdef double total
        for k in range(<Py_ssize_t>FLOW_KINDS * products):
            total = 0
            for chunk in range(self.chunks):
                total += self.flows_of(chunk)[k]
            if k < <Py_ssize_t>DEAL_LOG_PRICES * products:
                total = shifted(
                    total, self.state.unit[k % products] - self.flow_units[k % products])
            self.flows[k] += total

    cdef Block* begin_serial_flows(self) noexcept nogil:
        """Return a block in which an operation that makes no walk can count its trades."""
        cdef Block* block = &self.workspaces[0].block
        self.chunks, block.flows = 1, self.flows_of(0) if self.sums_flows else NULL
        if self.sums_flows:
            memset(block.flows, 0, <Py_ssize_t>FLOW_KINDS * block.products * sizeof(double))
        return block

    cdef void walk(self, Visitor visitor, Pairing pairing, bint is_last) noexcept nogil:
        """Visit the pairing's agents. `is_last` says that the operation has no further walk."""
        cdef Py_ssize_t k, agents = 2 * pairing.pairs + pairing.singles, least = self.least_blocks
        cdef bint draws_ahead, sees_all = is_last and agents == self.state.count
        if visitor.skips_records and visitor is not self.no_op_visitor:
            sees_all = False  # the records' sums may still hold
        self.visitor, self.pairing = <void*>visitor, <void*>pairing
        self.loads, self.writes = not visitor.skips_records, not visitor.read_only
        self.has_long_blocks = visitor.long_rows > 0 and self.lanes == MOST_LANES < agents
        self.has_long_blocks &= pairing.in_order or (pairing.pairs > 0 and self.waiting_count == 0)
        for k in range(self.waiting_count):
            self.has_long_blocks &= (<Visitor>self.waiting[k]).long_rows > 0
            self.loads |= not (<Visitor>self.waiting[k]).skips_records
            self.writes |= not (<Visitor>self.waiting[k]).read_only
        self.observes = sees_all and self.wants_moments
        self.follower = self.wanted_follower if sees_all and not visitor.in_place else NULL
        self.loads |= self.observes or self.follower != NULL
        self.columns = self.columns_for(visitor, pairing)
        self.has_long_blocks &= not self.loads
        if self.writes:
            self.forget_sums()
        self.observed_in_order &= not self.observes
        self.has_observed |= self.observes
        self.has_followed = self.follower if self.follower != NULL else self.has_followed
        self.scans = pairing.permutation != NULL and SCANNED_NUMBERS < (
            agents // 4 if visitor.skips_records else agents * self.state.stride)
        self.has_long_blocks &= not self.scans
        self.sum_pitch = round_up_to_tile(visitor.sum_count)
        self.chunks = 1
        # What rides on a walk with sums depends on the recording, so it must not move the chunks.
        if visitor.skips_records and (visitor.sum_count or not self.loads):
            least = LIGHT_CHUNK_AGENTS // self.lanes
        if agents > least * self.lanes:
            self.cut_into_chunks(visitor, pairing, least)
        if self.observes:
            self.moment_chunks = self.chunks
            self.may_be_unusual = visitor.in_place or not self.wants_sizes
        if visitor.is_serial:
            self.walk_alone(0)
        elif pairing.pairs and not self.loads and agents < FEWEST_SHARED_AGENTS:
            draws_ahead = not self.pool.is_held_back and pairing.can_draw_ahead()
            self.pool.run(walk_or_draw_ahead, <void*>self, 1 + draws_ahead)
        else:
            self.pool.run(walk_chunk, <void*>self, self.chunks)
        for k in range(self.waiting_count):
            (<Visitor>self.waiting[k]).end_waiting(self.chunks)
        self.waiting_count = 0
        self.shared.number += 1
        if self.sums_flows and self.writes:
            self.join_flows()

    cdef void walk_alone(self, Py_ssize_t thread) noexcept nogil:
        cdef Py_ssize_t chunk
        for chunk in range(self.chunks):
            self.walk_chunk(chunk, self.workspaces[thread])

    cdef inline ColumnSpan columns_for(self, Visitor visitor, Pairing pairing) noexcept nogil:
        """Return the span that it, the waiting visitors and the follower touch."""
        cdef ColumnSpan own, span = ColumnSpan(self.state.stride, 0)
        cdef Py_ssize_t k
        cdef void* one
        if self.observes:
            return ColumnSpan(0, 0)
        for k in range(self.waiting_count + 2):
            one = (self.waiting[k] if k < self.waiting_count
                   else <void*>visitor if k == self.waiting_count else self.follower)
            if one != NULL and not (<Visitor>one).skips_records:
                own = (<Visitor>one).columns
                if own.end == 0:
                    return own
                span.first = min(span.first, own.first & -4)  # transposes need that alignment
                span.end = max(span.end, (own.end + 1) & -2)
        if span.end == 0 or pairing.pairs and span.end - span.first > LINE:
            return ColumnSpan(0, 0)  # only whole records are prefetched
        return span

    cdef void cut_into_chunks(
        self, Visitor visitor, Pairing pairing, Py_ssize_t least
    ) noexcept nogil:
        """Chunks are longer where there are plenty, as a chunk's first block is not prefetched."""
        self.pair_blocks = ceil_divide(2 * pairing.pairs, self.lanes)
        self.blocks = self.pair_blocks + ceil_divide(pairing.singles, self.lanes)
        self.chunk_blocks = max(
            least, min(4 * self.least_blocks, self.blocks // 64),
            ceil_divide(self.blocks, self.chunk_limit(visitor)))
        self.chunks = ceil_divide(self.blocks, self.chunk_blocks)

    cdef inline void start_chunk(self, Py_ssize_t chunk, Cursor* cursor) noexcept nogil:
        cdef Py_ssize_t first = chunk * self.chunk_blocks, end = first + self.chunk_blocks
        cdef Py_ssize_t pairs = (<Pairing>self.pairing).pairs
        cdef Py_ssize_t singles = (<Pairing>self.pairing).singles, agents = 2 * pairs + singles
        cursor.pair, cursor.end_pair, cursor.single, cursor.end_single = 0, pairs, 0, singles
        cursor.agent = cursor.end_agent = cursor.head = cursor.queued = 0
        if self.chunks == 1:
            return
        cursor.single = max(0, first - self.pair_blocks) * self.lanes
        cursor.end_single = min(singles, (end - self.pair_blocks) * self.lanes)
        if self.scans:
            cursor.end_pair = 0
            cursor.agent = chunk * agents // self.chunks
            cursor.end_agent = (chunk + 1) * agents // self.chunks
        else:
            cursor.pair = first * self.lanes // 2
            cursor.end_pair = min(pairs, end * self.lanes // 2)

    cdef double total(self, Py_ssize_t slot) noexcept nogil:
        """Return one of the last visitor's sums."""
        cdef double result = 0
        cdef Py_ssize_t chunk
        for chunk in range(self.chunks):
            result += self.sums[chunk * self.sum_pitch + slot]
        return result

    cdef inline bint list_block(self, Workspace* workspace, BlockAgents* agents) noexcept nogil:
        if not list_next_block(&workspace.cursor, <Pairing>self.pairing, self.lanes, agents):
            return False
        if self.loads:
            locate_records(agents, self.state, self.columns.first)
        return True

    cdef void walk_chunk(self, Py_ssize_t chunk, Workspace* workspace) noexcept nogil:
        cdef Block* block = &workspace.block
        cdef BlockAgents* agents = &workspace.listed[0]
        cdef Moments* moments = &self.moments[chunk]
        cdef bint prefetching = self.loads and self.state.count * block.stride > CACHED_NUMBERS
        cdef bint more
        cdef Py_ssize_t k
        prefetching &= self.columns.end == 0 or block.products <= LINE
        block.columns = self.columns
        block.chunk, block.sums = chunk, self.sums + chunk * self.sum_pitch
        block.flows = self.flows_of(chunk) if self.sums_flows and self.writes else NULL
        if block.flows != NULL:
            memset(block.flows, 0, <Py_ssize_t>FLOW_KINDS * block.products * sizeof(double))
        if self.sum_pitch:
            memset(block.sums, 0, self.sum_pitch * sizeof(double))
        if self.observes:
            clear_moments(moments, block.products)
        block.ahead = &workspace.listed[1]
        self.start_chunk(chunk, &workspace.cursor)
        block.pitch = PITCH
        if self.has_long_blocks and (<Pairing>self.pairing).in_order:
            self.visit_long_blocks(workspace)
        elif self.has_long_blocks:
            self.visit_long_pairs(workspace)
        more = not self.has_long_blocks and self.list_block(workspace, agents)
        while more:
            more = block.has_ahead = self.list_block(workspace, block.ahead)
            block.ahead_lane, block.ahead_column = 0, 0 if more and prefetching else block.stride
            if agents.half and (<Visitor>self.visitor).in_place:
                (<Visitor>self.visitor).visit_in_place(
                    block, agents, moments if self.observes else NULL)
            else:
                self.visit_block(workspace, agents, moments)
            agents, block.ahead = block.ahead, agents
        for k in range(self.waiting_count):
            (<Visitor>self.waiting[k]).end_chunk(block)
        (<Visitor>self.visitor).end_chunk(block)
        if self.follower != NULL:
            (<Visitor>self.follower).end_chunk(block)
        if self.observes:
            fold_tiles(moments, workspace.moment_tiles, block.products)

    cdef inline void visit_long_blocks(self, Workspace* workspace) noexcept nogil:
        cdef Block* block = &workspace.block
        cdef Py_ssize_t k, first = workspace.cursor.single
        block.ids, block.consecutive, block.pitch = workspace.listed[0].ids, True, LONG_PITCH
        block.half, block.has_ahead, block.ahead_column = 0, False, block.stride
        while first < workspace.cursor.end_single:
            block.count = min(<Py_ssize_t>LONG_LANES, workspace.cursor.end_single - first)
            block.lanes = round_up_to_tile(block.count)
            for k in range(LONG_LANES // MOST_LANES):
                block.ids[k * MOST_LANES] = first + k * MOST_LANES
            for k in range(self.waiting_count):
                (<Visitor>self.waiting[k]).visit(block)
            (<Visitor>self.visitor).visit(block)
            first += block.count
        block.count = 0  # so that the next block's `live` is filled anew

    cdef inline void visit_long_pairs(self, Workspace* workspace) noexcept nogil:
        """Many pairs are listed at once, but only so many visited as stay in the nearest cache."""
        cdef Block* block = &workspace.block
        cdef BlockAgents* agents = &workspace.listed[0]
        cdef Py_ssize_t first
        cdef bint prefetching = 2 * (<Pairing>self.pairing).pairs > FEWEST_PREFETCHED_AGENTS
        block.consecutive, block.has_ahead, block.ahead_column = False, False, block.stride
        while list_next_block(&workspace.cursor, <Pairing>self.pairing, LONG_LANES, agents):
            first = 0
            while first < agents.count:
                block.ids, block.half = agents.ids + first, agents.half
                block.count = min(<Py_ssize_t>MOST_LANES, agents.count - first)
                block.lanes = block.half + round_up_to_tile(block.count)
                first += block.count
                block.foreseen = prefetching and first + block.count <= agents.count
                (<Visitor>self.visitor).visit(block)
        block.count = 0

    cdef inline void visit_block(
        self, Workspace* workspace, BlockAgents* agents, Moments* moments
    ) noexcept nogil:
        cdef Block* block = &workspace.block
        cdef Py_ssize_t k
        take_up(block, agents)
        if self.loads:
            transpose(block, agents.records, inward=True)
        for k in range(self.waiting_count):
            (<Visitor>self.waiting[k]).visit(block)
        (<Visitor>self.visitor).visit(block)
        if self.follower != NULL:
            (<Visitor>self.follower).visit(block)
        if self.observes:
            add_moments(block, moments, workspace.moment_tiles)
            if self.wants_sizes and not has_usual_sizes(block.n, block.products, block.lanes):
                atomic_exchange(&self.may_be_unusual, 1)
        if self.writes:
            scatter(block, agents, workspace.discard_record)
        while block.ahead_column < block.stride:
            prefetch_next_block(block)
