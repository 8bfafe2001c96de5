"""A scenario's text as nested tables, and the checks of its outline."""

import keyword
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from .._files.atomic import PathLike
from .._files.text import read_text
from .._support import checks
from .._version import __version__
from ..economy.plan import RunPlan

FORMAT = 1

Table = dict[str, Any]

_DEEPEST = 32  # tables and lists inside each other
_HINTED_LINE = 300  # characters that are searched for a slip
# A string or a comment. An open one runs to the end of its line, which keeps a search linear.
_QUOTED = r'"(?:[^"\\\n]|\\.)*+"?' + r"|'[^'\n]*+'?|#.*"
_OUTLINE = (
    *("format", "seed", "unrecorded", "compiled", "parameters", "run"),
    *("population", "populations", "utility", "operations", "world"),
)
_SLIPS = {
    r"[\u201c\u201d\u2018\u2019\u201e]": 'write straight quotes, "',
    r"=\s*[+-]?\d+,\d+\s*(#|$)": "write decimals with a point",
    r"\b(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r'"[^"]*\\': "write paths with /, or in 'single quotes'",
    r"[=,\[]\s*[+-]?\.\d": "write a digit before the point",
    r"^[^=]*:": "write key = value",
    r"=\s*[^\W\d]": "put text in quotes",
}


@contextmanager
def located(place: object) -> Iterator[None]:
    """Say where in the file an error arose."""
    try:
        yield
    except MemoryError:
        raise
    except (ValueError, TypeError) as error:
        raise ValueError(f"{place}: {error}") from None


def read_document(path: PathLike) -> Table:
    text = read_text(path)
    content = _plain_spaces(text.content)
    try:
        document = parse_toml(content)
    except ValueError as error:
        number = re.search(r"line (\d+)", str(error))
        line = content.split("\n")[int(number[1]) - 1].strip()[:_HINTED_LINE] if number else ""
        hint = next((f"; {hint}" for slip, hint in _SLIPS.items() if re.search(slip, line)), "")
        raise ValueError(f"{path}: {error}{f' in {line[:80]!r}' if line else ''}{hint}") from None
    text.vouch_for(("its text", word) for word in _words(document))
    return document


def parse_toml(content: str) -> Table:
    """Within limits on the nesting, beyond which the parser recurses too far or takes too long."""
    too_deep = f"its tables and lists are nested more than {_DEEPEST} deep"
    bare = re.sub(_QUOTED, "q", content)
    if found := re.search(rf"\.(?:[\w \t-]++\.){{{_DEEPEST}}}", bare):
        raise ValueError(f"{too_deep} (at line {bare.count(chr(10), 0, found.start()) + 1})")
    depth = 0
    for bracket in re.finditer(r"[][{}]", bare):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > _DEEPEST:
            raise ValueError(f"{too_deep} (at line {bare.count(chr(10), 0, bracket.start()) + 1})")
    return tomllib.loads(content)


def _plain_spaces(content: str) -> str:
    """Text copied from a page brings no-break spaces. In strings and comments they stay."""
    return re.sub(rf"({_QUOTED})|[\xa0\u202f\u200b]", lambda match: match[1] or " ", content)


def _words(value: Any) -> Iterator[str]:
    if isinstance(value, dict | list):
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            yield from _words(item)
    elif isinstance(value, str):
        yield value


def require_keys(table: Any, allowed: Iterable[str], required: Iterable[str] = ()) -> None:
    if not isinstance(table, Mapping):
        raise ValueError(f"this must be a table, not {checks.brief(table)}")
    for key in table:
        if key not in allowed:
            hint = checks.nearest(key, allowed)
            if key in _OUTLINE[:2] and not hint.startswith("did"):
                hint = "put it at the top of the file, before any [table]"
            raise ValueError(f"unknown key {key!r}; {hint}")
    for key in required:
        if key not in table:
            raise ValueError(f"the key {key!r} is missing")


def check_outline(document: Table) -> None:
    if (found := checks.integer("format", document.get("format", 1), 1)) > FORMAT:
        raise ValueError(f"format {found} is from a newer whatbywhat than {__version__}; upgrade")
    has_kinds = bool(document.get("populations"))
    require_keys(document, _OUTLINE, ("populations" if has_kinds else "population", "operations"))
    if has_kinds and "population" in document:
        raise ValueError("give either [population], or a table [populations.<kind>] for each kind")
    with located("populations"):
        require_keys(kinds := document.get("populations", {}), kinds)
    if "seed" in document:
        checks.valid_seed(document["seed"])
    if not isinstance(document["operations"], list):
        raise ValueError("start each operation with [[operations]], in double brackets")
    with located("parameters"):
        require_keys(names := document.get("parameters", {}), names)
        for name in names:
            if not name.isidentifier() or keyword.iskeyword(name) or name == "seed":
                raise ValueError(f"{name!r} cannot name a parameter; call it otherwise")
    with located("run"):
        require_keys(
            run := document.get("run", {}), [one for one in RunPlan._fields if one != "until"]
        )
        RunPlan.checked(0, record=run.get("record"))


def assign(document: Table, dotted: str, value: Any) -> None:
    """A bare name is a parameter's."""
    keys = dotted.split(".")
    checks.integer(f"the depth of {checks.brief(dotted)}", len(keys), 1, _DEEPEST)
    if len(keys) == 1 and dotted != "seed":
        known = document.get("parameters", {})
        if dotted not in known:
            hint = checks.nearest(dotted, known) if known else "use a path, such as utility.nu"
            raise ValueError(f"there is no parameter {dotted!r}; {hint}")
        keys.insert(0, "parameters")
    holder: Any = document
    for depth, key in enumerate(keys, 1):
        slot: Any = key
        if isinstance(holder, list) and key.isdigit() and int(key) < len(holder):
            slot = int(key)
        elif not isinstance(holder, dict):
            extent = f"; count from 0 to {len(holder) - 1}" if isinstance(holder, list) else ""
            raise ValueError(f"cannot set {dotted}, as it has no part {key!r}{extent}")
        if depth == len(keys):
            holder[slot] = value
        else:
            holder = holder[slot] if isinstance(holder, list) else holder.setdefault(slot, {})
