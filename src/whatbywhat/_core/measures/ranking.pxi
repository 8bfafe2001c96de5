# The Gini coefficient, top shares and quantiles of many numbers, without sorting them all.
#
# They are counted into bins by their leading bits, relative to their mean. A bin of relative
# width d, with the shares a of the agents and s of the wealth, hides at most a s d / 4 of the
# Gini. a s falls off on both sides of the mean, so bins may widen there. Counts and sums are
# whole numbers, so threads may add to them in any order. Where numbers may be negative, those have
# bins of their own, and the mean size stands in for the mean.

cdef enum:
    SORTED_UP_TO = 1024   # numbers; these few are sorted instead
    LOWEST_OCTAVE = -600  # of a number over the mean
    OCTAVES = 632         # up to 2^32 times the mean
    SUM_BITS = 32         # of a number's mantissa, which a bin adds up


cdef struct Bin:
    uint64_t count  # of the numbers in it
    uint64_t sum    # of their mantissas' leading bits


cdef struct Binning:
    int32_t[OCTAVES + 1] starts  # by octave, its first bin
    int32_t[OCTAVES] bits        # it has 2^bits bins


cdef struct Histogram:
    Bin* bins                   # all zero between uses; those of negative numbers follow
    Py_ssize_t lowest, highest  # the octaves that are in use
    Py_ssize_t zeros, debts     # how many numbers are zero, and how many negative


cdef void lay_out_bins(Binning* binning) noexcept nogil:
    cdef Py_ssize_t k, octave
    binning.starts[0] = 0
    for k in range(OCTAVES):
        octave = k + LOWEST_OCTAVE
        binning.bits[k] = 4 if octave < -40 else max(9, 13 - max(octave, -1 - octave))
        binning.starts[k + 1] = binning.starts[k] + (1 << binning.bits[k])


cdef inline double bin_width(const Binning* binning, double value) noexcept nogil:
    """Return a bound on the width of the bin that counts this value."""
    cdef Py_ssize_t octave = exponent_of(bits(fabs(value))) - LOWEST_OCTAVE
    return shifted(fabs(value), -binning.bits[min(max(octave, 0), OCTAVES - 1)])


cdef void count_into(
    Histogram* histogram, const Binning* binning, const double* values, Py_ssize_t count,
    double centre, double mean
) noexcept nogil:
    """Count each value's distance from the centre, in units of `mean`."""
    cdef Py_ssize_t k, octave, lowest = histogram.lowest, highest = histogram.highest
    cdef double per_mean = 1 / mean, least = shifted(1, LOWEST_OCTAVE)
    cdef uint64_t pattern, mantissa
    cdef Bin* found
    cdef double value
    for k in range(count):
        value, found = (values[k] - centre) * per_mean, histogram.bins
        if not value > 0:
            if value == 0:
                histogram.zeros += 1
                continue
            histogram.debts += 1
            value, found = -value, found + binning.starts[<int>OCTAVES]
        pattern = bits(min(max(least, value), 4e9))
        octave, mantissa = exponent_of(pattern) - LOWEST_OCTAVE, pattern << 12
        found += binning.starts[octave] + (mantissa >> 64 - binning.bits[octave])
        found.count += 1
        found.sum += mantissa >> 64 - SUM_BITS
        lowest, highest = min(lowest, octave), max(highest, octave)
    histogram.lowest, histogram.highest = lowest, highest


cdef struct Ranking:
    # Takes the numbers in rising order, over their mean, in lots of equal ones.
    double size                # how many there are
    double seen, held          # how many have come, and their sum
    double area                # twice the area under the Lorenz curve so far, times size^2
    const double* ranks        # at which the number and the sum below it are wanted; rising
    Py_ssize_t wanted, found   # how many ranks there are, and how many have been passed
    double* values             # by rank, the number there
    double* sums               # and the sum of those below


