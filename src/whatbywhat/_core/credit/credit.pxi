# Loans within pairs. With A = sum (1 - beta) n and B = sum beta n over the two, their market
# clears at r = A / B. The first then borrows (1 - beta)(1 + r) n / r - n = n n' (beta' - beta) / A.

cdef enum:
    PATIENCE, BORROWED, INTEREST_RATE, LOAN_SIZE, CREDIT_ROWS

cdef enum:
    LENT_SUM, INTEREST_SUM, CREDIT_SUMS


cdef inline void lend(Row n, Row n2, Row work, Py_ssize_t half) noexcept nogil:
    """Spare lanes pair an agent with itself, so they lend nothing."""
    cdef Py_ssize_t a
    cdef double beta, beta2, now, borrowed
    for a in range(in_tiles(half)):
        beta, beta2 = work[PATIENCE * PITCH + a], work[PATIENCE * PITCH + half + a]
        now = fma(1 - beta, n[a], (1 - beta2) * n2[a])
        borrowed = n[a] * (n2[a] / now) * (beta2 - beta)
        work[INTEREST_RATE * PITCH + a] = now / fma(beta, n[a], beta2 * n2[a])
        work[BORROWED * PITCH + a], work[LOAN_SIZE * PITCH + a] = borrowed, fabs(borrowed)
        n[a] += borrowed
        n2[a] -= borrowed


@cython.final
cdef class Credit(Operation):
    cdef Loans loans
    cdef Parameter patience
    cdef Pairing pairing
    cdef double default_share  # of the step at hand
    cdef list memory

    def __init__(self, Loans loans, patience, Pairing pairing):
        self.loans, self.pairing, self.memory = loans, pairing, []
        self.patience, self.in_place = parameter(self.memory, patience), True
        self.work_rows, self.sum_count, self.max_bits_per_step = CREDIT_ROWS, CREDIT_SUMS, 8

    cdef int attach(self, Walker walker) except -1:
        self.loans.require_partners()
        return self.pairing.use_pool(walker.pool)

    cdef int apply(self, Walker walker, Step* step) except -1 nogil:
        walker.forget_sums()
        self.default_share = self.loans.settle_all(walker.pool)
        self.pairing.redraw(step.draws)
        walker.walk(self, self.pairing, is_last=False)  # it takes no moments
        self.loans.totals[0] = LoanTotals(step.number, walker.state.unit[self.loans.product],
                                          walker.total(LENT_SUM), walker.total(INTEREST_SUM))
        return 0

    cdef void visit_in_place(
        self, Block* block, BlockAgents* agents, Moments* moments
    ) noexcept nogil:
        """Only one number of each record is copied. A miss in the address cache stalls the core,
        so the next block's are spread over both copying loops."""
        cdef Py_ssize_t a, b, half = agents.half, product = self.loans.product
        cdef Py_ssize_t by_agent = not self.patience.shared
        cdef BlockAgents* ahead = block.ahead if block.ahead_column == 0 else agents
        cdef double** records = agents.records
        cdef const uint32_t* ids = agents.ids
        cdef const double* patience = self.patience.values
        cdef double* n = block.spare
        cdef double* work = block.work
        cdef double* borrowed = &self.loans.borrowed[0]
        cdef double* rates = &self.loans.rates[0]
        cdef uint32_t* partners = &self.loans.partners[0]
        for a in range(half):
            b = half + a
            prefetch(ahead.records[ahead.half + a] + product)
            n[a], work[PATIENCE * PITCH + a] = records[a][product], patience[by_agent * ids[a]]
            n[b], work[PATIENCE * PITCH + b] = records[b][product], patience[by_agent * ids[b]]
        for a in range(half // 2):
            prefetch(ahead.records[2 * a] + product)
            prefetch(ahead.records[2 * a + 1] + product)
            prefetch(borrowed + ahead.ids[2 * a])
            prefetch(rates + ahead.ids[2 * a])
            prefetch(partners + ahead.ids[2 * a])
            prefetch(patience + by_agent * ahead.ids[2 * a])
        lend(n, n + half, work, half)
        block.sums[LENT_SUM] += sum_of(row(work, LOAN_SIZE), half)
        block.sums[INTEREST_SUM] += dot(row(work, LOAN_SIZE), row(work, INTEREST_RATE), half)
        for a in range(agents.count):
            b = half + a
            prefetch(patience + by_agent * ahead.ids[ahead.half + a])
            records[a][product], records[b][product] = n[a], n[b]
            borrowed[ids[a]], partners[ids[a]] = work[BORROWED * PITCH + a], ids[b]
            rates[ids[a]] = work[INTEREST_RATE * PITCH + a]


@cython.final
cdef class CreditReport(Measure):
    """The columns that credit.py declares."""

    cdef Credit credit

    def __init__(self, Credit credit):
        self.credit = credit

    cdef void begin_step(self) noexcept nogil:
        self.credit.default_share = 0  # for a step in which nothing falls due

    cdef int write(self, Walker walker, const Tally* tally, double* out) except -1 nogil:
        cdef const LoanTotals* totals = self.credit.loans.totals
        out[0], out[1] = NAN, 0
        if totals.lent:
            out[0] = totals.interest / totals.lent
            out[1] = ((totals.lent + totals.interest) * self.credit.loans.to_stored()
                      / total_holding(walker, self.credit.loans.product))
        out[2] = self.credit.default_share
        return 0
