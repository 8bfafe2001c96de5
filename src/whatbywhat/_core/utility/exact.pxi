# Exact flows for the built-in indices, one lane at a time.
#
# An agent moves along a ray: holding k is multiplied by f_k = 1 + t r_k, where only the first
# r is positive. Its surplus, log(marginal gain / marginal cost), falls as t grows, and the
# optimum is its root. Against tau = log(f_first / f_scarcest) the surplus is nearly a straight
# line, and exactly one for two products of the same kind.

cdef double MOST_GIVEN = 1 - 2.0 ** -40  # so that what is left does not round to zero
cdef double LINEAR_BELOW = 1e-8          # a flow's square is then below float64's resolution


cdef struct Root:
    # The secant method for a falling function, kept inside a bracket.
    double low, high           # the bracket
    double x                   # the next point to try
    double last_x, last_value  # the point before it
    int tries                  # so far


cdef bint improve(Root* root, double value) noexcept nogil:
    """Take the value at root.x, and move on. Return False once root.x is the root."""
    cdef double guess, x = root.x
    if value > 0:
        root.low = x
    else:
        root.high = x
    guess = x - value * (x - root.last_x) / (value - root.last_value)
    root.tries += 1
    if value == 0 or min(fabs(guess - x), root.high - root.low) <= 1e-14 * max(1.0, fabs(x)):
        return False
    if not root.low < guess < root.high or (root.tries > 12 and root.tries % 2):
        guess = (root.low + root.high) / 2
    root.last_x, root.last_value, root.x = x, value, guess
    return root.tries < 200


cdef struct Ray:
    Block* block                # where the agent is
    Py_ssize_t lane             # and its lane there
    Py_ssize_t terms            # how many holdings change
    const Py_ssize_t* products  # by term, the product
    const double* r             # by term, its relative change for t = 1
    Py_ssize_t r_pitch          # from one term's r to the next


cdef struct Term:
    double r, w, ces  # one product's relative change, its weight, and the CES part of that


cdef inline Term term_of(Ray* ray, Py_ssize_t k) noexcept nogil:
    cdef Py_ssize_t at = ray.products[k] * PITCH + ray.lane
    return Term(ray.r[k * ray.r_pitch], ray.block.w[at], ray.block.ces[at])


cdef double surplus_at(Ray* ray, double t) noexcept nogil:
    cdef double nu = ray.block.nu[ray.lane], rest = 1, terms = 0, f, grown
    cdef double[2] ces = [0, 0]  # marginal gain and cost, of the CES term and of the others
    cdef double[2] others = [0, 0]
    cdef Term term
    cdef Py_ssize_t k
    for k in range(ray.terms):
        term = term_of(ray, k)
        f = 1 + t * term.r
        if term.ces > 0:
            grown = term.ces * pow_ratio(f, 1, nu) if t else term.ces
            rest -= term.ces / nu
            terms += grown / nu
            ces[k > 0] += fabs(term.r) * grown / f
        else:
            others[k > 0] += fabs(term.r) * term.w / f
    terms += max(rest, 0.0)  # the CES sum, relative to its value at t = 0
    return log_ratio(ces[0] + others[0] * terms, ces[1] + others[1] * terms, 0)


cdef double ray_curvature(Ray* ray) noexcept nogil:
    cdef double own = 0, shared = 0
    cdef Term term
    cdef Py_ssize_t k
    for k in range(ray.terms):
        term = term_of(ray, k)
        own += term.r * (term.r * own_curvature_term(term.w, term.ces, ray.block.nu[ray.lane]))
        shared += term.r * term.ces
    return own + shared * shared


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


cdef double gain_at(Ray* ray, double t) noexcept nogil:
    cdef Gain gain = Gain(0, 0)
    cdef Term term
    cdef Py_ssize_t k
    for k in range(ray.terms):
        term = term_of(ray, k)
        gain = add_to_gain(gain, Term(t * term.r, term.w, term.ces), ray.block.nu[ray.lane])
    return total_gain(gain, ray.block.nu[ray.lane])


cdef inline double distance_at(double tau, double gained, double scarcest) noexcept nogil:
    """The t that has this tau, given the first r and the size of the most negative one."""
    cdef double growth = exp_minus_one(min(tau, 700.0))
    return growth / (gained + (1 + growth) * scarcest)


cdef double best_distance(Ray* ray, double surplus) noexcept nogil:
    """The optimal t, given the surplus at t = 0."""
    cdef Term first = term_of(ray, 0)
    cdef double scarcest = 0, limit, tau, last_tau
    cdef Root root
    cdef Py_ssize_t k
    if not surplus > 0:
        return 0
    for k in range(1, ray.terms):
        scarcest = max(scarcest, -term_of(ray, k).r)
    limit = MOST_GIVEN / scarcest
    last_tau = log_ratio(1 + limit * first.r, 1 - MOST_GIVEN, 0)
    tau = surplus * first.w / own_curvature_term(first.w, first.ces, ray.block.nu[ray.lane])
    tau = min(last_tau, tau)
    if ray.terms == 2 and (first.ces > 0) == (term_of(ray, 1).ces > 0):
        return min(limit, distance_at(tau, first.r, scarcest))
    if tau < LINEAR_BELOW:
        return min(limit, surplus * first.r * first.w / ray_curvature(ray))
    root = Root(0, last_tau, tau, 0, surplus, 0)
    while improve(&root, surplus_at(ray, min(limit, distance_at(root.x, first.r, scarcest)))):
        pass
    return min(limit, distance_at(root.x, first.r, scarcest))


cdef double best_share(
    Block* block, Py_ssize_t lane, Py_ssize_t bought, Py_ssize_t paid, double cost, double surplus
) noexcept nogil:
    """By which `bought` grows, where `cost` is the r of `paid`."""
    cdef Py_ssize_t[2] products = [bought, paid]
    cdef double[2] r = [1, cost]
    cdef Ray ray = Ray(block, lane, 2, &products[0], &r[0], 1)
    return best_distance(&ray, surplus)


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
    cdef double gap = log_ratio(highest, lowest, 0), odds, mine, rate, demand, supply
    cdef Py_ssize_t[3] products = [bought, paid, bought]
    cdef double[4] r = [1, 0, 1, 0]
    cdef Ray buyer = Ray(block, lane, 2, &products[0], &r[0], 1)
    cdef Ray seller = Ray(block, other, 2, &products[1], &r[2], 1)
    cdef Root root = Root(-500, 500, 0, 0, 0, 0)
    cdef Deal deal = Deal(0, 0)
    if not gap > 0:
        return deal
    while True:
        odds = scaled_exp(root.x, 0)
        mine = gap * odds / (1 + odds)
        rate = highest * scaled_exp(-mine, 0)
        r[1] = -rate * n_bought[lane] / n_paid[lane]
        r[3] = -n_paid[other] / (rate * n_bought[other])
        demand = best_distance(&buyer, mine) * n_bought[lane]
        supply = best_distance(&seller, gap / (1 + odds)) * n_paid[other] / rate
        if root.tries == 0:  # near equilibrium the slope is -1
            root.last_x, root.last_value = -1, log_ratio(supply, demand, 0) + 1
        if not improve(&root, log_ratio(supply, demand, 0)):
            break
    # The lesser amount lies within both partners' optima, so neither can lose.
    deal.bought = min(demand, supply)
    deal.paid = deal.bought * rate
    return deal
