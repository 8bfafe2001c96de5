"""A run's results as the measured part of performance.md, with its data and its plot."""

import json
import math
import re

import numpy as np
from matplotlib.figure import Figure

START, END = "<!-- make bench writes from here -->", "<!-- to here -->"
AVX2 = "engine, AVX2"
OURS = "engine", AVX2, "limit"
TOOLS = ("Numba", "JAX", "NumPy", "SciPy", "Mesa", "bamengine")
HEADLINES = {  # a model's title in the README, and its case
    "The BAM macro model": "BAM, 610",
    "Lengnick's macro model": "Lengnick, 1,100",
    "The Mark-0 macro model": "Mark-0, 1,000",
    "Barter in 3 goods": "barter, 1,000,000 x 3",
    "Barter in 256 goods": "barter, 4,096 x 256",
    "A market with speculators": "market with speculation, 1,000,000",
    "A rule of random growth": "a rule of growth, 1,000,000",
    "A rule of copying a peer": "Kirman's ants, 1,000,000",
    "A rule of switching forecasts": "Brock and Hommes, 1,000,000",
    "A rule of saving in pairs": "the saving model, 1,000,000",
    "The same among few agents": "the saving model, 100",
}
# A row goes under the last subject whose pattern it fits.
SUBJECTS = {
    "Barter and its variants": "barter|edges",
    "Exact flows": "^exact",
    "Production, policies, credit and markets": (
        "^(production|shock,|a shock|decay|Tax|a dormant|credit)|market"
    ),
    "Other utilities": "Mixed|Formula",
    "Your own rules": "rule of|Rule|holding|saving|Hommes|ants|gifts",
    "Sums": "^sums",
    "Whole economies": "^(BAM|Lengnick|Mark-0)",
    "Recording": "every step",
    "Sweeps, threads and files": "sweep|threads|CSV",
}
REGIMES = {"near": "near equilibrium", "far": "far from it"}


def table(header, rows):
    """Without the columns that are empty, such as a kernel that this machine lacks."""
    rows = list(rows)
    kept = [k for k in range(len(header)) if any(row[k] != "" for row in rows)]
    header, *rows = ([line[k] for k in kept] for line in (header, *rows))
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def by_subject(rows):
    """Sort the rows under a heading for each subject."""
    groups = {subject: [] for subject in SUBJECTS}
    for row in rows:
        *_, subject = (name for name, pattern in SUBJECTS.items() if re.search(pattern, row[0]))
        groups[subject].append(row)
    for subject, own in groups.items():
        yield from [[f"**{subject}**", *[""] * (len(own[0]) - 1)], *own] if own else ()


def two_digits(number):
    """Significant ones, with no exponent."""
    number = float(f"{number:.2g}")
    return f"{number:,.{max(0, 1 - math.floor(math.log10(number)))}f}"


def nanoseconds(seconds):
    return two_digits(seconds * 1e9)


def exponent(times, least=0):
    """Of the time for each agent, in the size that `times` is keyed by."""
    sizes = [size for size in times if int(size) >= least]
    return np.polyfit(np.log(list(map(int, sizes))), np.log([times[size] for size in sizes]), 1)[0]


def best_by_tool(race, key):
    """For each tool, that of its fastest program in a race, or None."""
    entries = ([race[name][key] for name in race if name.startswith(tool)] for tool in TOOLS)
    return [min(found, default=None) for found in entries]


def peers(cases):
    times, ratios = [], []
    for case, result in cases.items():
        race = result["race"]
        seconds = [race.get(name, {}).get("seconds") for name in OURS] + best_by_tool(
            race, "seconds"
        )
        times.append(
            [case, *(nanoseconds(one / result["agents"]) if one else "" for one in seconds)]
        )
        lead, tool = min(
            pair for pair in zip(best_by_tool(race, "ratio"), TOOLS, strict=True) if pair[0]
        )
        narrower = two_digits(lead / race[AVX2]["ratio"]) if AVX2 in race else ""
        limit = f"{1 / race['limit']['ratio']:.1f}" if "limit" in race else ""
        ratios.append([case, tool, two_digits(lead), narrower, limit])
    header = [
        "work",
        "fastest peer",
        "times as fast",
        "with the AVX2 kernel",
        "time over the limit",
    ]
    return [
        "## Against the peers",
        "The first table says how many times as fast the engine is as the fastest peer. "
        "Sizes are agents x products. The *limit* is the time for pairing, reading and writing the "
        "agents, with no arithmetic.",
        table(header, by_subject(ratios)),
        "The second gives the nanoseconds for one agent and step, with each tool at its fastest.",
        table(["work", *OURS, *TOOLS], by_subject(times)),
    ]


