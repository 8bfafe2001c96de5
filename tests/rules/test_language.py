"""Each entry of the listed language does as plain Python does, at the ends of its range."""

import math
import random
import re
import textwrap
from pathlib import Path

import numpy as np
import pytest
from rules.plain_python import HELPERS, as_python_means_it, people

import whatbywhat as ww
from whatbywhat._compiler.language import FOR_TEXT, LANGUAGE, SYNTAX
from whatbywhat._compiler.unlisted import uses_in

ENTRIES = [
    (letter, entry)
    for group in (*LANGUAGE.values(), *SYNTAX.values())
    for letter, entries in group.items()
    for entry in entries
    if letter != "F"
]
PLAIN_REALS = [0.0, 1.0, -1.0, 0.5, -0.5, 2.5, -7.25, 0.1, 3.0, 1e-9, 12345.678]
REALS = [*PLAIN_REALS, -0.0, 5e-324, 1e308, -1e308, 2.0**53, 750.0, math.inf, -math.inf, math.nan]
SMALL = [0, 1, -1, 2, 3, -3, -4, 7]
WHOLES = [*SMALL, 63, 64, 2**31, 2**53 + 1, 2**62, 2**63 - 1, -(2**63), 1 - 2**63]
TRUTHS = [False, True]
# What each letter is in a round of the test: numbers of the widest type, whole numbers, truths.
ROUNDS = [
    {"RPUX": REALS, "WN": WHOLES, "C": [*SMALL, 63, 64], "K": SMALL, "B": TRUTHS},
    {"RPUXWNCK": SMALL, "B": TRUTHS},
    {"RPUWCB": TRUTHS, "XNK": SMALL},
]
PLACEHOLDER = re.compile(r"(?<![\w.])[A-Z]\b")
CASES = 120


def rule_and_inputs(letter, entry, values, seed):
    """Each letter becomes a row of a parameter, which agents choose by their attribute `case`."""
    rng, inputs = random.Random(seed), {}

    def argument(found):
        kind, name = found[0], f"a{len(inputs)}"
        if kind in "SF":
            return "x += 1.5" if kind == "S" else "halved"
        pool = next((own for letters, own in values.items() if kind in letters), None)
        shape = {"M": (3, 3)}.get(kind, () if pool else (3,))
        pool = pool or {"J": SMALL, "H": TRUTHS}.get(kind, PLAIN_REALS)
        inputs[name] = np.reshape(rng.choices(pool, k=CASES * math.prod(shape)), (CASES, *shape))
        row = f"{name}[agent.case]"
        as_tuple = f"({row}[0], {row}[1], {row}[2])"
        return {"L": f"list({row})", "T": as_tuple, "Q": as_tuple if seed else row}.get(kind, row)

    code = PLACEHOLDER.sub(argument, entry)
    results = {
        "R": f"x = {code}",
        "W": f"n = {code}",
        "B": f"flag = {code}",
        "M": f"v = ({code})[1] + 2 * ({code})[:, 0]",
        "S": code,
    }
    body = results.get(letter, f"result = {code}\nfor k in range(3): v[k] = result[k]")
    source = f"""def rule(agent, world):
    x, n, flag = 0.25, 5, False
    v, counts, items = np.arange(1, 4) / 4, np.arange(3), [3.0, 1.0, 2.0]
{textwrap.indent(body, "    ")}
    agent.n, agent.flag, agent.counts = n, flag, counts
    agent.x = stored(x)
    for k in range(3):
        agent.v[k], agent.items[k] = stored(v[k]), stored(items[k])
"""
    return source, inputs


def stored(x):
    """An attribute must be finite."""
    return 0.123 if math.isnan(x) else min(max(1.0 * x, -1.5e308), 1.5e308)


def agents_for(cases):
    vectors = {"v": np.zeros((len(cases), 3)), "counts": np.zeros((len(cases), 3), int)}
    start = {"case": cases, "x": 0.0, "n": 0, "flag": False, "items": vectors["v"]}
    return ww.Population.from_attributes(start | vectors)


def compiled_outcomes(rule, cases):
    economy = ww.Economy(agents_for(cases), [ww.Rule(rule)])
    try:
        economy.step()
    except RuntimeError as error:
        return error.__cause__
    return economy.population.attributes


