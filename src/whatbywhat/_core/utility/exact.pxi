# Exact flows: what all searches share, and swaps under a built-in index, one lane at a time.
#
# An agent moves along a ray: holding k is multiplied by f_k = 1 + t r_k, where only the first
# r is positive. Its surplus, log(marginal gain / marginal cost), falls as t grows, and the
# optimum is its root. Against tau = log(f_first / f_scarcest) the surplus is nearly a straight
# line, and exactly one for two products of the same kind.

cdef double MOST_GIVEN = 1 - 2.0 ** -40  # so that what is left does not round to zero
cdef double LINEAR_BELOW = 1e-8          # a flow's square is then below float64's resolution


cdef enum:
    MOST_TRIES = 200


cdef struct Root:
    # The secant method for a falling function, kept inside a bracket.
    double low, high           # the bracket
    double x                   # the next point to try
    double last_x, last_value  # the point before it
    double is_found            # 1 once x is the root


cdef inline double longest_step(Py_ssize_t tries) noexcept nogil:
    """A slow search halves its bracket at every second try."""
    return 0 if tries > 12 and tries % 2 else INFINITY


cdef inline Root improved(Root root, double value, double longest) noexcept nogil:
    """Take the value at root.x, and move on. NaN counts as being beyond the root."""
    cdef double x = root.x
    cdef double low = choose(value > 0, x, root.low), high = choose(value > 0, root.high, x)
    cdef double guess = x - value * (x - root.last_x) / (value - root.last_value)
    cdef double step = min(choose(value == 0, 0, high - low), fabs(guess - x))
    cdef double is_found = choose(step <= 1e-14 * max(1.0, fabs(x)), 1, 0)
    cdef bint is_inside = (low < guess) & (guess < high) & (guess - low < longest)
    guess = choose(is_inside, guess, (low + high) / 2)
    return Root(low, high, choose(is_found != 0, choose(value == value, x, low), guess),
                choose(value == value, x, root.last_x),
                choose(value == value, value, root.last_value), is_found)


cdef struct Term:
    double r, w, ces  # one product's relative change, its weight, and the CES part of that


cdef struct Swapper:
    Term got, given  # the two products of an agent's swap
    double nu        # its exponent


cdef inline Term term_of(
    Block* block, Py_ssize_t lane, Py_ssize_t product, double r
) noexcept nogil:
    return Term(r, row(block.w, product)[lane], row(block.ces, product)[lane])


cdef struct Margin:
    # One term's part in the index's slope at t.
    double ces     # that through the CES sum, times the sum's growth
    double others  # the rest
    double grown   # its part of the CES sum, relative to that sum at t = 0, times nu


cdef inline Margin margin_of(Term term, double t, double nu) noexcept nogil:
    cdef double f = 1 + t * term.r, grown = term.ces * pow_ratio(f, 1, nu), rate = fabs(term.r) / f
    return Margin(rate * grown, rate * (term.w - term.ces), grown)


cdef inline double growth_of_sum(double before, double grown, double nu) noexcept nogil:
    """From the terms' `ces` and `grown`, each added up."""
    return (max(nu - before, 0.0) + grown) / nu if nu > 0 else 1.0


cdef double surplus_at(Swapper agent, double t) noexcept nogil:
    cdef double nu = agent.nu
    cdef Term got = agent.got, given = agent.given
    cdef Margin benefit = margin_of(got, t, nu), cost = margin_of(given, t, nu)
    cdef double growth = growth_of_sum(got.ces + given.ces, benefit.grown + cost.grown, nu)
    return log_ratio(benefit.ces + benefit.others * growth, cost.ces + cost.others * growth, 0)


cdef struct Gain:
    # The change of the index, as far as the products so far go.
    double others  # of its Cobb-Douglas part
    double ces     # the relative change of its CES sum, times nu


cdef inline Gain add_to_gain(Gain gain, Term term, double nu) noexcept nogil:
    """The holding changes by the share `term.r`."""
    cdef double growth = log_one_plus(term.r)
    return Gain(fma(term.w - term.ces, growth, gain.others),
                fma(term.ces, exp_minus_one(nu * growth), gain.ces))


