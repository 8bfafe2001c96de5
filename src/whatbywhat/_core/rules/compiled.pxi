# The user's function, which the package _compiler has made into a loop over a block's lanes.


cdef struct Needs:
    Py_ssize_t agents     # of its own kind
    Py_ssize_t work_rows  # as for a Visitor
    Py_ssize_t long_rows  # likewise
    bint reads_records    # holdings or prices
    ColumnSpan columns    # of the records, that it uses
    bint writes_records   # holdings or prices
    bint reads_mean       # of the holdings
    bint reads_ids        # of more lanes than the first
    bint recurses         # it has a helper that may call itself
    bint trades           # it calls world.trade
    Py_ssize_t results    # how many numbers it returns for an agent


cdef struct Copy:
    # A snapshot is taken when a function is prepared, so that it sees things as they were then.
    char* source  # its bytes
    char* target  # and where they go
    size_t size   # how many


# It returns 0 unless a lane failed. `half` is 0 for a function of one agent.
ctypedef int64_t (*BlockLoop)(
    const size_t* table, const double* world, double* n, double* p, const uint32_t* ids,
    const uint32_t* other_ids, double* work, int64_t pitch, int64_t count, int64_t half,
    int64_t consecutive, int64_t foreseen
) noexcept nogil


cdef struct Lanes:
    # The part of a block that one call of the loop works on.
    double* n                  # the rows of holdings
    double* p                  # and of prices
    const uint32_t* ids        # the agents
    const uint32_t* other_ids  # their partners or peers
    double* work               # the rows of `RuleRow`
    int64_t pitch              # from one of those to the next
    int64_t count              # of the agents, or of the pairs
    int64_t half               # the lane of the first pair's second partner, or 0
    int64_t consecutive        # whether the agents' positions follow each other
    int64_t foreseen           # as in Block


cdef inline double* rule_row(Lanes lanes, RuleRow which) noexcept nogil:
    return lanes.work + <Py_ssize_t>which * lanes.pitch


cdef inline void complete_ids(Lanes lanes) noexcept nogil:
    """A long block of consecutive agents comes with only some of its ids, as most functions need
    just the first."""
    if lanes.pitch == LONG_PITCH and lanes.consecutive:
        count_from(lanes.ids[0], <uint32_t*>lanes.ids, lanes.count)


