"""What the project aims for. `make bench` prints each target beside its measurement."""

# Times as fast as the fastest Numba peer, on two threads.
AT_LEAST = {
    "barter, 100 x 3": 4,
    "barter, 1,000,000 x 3": 9,
    "barter, 10,000,000 x 3": 9,
    "barter, 100,000 x 16": 7,
    "barter, 4,096 x 256": 8,
    "production and barter, 1,000,000": 7,
    "market with speculation, 1,000,000": 3.5,
    "10,000,000 edges, 1,000,000 x 3": 6,
    "a rule of growth, 10,000": 3,
    "a rule of growth, 1,000,000": 3,
    "growth of a holding, 1,000,000 x 2": 2,
    "the saving model, 100": 0.9,
    "the saving model, 10,000": 0.9,
    "the saving model, 1,000,000": 1.5,
    "the saving model, 10,000,000": 1.3,
    "Brock and Hommes, 1,000,000": 1,
    "Kirman's ants, 1,000,000": 1.3,
}
# Times as fast as the fastest peer whose name begins so.
AGAINST = {
    "gifts in shuffled turns, 1,000": {"Numba": 0.8, "Numba, np.random": 2.5},
    "gifts in shuffled turns, 1,000,000": {"Numba": 0.8, "Numba, np.random": 2.5},
    "sums into 10 groups, 1,000,000": {"NumPy": 0.8},
    "sums into 1,000 groups, 1,000,000": {"NumPy": 0.8},
    "sums into 100,000 groups, 1,000,000": {"NumPy": 0.8},
    "sums over 10,000,000 weighted edges, 1,000,000": {"SciPy": 1.3},
    "BAM, 610": {"bamengine": 20},
    "BAM, 6,100": {"bamengine": 6},
    "BAM, 61,000": {"bamengine": 6},
    "Lengnick, 1,100": {"Numba": 0.8},
    "Mark-0, 1,000": {"Numba": 1.5},
}
# The most that these may cost.
COSTS = {
    "import": ("the import, s", 0.035),
    "rule": ("a first rule, s", 4),
    "bam": ("BAM from a cold start, s", 8),
    "world": ("a small step, s", 3e-6),
    "handful": ("an operation on 5 agents, s", 2e-7),
    "edge": ("a weighted edge, bytes", 16),
}
# Time as a multiple of the work that each is compared with.
AT_MOST = {
    "exact barter and a shock, 1,000,000 x 3": 3,
    "Mixed, half of them substitutes, 4,096 x 256": 3,
    "shock, decay, production and barter, 1,000,000 x 3": 1.8,
    "recording every step, 100 x 3": 1.15,
    "recording every step, 1,000,000 x 3": 1.15,
    "a sweep of 10,000 runs of 100 agents x 200 steps": 1.25,
    "a sweep of 2,000 runs of Mark-0, 100 firms x 500 steps": 1.6,
    "the worst of some models on two threads, 1,000 to 100,000 agents": 1.05,
    "exact production from two inputs and a shock, 1,000,000 x 3": 4,
    "a sweep of 10,000 runs with an outcome": 1.5,
    "a tax as a Rule, with barter, 1,000,000 x 3": 1.2,
    "exact production and a shock, 1,000,000 x 3": 4,
    "exact trade at a rate and a shock, 1,000,000 x 3": 4,
    "a shock on one product, and barter, 4,096 x 256": 1.15,
    "exact barter, 4,096 x 256": 1.4,
    "deal-learning barter, 4,096 x 256": 1.4,
    "Tax, with barter, 1,000,000 x 3": 1.3,
    "CES as a Formula, 1,000,000 x 3": 1.7,
    "CES as a Formula, 100,000 x 16": 3,
    "CES as a Formula, 4,096 x 256": 3,
    "exact barter under that Formula, and a shock, 1,000,000 x 3": 4,
    "inequality at every step, 1,000,000 x 3": 2,
    "volumes at every step, 1,000,000 x 3": 1.3,
    "a Mean at every step, 1,000,000 x 3": 1.15,
    "barter within 10,000 groups, sorted, 1,000,000 x 3": 1.3,
    "barter within 10,000 groups, shuffled, 1,000,000 x 3": 1.3,
    "credit, two kinds of patience, 1,000,000 x 3": 1.5,
    "credit, all unlike, 1,000,000 x 3": 1.5,
    "a market with herding, 1,000,000": 1.2,
    "reading a CSV of 1,000,000 rows": 3,
}


def lead_over(peer, race):
    return min(entry["ratio"] for name, entry in race.items() if name.startswith(peer))


def verdicts(results):
    """Rows of the work, its target, its measurement, and whether that meets it."""
    for case, result in results.get("peers", {}).items():
        wanted = {"Numba": AT_LEAST[case]} if case in AT_LEAST else AGAINST.get(case, {})
        for peer, least in wanted.items():
            lead = lead_over(peer, result["race"])
            yield f"{case}, against {peer}", f">= {least}", f"{lead:.2f}", _word(lead >= least)
    for case, result in results.get("multiples", {}).items():
        if case in AT_MOST:
            ratio = result["ratio"]
            yield case, f"<= {AT_MOST[case]}", f"{ratio:.2f}", _word(ratio <= AT_MOST[case])
    for case, (title, most) in COSTS.items():
        if cost := results.get("costs", {}).get(case):
            yield title, f"<= {most}", f"{cost:.3g}", _word(cost <= most)
    if live := results.get("explorer"):
        slowest, share = max(live["answers"].values()), live["share of speed"]
        yield "the explorer's slowest control, s", "<= 0.3", f"{slowest:.2f}", _word(slowest <= 0.3)
        yield "the explorer's share of speed", ">= 0.5", f"{share:.2f}", _word(share >= 0.5)


def _word(is_met):
    return "met" if is_met else "MISSED"