def agreement(cases):
    def spread(mean, deviation):
        digits = 1 - math.floor(math.log10(deviation))
        return f"{mean:.{digits}f} ± {deviation:.{digits}f}"

    rows = [[name, spread(*found[:2]), spread(*found[2:])] for name, found in cases.items()]
    return [
        "## BAM's numbers",
        "Both programs run 1,000 steps with 610 agents, and the first 500 are dropped. Each cell "
        "is the mean and the standard deviation over 200 seeds here, and 40 in bamengine. "
        "Unemployment, inflation over four steps and vacancies are percentages. The two curves are "
        "the correlations of unemployment with the growth of wages, and with vacancies.",
        table(["measure", "the gallery's script", "bamengine"], rows),
    ]


def _multiple(ratio):
    return f"{ratio:.2f}" if ratio < 100 else two_digits(ratio)


def multiples(cases):
    rows = [[case, _multiple(found["ratio"]), found["against"]] for case, found in cases.items()]
    return [
        "## What each feature costs",
        "Each time is a multiple of the time of the work beside it, at the same size.",
        table(["work", "multiple", "compared with"], by_subject(rows)),
    ]


def by_size(unit, curves):
    sizes = list(next(iter(curves.values())))
    rows = [[name, *map(nanoseconds, times.values())] for name, times in curves.items()]
    return table([unit, *(f"{int(size):,}" for size in sizes)], rows)


def agents(curves):
    return [
        "## Scaling in agents",
        "![Time for one agent and step, by agents and by products](images/scaling.png)",
        "The table gives the nanoseconds for one agent and step of barter in 3 products. It is "
        "measured apart from the tables above, and so differs from them by the machine's noise.",
        by_size("agents", curves),
        f"With N agents, a step's time grows as N^{1 + exponent(curves['engine']):.2f}.",
    ]


def products(curves):
    fits = " and ".join(f"P^{exponent(times, 64):.2f} {name}" for name, times in curves.items())
    return [
        "## Scaling in products",
        "These are the same times for 4,096 agents. Near equilibrium their holdings are within "
        "1e-6 of each other, and far from it they span six orders of magnitude.",
        by_size("products", curves),
        f"With P products, from 64 on, time grows as {fits}.",
    ]


def threads(cases):
    gains = ", ".join(
        f"{gain:.2f} times as fast on {count} threads as on one"
        for count, gain in cases["speed-up"].items()
        if int(count) > 1
    )
    return [
        "## Threads",
        f"Barter at 1,000,000 x 3 is {gains}.",
    ]


def parts(cases):
    rows = [
        [case, *(f"{share:.0%}" for share in shares.values())] for case, shares in cases.items()
    ]
    return [
        "## Where the time goes",
        "This splits a recorded step of barter on one thread. Memory is reading and writing the "
        "agents, and selection is choosing the two products.",
        table(["size", *next(iter(cases.values()))], rows),
    ]


def memory(cases):
    rows = [[case, *(f"{size / 1e6:,.0f}" for size in sizes)] for case, sizes in cases.items()]
    return [
        "## Memory",
        "This is the peak memory of a process, with `copy=False`. An economy with P products has a "
        "budget of 16 P + 16 bytes an agent, plus 200 MB. A sweep's figure includes its workers.",
        table(["work", "peak, MB", "budget, MB"], rows),
    ]


def costs(cases):
    wordings = {
        "import": lambda seconds: f"`import whatbywhat` adds {1e3 * seconds:.0f} ms to NumPy's.",
        "core": lambda seconds: (
            f"Its parts load on first use. With all that an `Economy` needs, it adds "
            f"{1e3 * seconds:.0f} ms."
        ),
        "rule": lambda seconds: f"A first rule compiles in {seconds:.1f} s, with Numba's import.",
        "world": lambda seconds: (
            f"A step of a `Rule`, a `Total` and a `WorldRule` among 100 agents takes "
            f"{1e6 * seconds:.1f} microseconds."
        ),
        "handful": lambda seconds: (
            f"Among 5 agents, no rule, total or check takes over {1e6 * seconds:.2f} microseconds."
        ),
        "edge": lambda size: f"A `Network` takes {size:.1f} bytes an edge, at ten edges an agent.",
        "bam": lambda seconds: f"The BAM model compiles in {seconds:.1f} s, with Numba's import.",
        "large bam": lambda found: (
            f"With 6,100,000 agents a step of it takes {found[0]:.2f} s, and its process "
            f"{found[1] / 1e9:.1f} GB."
        ),
        "frames": lambda seconds: f"1,000,000 agents go to or from a DataFrame in {seconds:.2f} s.",
        "theory": lambda seconds: (
            f"`relaxation_rate` takes {seconds:.1f} s for a regular graph of 100,000 agents."
        ),
        "table": lambda seconds: f"A CSV of 1,000,000 rows and 4 columns loads in {seconds:.1f} s.",
    }
    return ["## Around the engine", "\n".join(f"- {wordings[k](v)}" for k, v in cases.items())]