@cython.final
cdef class Compiled:
    cdef BlockLoop loop
    cdef size_t[::1] table        # the addresses of its columns
    cdef double[::1] world
    cdef Needs needs
    cdef Attribute* attributes    # that it uses
    cdef Py_ssize_t attribute_count
    cdef Copy* copies
    cdef Py_ssize_t copy_count
    cdef public UnpackedGoods goods  # or None
    cdef MarketMaker market       # whose close it reads, or None
    cdef Failure failure
    cdef public object on_failure  # is called with the block, while that is as the failure left it
    cdef public object explainer   # if the loop notes no causes, gives the address of one that does
    cdef Stream stream
    cdef list memory
    # Plain Python, which stands in for the loop or checks it. `address` is 0 if there is no loop.
    cdef object before_loop, after_loop
    cdef bint only_measures       # so an error gives NaN, and does not stop the step
    cdef bint is_first_block      # since it was prepared
    cdef public object error      # the first that Python has raised, until somebody takes it

    def __init__(
        self, size_t address, table, world, Needs needs, list attributes, Failure failure,
        owners, Stream stream
    ):
        cdef Py_ssize_t k
        self.loop, self.table, self.world, self.needs = <BlockLoop>address, table, world, needs
        self.failure, self.stream, self.memory = failure, stream, [owners]
        self.attribute_count = len(attributes)
        self.attributes = <Attribute*>allocate(self.memory, len(attributes) * sizeof(Attribute))
        for k in range(len(attributes)):
            self.attributes[k] = attribute_of(self.memory, attributes[k])
        self.copies = <Copy*>allocate(self.memory, len(table) * sizeof(Copy))

    def read_from_snapshot(self, list slots, source) -> None:
        """Point these slots of its table into a copy of `source`, which `prepare` renews."""
        cdef char* original = attribute_of(self.memory, source.reshape(-1)).values
        cdef char* copy = <char*>allocate(self.memory, source.nbytes)
        self.copies[self.copy_count] = Copy(original, copy, source.nbytes)
        self.copy_count += 1
        for slot in slots:
            self.table[slot] = self.table[slot] - <size_t>original + <size_t>copy

    def watch(self, MarketMaker market) -> None:
        self.market = market

    def call_python(self, before_loop, after_loop, bint only_measures) -> None:
        """Have these called for each block. The walks must then run on one thread."""
        self.before_loop, self.after_loop = before_loop, after_loop
        self.only_measures = only_measures

    cdef int describe(self, Visitor visitor) except -1:
        """Give its needs to the visitor that runs it."""
        visitor.work_rows += self.needs.work_rows
        visitor.long_rows = self.needs.long_rows
        visitor.skips_records = not self.needs.reads_records
        visitor.read_only = not self.needs.writes_records
        return 0

    cdef inline double* numbers(self, WorldRow kind, Py_ssize_t products) noexcept nogil:
        return &self.world[0] + <Py_ssize_t>WORLD_ROWS + <Py_ssize_t>kind * products

    cdef inline int64_t step(self) noexcept nogil:
        return bits(self.world[<int>WORLD_STEP])

    cdef void prepare(self, State state, int64_t step, int64_t draws) noexcept nogil:
        """If it reads the mean, the caller has written that in stored units."""
        cdef Py_ssize_t k, products = state.products
        cdef Key key = subkey(self.stream.key, draws)
        self.is_first_block = True
        self.world[<int>WORLD_STEP] = from_bits(step)
        self.world[<int>WORLD_AGENTS] = from_bits(self.needs.agents)
        self.world[<int>WORLD_KEY_OFFSET] = from_bits(key.offset)
        self.world[<int>WORLD_KEY_TWIST] = from_bits(key.twist)
        for k in range(self.copy_count):
            memcpy(self.copies[k].target, self.copies[k].source, self.copies[k].size)
        if self.market is not None:
            self.world[<int>WORLD_CLOSING_PRICE] = shifted(
                self.market.ledger.close_mantissa, <int64_t>self.market.ledger.close_exponent)
        for k in range(products):
            self.numbers(TO_USER_HOLDING, products)[k] = shifted(1, state.unit[k])
            self.numbers(TO_STORED_HOLDING, products)[k] = shifted(1, -state.unit[k])
            self.numbers(TO_USER_PRICE, products)[k] = shifted(1, -state.rate_shift(0, k))
            self.numbers(TO_STORED_PRICE, products)[k] = shifted(1, state.rate_shift(0, k))
            self.numbers(MEAN_HOLDING, products)[k] *= shifted(1, state.unit[k])
        if self.goods is not None:
            self.goods.unpack(state, self.numbers(TO_USER_HOLDING, 0))

    cdef void check_users_units(self, Block* block) noexcept nogil:
        """The loop skips a holding that comes back unchanged, as 0 and infinity may."""
        cdef Py_ssize_t k, a
        cdef double factor, holding
        for k in range(self.needs.columns.first, self.needs.columns.end or block.products):
            factor = self.numbers(TO_USER_HOLDING, block.products)[k]
            for a in range(0 if 2.0 ** -300 < factor < 2.0 ** 300 else block.lanes):
                holding = row(block.n, k)[a] * factor
                if not 0 < holding < INFINITY:
                    self.failure.note(block.walk, self.step(), block.ids[a], -1, BAD_HOLDING, k,
                                      holding)

    cdef inline void prefetch_attributes(self, Block* block) noexcept nogil:
        """Prefetch the next block's attributes, if its agents come at random."""
        if block.has_ahead and not block.consecutive:
            self.prefetch_agents(block.ahead.ids, in_tiles(block.ahead.lanes))

    cdef inline void prefetch_agents(self, const uint32_t* ids, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t k, a
        cdef Attribute attribute
        for k in range(self.attribute_count if self.needs.agents >= CACHED_NUMBERS else 0):
            attribute = self.attributes[k]
            for a in range(count):
                prefetch(attribute.values + ids[a] * attribute.pitch)

    cdef void run(self, Block* block, bint paired) noexcept nogil:
        """Run the function over the block's pairs, or else over all of its agents."""
        if self.needs.writes_records:
            self.check_users_units(block)
        self.prefetch_attributes(block)
        self.run_from(block, 0, block.half if paired else 0, block.ids + block.half)
        if block.half and not paired:
            self.run_from(block, block.half, 0, block.ids)

    cdef inline void run_from(
        self, Block* block, Py_ssize_t first, Py_ssize_t half, const uint32_t* others
    ) noexcept nogil:
        """`others` are the partners, if the function has any."""
        prefetch_next_block(block)
        self.run_lanes(block.walk, Lanes(
            block.n + first, block.p + first, block.ids + first, others, block.work + first,
            block.pitch, block.count, half, block.consecutive, block.foreseen))
        prefetch_next_block(block)

    cdef inline void run_lanes(self, Walk* walk, Lanes lanes) noexcept nogil:
        if self.before_loop is not None:
            self.run_python(walk, lanes, False)
        if self.loop != NULL:
            self.run_loop(walk, lanes)
        if self.after_loop is not None:
            self.run_python(walk, lanes, True)

    cdef inline void run_loop(self, Walk* walk, Lanes lanes) noexcept nogil:
        if is_abandoning and walk.has_failed:
            self.leave_nothing(lanes, 0)
            return
        if self.needs.recurses:
            start_recursion()
        if self.needs.reads_ids:
            complete_ids(lanes)
        if self.call_loop(self.loop, lanes):
            complete_ids(lanes)
            if self.explainer is not None:
                self.explain_failures(lanes)
            self.note_failures(walk, lanes)

    cdef inline int64_t call_loop(self, BlockLoop loop, Lanes lanes) noexcept nogil:
        return loop(&self.table[0], &self.world[0], lanes.n, lanes.p, lanes.ids, lanes.other_ids,
                    lanes.work, lanes.pitch, lanes.count, lanes.half, lanes.consecutive,
                    lanes.foreseen)

    cdef void explain_failures(self, Lanes lanes) noexcept with gil:
        """The lanes that failed have kept their numbers, so they fail again. The others sit out.
        If that loop cannot be made, they are noted as having raised something unknown."""
        cdef int64_t* faults = <int64_t*>rule_row(lanes, FAULT_ROW)
        cdef int64_t* flags = <int64_t*>rule_row(lanes, VALUE_ROW)
        cdef size_t address
        cdef Py_ssize_t a
        for a in range(lanes.count):
            faults[a] = RAISED if flags[a] else 0
        memset(flags, 0, lanes.count * sizeof(double))
        try:
            address = self.explainer()
        except BaseException as error:
            interruptions[thread_id()] = error
            return
        for a in range(lanes.count):
            faults[a] = not faults[a]
        if not self.call_loop(<BlockLoop>address, lanes):
            faults[0], rule_row(lanes, VALUE_ROW)[0] = RAISED, 0

    cdef object call_with(self, function, Lanes lanes):
        return function(
            <size_t>lanes.n, <size_t>lanes.p, <size_t>lanes.ids, <size_t>lanes.other_ids,
            <size_t>lanes.work, lanes.count, lanes.half, self.is_first_block)

    cdef void run_python(self, Walk* walk, Lanes lanes, bint is_after) noexcept with gil:
        """After an error it calls nothing more."""
        try:
            if self.error is None and is_after:
                self.after_loop()
            elif self.error is None:
                self.call_with(self.before_loop, lanes)
        except BaseException as error:
            self.error = error
        self.is_first_block = False
        if self.error is not None:
            walk.has_failed |= not self.only_measures
            self.leave_nothing(lanes, NAN if self.only_measures else 0)

    cdef void leave_nothing(self, Lanes lanes, double result) noexcept nogil:
        """Give lanes for which the function has not run no trades, and this result."""
        cdef Py_ssize_t a
        for a in range(lanes.count):
            rule_row(lanes, TRADE_COUNT_ROW)[a] = 0
        for a in range(lanes.count * self.needs.results):
            rule_row(lanes, RULE_ROWS)[a] = result

    cdef void note_failures(self, Walk* walk, Lanes lanes) noexcept nogil:
        cdef Py_ssize_t a
        cdef int64_t code, agent, partner
        cdef bint is_reported = False
        for a in range(lanes.count):
            code, agent, partner = bits(rule_row(lanes, FAULT_ROW)[a]), lanes.ids[a], -1
            if lanes.half:
                partner = lanes.other_ids[a]
            if code & 256:
                agent, partner = partner, agent
            if code:
                is_reported |= self.failure.note(walk, self.step(), agent, partner, code & 255,
                                                 code >> 9, rule_row(lanes, VALUE_ROW)[a])
        if is_reported:
            with gil:
                self.call_with(self.on_failure, lanes)