def differences(letter, entry, round_number):
    source, inputs = rule_and_inputs(letter, entry, ROUNDS[round_number], round_number)
    scope = HELPERS | inputs | {"stored": stored}
    exec(source, scope)
    python = as_python_means_it(source, scope)
    expected = {}
    for case in range(CASES):
        agent = type("Agent", (), {"case": case, "v": np.zeros(3), "items": np.zeros(3)})()
        try:
            python(agent, None)
            expected[case] = agent
        except Exception as error:
            expected[case] = error
    sound = [case for case, one in expected.items() if not isinstance(one, Exception)]
    assert sound, expected[0]
    together = compiled_outcomes(scope["rule"], sound * 2)
    for case, wanted in expected.items():
        is_alone = case not in sound or isinstance(together, Exception)
        found = compiled_outcomes(scope["rule"], [case, case]) if is_alone else together
        given = {name: values[case].tolist() for name, values in inputs.items()}
        if isinstance(wanted, Exception) or isinstance(found, Exception):
            if type(found) is not type(wanted):
                yield given, wanted if case not in sound else "runs", type(found)
            continue
        for name in ("x", "n", "flag", "v", "counts", "items"):
            ours, theirs = found[name][0 if is_alone else sound.index(case)], getattr(wanted, name)
            if name in ("n", "counts"):
                agrees = ours.tolist() == np.array(theirs).tolist()
            else:
                agrees = np.allclose(ours, theirs, 1e-12, 1e-300)
            if not agrees:
                yield given, theirs, ours


def rounds_of(entry):
    letters = set(PLACEHOLDER.findall(entry))
    return range(3 if letters & set("RPUWC") else 2 if letters & set("XQ") else 1)


@pytest.mark.slow
@pytest.mark.parametrize(("letter", "entry"), ENTRIES)
def test_an_entry_does_as_python_does(letter, entry):
    for number in rounds_of(entry):
        found = list(differences(letter, entry, number))
        assert not found, f"{entry}, in round {number}: {found[:3]}"


def manuals_table():
    rows = ["| Subject | What a rule may use |", "| --- | --- |"]
    rows.append(f"| Syntax | {'; '.join(SYNTAX)} |")
    for title, group in LANGUAGE.items():
        outermost = (next(uses_in(entry), None) for own in group.values() for entry in own)
        names = dict.fromkeys(use.name for use in outermost if use)
        shown = ", ".join(f"`{name}`" for name in names).replace("|", "\\|")
        rows.append(f"| {title} | {shown} |")
    rows.append(f"| Text | f-strings, {', '.join(f'`{name}`' for name in FOR_TEXT)} |")
    return "\n".join(rows)


def test_the_manual_has_the_table():
    page = (Path(__file__).parents[2] / "docs/reference/language.md").read_text("utf-8")
    assert manuals_table() in page, f"paste this into the page:\n{manuals_table()}"


@pytest.mark.parametrize(
    ("line", "what"),
    [
        ("agent.x = len({agent.k, 2})", "a set"),
        ("agent.x = {1: 2.0}[1]", "a dictionary"),
        ("agent.x = abs(agent.x + 1j)", "a complex number"),
        ("agent.x = np.cbrt(agent.x)", "cbrt"),
        ("agent.x = agent.inventory.ravel()[0]", r"\.ravel"),
        ("agent.flag = ~agent.flag", r"~ \(truth\)"),
        ("agent.x = np.float32(agent.x) * 2", "float32"),
        ("agent.x = applied(int, agent.x)", "int as a value"),
        ("try: agent.x = 1 / agent.k\n    except Exception: pass", "try"),
    ],
)
def test_what_is_not_listed_compiles_with_one_warning(line, what, tmp_path):
    path, scope = tmp_path / "model.py", dict(HELPERS)
    path.write_text(f"def helper(agent):\n    {line}\ndef rule(a, w):\n    helper(a)\n")
    exec(compile(path.read_text(), path, "exec"), scope)
    with pytest.warns(RuntimeWarning, match=rf"(?s)uses .*{what}.*verify.*, line \d") as seen:
        ww.Economy(people(), [ww.Rule(scope["rule"])]).run(2)
    assert len(seen) == 1
    assert str(seen[0].message).endswith((line.splitlines()[0], "return function(x)"))