def explorer(cases):
    answers = cases["answers"]
    return [
        "## The explorer",
        "These are the seconds from using a control to seeing its effect, with 1,000,000 agents "
        "and headless Chromium on the same cores.",
        table(list(answers), [[f"{seconds:.2f}" for seconds in answers.values()]]),
        f"While it plays, the run keeps {cases['share of speed']:.0%} of the speed that the "
        "same run, which records inequality, has without the page.",
    ]


SECTIONS = (peers, agreement, multiples, agents, products, threads, parts, memory, explorer, costs)


def draw_scaling(results, path):
    figure = Figure((10, 3.6), layout="constrained")
    for ax, unit in zip(figure.subplots(1, 2), ("agents", "products"), strict=True):
        for name, times in results.get(unit, {}).items():
            label = name if unit == "agents" else REGIMES[name]
            ax.loglog(
                list(map(int, times)), 1e9 * np.array(list(times.values())), "o-", label=label
            )
            ax.legend(frameon=False)
        ax.set(xlabel=unit, ylabel="ns for one agent and step", ylim=(1, None))
    figure.savefig(path, dpi=100)


def write_report(results, folder):
    (folder / "images").mkdir(parents=True, exist_ok=True)
    (folder / "performance.json").write_text(json.dumps(results, indent=1) + "\n")
    draw_scaling(results, folder / "images/scaling.png")
    machine = results["machine"]
    versions = ", ".join(f"{name} {number}" for name, number in machine["versions"].items())
    blocks = [
        f"Measured on {machine['date']}: {machine['cpu']}, {machine['threads']} threads, the "
        f"{machine['kernel']} kernel; {versions}."
        + (" **Quick mode: the sizes are not those stated.**" if machine["quick"] else "")
    ]
    for section in SECTIONS:
        if section.__name__ in results:
            blocks += section(results[section.__name__])
    page = folder / "performance.md"
    if not page.exists():
        page.write_text(f"# Performance\n\n{START}\n{END}\n")
    rewrite(page, blocks)


def rewrite(page, blocks):
    measured = "\n\n".join([START, *blocks, END])
    page.write_text(re.sub(f"{START}.*{END}", lambda _: measured, page.read_text(), flags=re.S))


def _duration(seconds):
    return (
        f"{two_digits(1e3 * seconds)} ms" if seconds > 1e-3 else f"{two_digits(1e6 * seconds)} µs"
    )


def _lead(ratio):
    """In words, as a ratio below 1 is easily misread."""
    if 0.9 <= ratio <= 1.1:
        return "about as fast"
    return f"{two_digits(max(ratio, 1 / ratio))} times {'faster' if ratio > 1 else 'slower'}"


def write_headlines(results, page):
    rows = []
    for title, case in HEADLINES.items():
        agents, race = (results["peers"][case][key] for key in ("agents", "race"))
        agents = int(case.rpartition(", ")[2].replace(",", "")) if "macro" in title else agents
        leads = dict(zip(TOOLS, best_by_tool(race, "ratio"), strict=True))
        numba, others = leads["Numba"], [tool for tool in ("Mesa", "bamengine") if leads[tool]]
        other = ", ".join(f"{_lead(leads[tool])} than {tool}" for tool in others)
        seconds = race["engine"]["seconds"]
        rows.append(
            [title, f"{agents:,}", _duration(seconds), _lead(numba) if numba else "", other]
        )
    header = ["Model", "Agents", "One step", "Against tuned Numba", "Against a framework"]
    machine = results["machine"]
    where = f"{machine['threads']} cores of an {machine['cpu']} with {machine['kernel'].upper()}"
    rewrite(page, [table(header, rows), f"These are from one run on {where}."])


def numbers_in(value, path=()):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from numbers_in(item, (*path, str(key)))
    elif isinstance(value, float):
        yield " / ".join(path), value


def compare(results, saved):
    """Ratios carry over between machines, and seconds do not."""
    old = dict(numbers_in(saved))
    rows = [
        [name, f"{old[name]:.3g}", f"{value:.3g}", f"{value / old[name] - 1:+.0%}"]
        for name, value in numbers_in(results)
        if old.get(name) and not name.endswith("engine / ratio")
    ]
    return table(["measure", "saved", "now", "change"], rows)
