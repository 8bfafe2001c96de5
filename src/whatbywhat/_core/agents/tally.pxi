# What one thread counts during a measured step. Counts and a maximum are exact, so it does not
# matter which thread made them.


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