cdef inline double total_gain(Gain gain, double nu) noexcept nogil:
    cdef double change = gain.ces / max(nu, 1e-300)  # Cobb-Douglas has nu = 0, and no CES sum
    return max(0.0, gain.others + log_one_plus(max(change, -1 + 2.0 ** -53)))


cdef inline double distance_at(double tau, double gained, double scarcest) noexcept nogil:
    """The t that has this tau, given the first r and the size of the most negative one."""
    cdef double growth = exp_minus_one(min(tau, 700.0))
    return min(MOST_GIVEN / scarcest, growth / (gained + (1 + growth) * scarcest))


cdef inline double last_tau(double gained, double scarcest) noexcept nogil:
    return log_ratio(1 + MOST_GIVEN / scarcest * gained, 1 - MOST_GIVEN, 0)


cdef double best_share(
    Block* block, Py_ssize_t lane, Py_ssize_t bought, Py_ssize_t paid, double cost, double surplus
) noexcept nogil:
    """By which `bought` grows, where `cost` is the r of `paid`, given the surplus at t = 0."""
    cdef Swapper agent = Swapper(
        term_of(block, lane, bought, 1), term_of(block, lane, paid, cost), block.nu[lane])
    cdef Term got = agent.got, given = agent.given
    cdef double highest = last_tau(1, -cost), tau
    cdef Root root
    cdef Py_ssize_t tries
    if not surplus > 0:
        return 0
    tau = min(highest, surplus * got.w / own_curvature_term(got.w, got.ces, agent.nu))
    if (got.ces > 0) == (given.ces > 0):
        return distance_at(tau, 1, -cost)
    if tau < LINEAR_BELOW:
        return min(MOST_GIVEN / -cost, surplus * got.w / curvature_of_two(
            1, cost, got.w, given.w, got.ces, given.ces, agent.nu))
    root = Root(0, highest, tau, 0, surplus, 0)
    for tries in range(1, MOST_TRIES):
        root = improved(
            root, surplus_at(agent, distance_at(root.x, 1, -cost)), longest_step(tries))
        if root.is_found:
            break
    return distance_at(root.x, 1, -cost)


cdef struct Deal:
    double bought, paid  # by the first partner, in stored units


cdef Deal clear_pair(
    Block* block, Py_ssize_t lane, Py_ssize_t bought, Py_ssize_t paid
) noexcept nogil:
    """The rate at which what one partner wants to buy is what the other wants to sell.

    The rate splits the log gap between their own rates into two surpluses. Solving for the log
    of their ratio keeps both accurate, however unequal the partners' wealth.
    """
    cdef Py_ssize_t other = lane + block.half
    cdef const double* n_bought = row(block.n, bought)
    cdef const double* n_paid = row(block.n, paid)
    cdef const double* w_bought = row(block.w, bought)
    cdef const double* w_paid = row(block.w, paid)
    cdef double highest = w_bought[lane] / w_paid[lane] * (n_paid[lane] / n_bought[lane])
    cdef double lowest = w_bought[other] / w_paid[other] * (n_paid[other] / n_bought[other])
    cdef double gap = log_ratio(highest, lowest, 0), odds, mine, rate = 0, demand = 0, supply = 0
    cdef Root root = Root(-500, 500, 0, 0, 0, 0)
    cdef Deal deal = Deal(0, 0)
    cdef Py_ssize_t tries
    if not gap > 0:
        return deal
    for tries in range(1, MOST_TRIES):
        odds = scaled_exp(root.x, 0)
        mine = gap * odds / (1 + odds)
        rate = highest * scaled_exp(-mine, 0)
        demand = n_bought[lane] * best_share(
            block, lane, bought, paid, -rate * n_bought[lane] / n_paid[lane], mine)
        supply = n_paid[other] / rate * best_share(
            block, other, paid, bought, -n_paid[other] / (rate * n_bought[other]), gap / (1 + odds))
        if tries == 1:  # near equilibrium the slope is -1
            root.last_x, root.last_value = -1, log_ratio(supply, demand, 0) + 1
        root = improved(root, log_ratio(supply, demand, 0), longest_step(tries))
        if root.is_found:
            break
    # The lesser amount lies within both partners' optima, so neither can lose.
    deal.bought = min(demand, supply)
    deal.paid = deal.bought * rate
    return deal
