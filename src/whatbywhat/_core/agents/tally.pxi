# What one thread counts during a measured step. Counts and a maximum are exact, so it does not
# matter which thread made them.


cdef enum Flow:
    # Amounts are not exact, so these are summed by chunk: P numbers each, in `block.flows`.
    BARTERED, PRODUCED, DEAL_LOG_PRICES, DEALS, FLOW_KINDS


cdef packed struct LoggedBarter:
    # In the user's units. trade_log.py lists the same fields.
    int64_t step             # in which it took place
    int32_t walk             # tells apart the barters of one step, in their order
    int32_t buyer, seller    # positions in the population
    int32_t product          # that the buyer receives
    int32_t payment_product  # and that it gives
    double amount, payment   # how much of each


cdef struct BarterLog:
    # Shared by all threads, which add to it in no fixed order.
    LoggedBarter* barters  # the first
    Py_ssize_t room        # for this many
    Py_ssize_t count       # how many there are
    long busy              # a lock on `count`


cdef struct Tally:
    double largest_gain          # of any agent in any operation
    double flows                 # trades and productions that moved something
    double capped_flows          # those that the cap cut
    double barters               # meetings that moved something
    double roundoff_barters      # those that rounding decided
    # A measure that wants one of these points it into `counts`. The others are NULL.
    double* barters_by_product   # P
    double* barters_by_pair      # P by P: what the first partner bought, and what it paid with
    double* runs_by_recipe       # the recipes of all Produce operations, in order
    BarterLog* log               # or NULL
    double* counts               # the room for all of them
    Py_ssize_t count_size        # how many numbers that is


cdef inline void clear_tally(Tally* tally) noexcept nogil:
    tally.largest_gain = tally.flows = tally.capped_flows = 0
    tally.barters = tally.roundoff_barters = 0
    memset(tally.counts, 0, tally.count_size * sizeof(double))


cdef inline void add_tally(Tally* total, const Tally* part) noexcept nogil:
    cdef Py_ssize_t k
    total.largest_gain = max(total.largest_gain, part.largest_gain)
    total.flows += part.flows
    total.capped_flows += part.capped_flows
    total.barters += part.barters
    total.roundoff_barters += part.roundoff_barters
    for k in range(total.count_size):
        total.counts[k] += part.counts[k]
