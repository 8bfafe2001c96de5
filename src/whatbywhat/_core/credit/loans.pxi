# The open loans of one Credit operation. An agent is in at most one, and the first partner of the
# pair keeps the entry, as those come in address order.

cdef enum:
    LOAN_PART = 1 << 13  # agents whose loans one thread settles at a time
    LOANS_AHEAD = 24     # that are prefetched


cdef struct LoanTotals:
    # _bridge/loans.py lists the same names.
    double step      # at which the open loans were made
    double unit      # their amounts are in 2^unit of the user's units
    double lent      # their sum
    double interest  # what is owed beyond that


cdef struct Debt:
    uint32_t borrower, lender  # positions in the population
    double owed                # with interest


cdef void settle_part(void* loans, Py_ssize_t part, Py_ssize_t thread) noexcept nogil:
    (<Loans>loans).settle_part(part)


@cython.final
cdef class Loans:
    cdef double[::1] borrowed    # by the agent from its partner; negative if lent, 0 if no entry
    cdef double[::1] rates
    cdef uint32_t[::1] partners
    cdef LoanTotals* totals
    cdef State state
    cdef Py_ssize_t product, parts
    cdef double cap              # the largest share of its holding that a borrower pays
    cdef double* sums            # by part, what was due and what went unpaid
    cdef list memory

    def __init__(
        self, State state, Py_ssize_t product, double cap, borrowed, rates, partners,
        double[::1] totals
    ):
        self.state, self.product, self.cap = state, product, cap
        self.borrowed, self.rates, self.partners = borrowed, rates, partners
        self.totals, self.memory = <LoanTotals*>&totals[0], [totals]
        self.parts = ceil_divide(state.count, LOAN_PART)
        self.sums = <double*>allocate(self.memory, 2 * self.parts * sizeof(double))

    def settle_now(self) -> None:
        """Between two steps."""
        self.require_partners()
        self.settle_all(Pool(1))

    cdef int require_partners(self) except -1:
        """They may come from a file."""
        cdef Py_ssize_t agent
        for agent in range(self.state.count):
            if self.partners[agent] >= self.state.count:
                raise ValueError("a loan names an agent who does not exist")
        return 0

    cdef inline double to_stored(self) noexcept nogil:
        """The units may have changed since the loans were made."""
        return shifted(1, <int64_t>self.totals.unit - self.state.unit[self.product])

    cdef inline Debt debt_at(self, uint32_t agent, double to_stored) noexcept nogil:
        cdef double borrowed = self.borrowed[agent]
        cdef uint32_t swap = (agent ^ self.partners[agent]) * (borrowed < 0)  # without a branch
        return Debt(agent ^ swap, self.partners[agent] ^ swap,
                    fabs(borrowed) * (1 + self.rates[agent]) * to_stored)

    cdef double settle_all(self, Pool pool) noexcept nogil:
        """Close all loans, and return the share of what was due that went unpaid."""
        cdef double due = 0, unpaid = 0
        cdef Py_ssize_t part
        if self.totals.lent == 0:
            return 0
        pool.run(settle_part, <void*>self, self.parts)
        for part in range(self.parts):
            due += self.sums[2 * part]
            unpaid += self.sums[2 * part + 1]
        self.totals.lent = self.totals.interest = 0
        return unpaid / due

    cdef void settle_part(self, Py_ssize_t part) noexcept nogil:
        """Whether an agent has an entry is a toss-up, so those that do are listed first."""
        cdef Py_ssize_t first = part * LOAN_PART, end = min(first + LOAN_PART, self.state.count)
        cdef Py_ssize_t k, count = 0, stride = self.state.stride
        cdef double* holdings = self.state.data + self.product
        cdef double due = 0, unpaid = 0, paid, to_stored = self.to_stored()
        cdef uint32_t[LOAN_PART + 1] listed
        cdef uint32_t coming
        cdef Debt debt
        for k in range(first, end):
            listed[count] = k
            count += self.borrowed[k] != 0
        for k in range(count):
            coming = listed[min(k + LOANS_AHEAD, count - 1)]
            prefetch(holdings + coming * stride)
            prefetch(holdings + self.partners[coming] * stride)
            debt = self.debt_at(listed[k], to_stored)
            paid = min(debt.owed, self.cap * holdings[debt.borrower * stride])
            holdings[debt.borrower * stride] -= paid
            holdings[debt.lender * stride] += paid
            due += debt.owed
            unpaid += debt.owed - paid
        memset(&self.borrowed[first], 0, (end - first) * sizeof(double))
        self.sums[2 * part], self.sums[2 * part + 1] = due, unpaid

    cdef void count_in(
        self, double* wealth, const uint32_t* places, const double* prices
    ) noexcept nogil:
        """Move each debt to its lender, as far as the borrower's wealth goes. An agent's wealth
        stands at its place, or at its position if `places` is NULL."""
        cdef Py_ssize_t agent
        cdef double moved, worth = self.to_stored() * prices[self.product]
        cdef Debt debt
        for agent in range(self.state.count):
            if self.borrowed[agent] != 0:
                debt = self.debt_at(agent, worth)
                if places != NULL:
                    debt.borrower, debt.lender = places[debt.borrower], places[debt.lender]
                moved = min(debt.owed, wealth[debt.borrower])
                wealth[debt.borrower] -= moved
                wealth[debt.lender] += moved