cdef inline void add_lot(Ranking* ranking, double count, double value) noexcept nogil:
    while ranking.found < ranking.wanted and ranking.ranks[ranking.found] < ranking.seen + count:
        ranking.values[ranking.found] = value
        ranking.sums[ranking.found] = fma(
            ranking.ranks[ranking.found] - ranking.seen, value, ranking.held)
        ranking.found += 1
    ranking.area += count * fma(count, value, 2 * ranking.held)
    ranking.held += count * value
    ranking.seen += count


cdef inline bint has_shares(const Ranking* ranking) noexcept nogil:
    """The total is positive, by more than the bins' rounding."""
    return ranking.held > 1e-8 * ranking.size


cdef inline double gini_of(const Ranking* ranking) noexcept nogil:
    if not has_shares(ranking):
        return NAN
    return max(0.0, 1 - ranking.area / (ranking.size * ranking.held))


cdef int compare_numbers(const void* one, const void* other) noexcept nogil:
    cdef double x = (<const double*>one)[0], y = (<const double*>other)[0]
    return (x > y) - (x < y)


cdef void rank_by_sorting(Ranking* ranking, const double* values, double mean) noexcept nogil:
    cdef double[SORTED_UP_TO] ordered
    cdef Py_ssize_t k, count = <Py_ssize_t>ranking.size
    memcpy(ordered, values, count * sizeof(double))
    qsort(ordered, count, sizeof(double), compare_numbers)
    for k in range(count):
        add_lot(ranking, 1, ordered[k] / mean)


cdef inline void take_bin(
    Ranking* ranking, Histogram* parts, Py_ssize_t count, Py_ssize_t k, double unit
) noexcept nogil:
    cdef Bin total = Bin(0, 0)
    cdef Py_ssize_t part
    for part in range(count):
        total.count += parts[part].bins[k].count
        total.sum += parts[part].bins[k].sum
        parts[part].bins[k] = Bin(0, 0)
    if total.count:
        add_lot(ranking, total.count,
                unit * (1 + <double>total.sum / total.count * 2.0 ** -<int>SUM_BITS))


cdef void rank_histograms(
    Ranking* ranking, const Binning* binning, Histogram* parts, Py_ssize_t count
) noexcept nogil:
    """It leaves them empty."""
    cdef Py_ssize_t part, octave, k, lowest = OCTAVES, highest = -1, zeros = 0, debts = 0
    cdef double unit
    for part in range(count):
        lowest, highest = min(lowest, parts[part].lowest), max(highest, parts[part].highest)
        zeros, debts = zeros + parts[part].zeros, debts + parts[part].debts
        parts[part] = Histogram(parts[part].bins, OCTAVES, -1, 0, 0)
    for octave in range(highest if debts else -1, lowest - 1, -1):
        unit = -shifted(1, octave + LOWEST_OCTAVE)
        for k in range(binning.starts[octave + 1] - 1, binning.starts[octave] - 1, -1):
            take_bin(ranking, parts, count, binning.starts[<int>OCTAVES] + k, unit)
    add_lot(ranking, zeros, 0)
    for octave in range(lowest, highest + 1):
        unit = shifted(1, octave + LOWEST_OCTAVE)
        for k in range(binning.starts[octave], binning.starts[octave + 1]):
            take_bin(ranking, parts, count, k, unit)


cdef double mean_size(const double* values, Py_ssize_t count) noexcept nogil:
    """Return the mean absolute value, or 1 if the values are all zero."""
    cdef double[TILE] sums
    cdef double share = 1.0 / count
    cdef Py_ssize_t k, a
    fill(sums, 0, TILE)
    for k in range(count // TILE):
        for a in range(TILE):
            sums[a] += fabs(values[k * TILE + a]) * share
    for k in range(in_tiles(count), count):
        sums[0] += fabs(values[k]) * share
    return max(sum_of_tile(sums), 1e-300) if sum_of_tile(sums) else 1
