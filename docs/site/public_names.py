"""Writes the page that lists every public name. Autosummary then gives each a page of its own."""

from pathlib import Path

import whatbywhat as ww

# By the part of the package that defines them.
TITLES = {
    "economy": "Running",
    "population": "Agents",
    "utility": "Indices of satisfaction",
    "operations": "Operations",
    "beliefs": "Beliefs in a market",
    "measures": "Measures",
    "history": "Warnings",
}
MODULES = ww.studies, ww.theory, ww.stats, ww.plot, ww.paper, ww.beyond


def section(title, module, names):
    lines = [title, "-" * len(title), "", f".. currentmodule:: {module.__name__}", ""]
    options = [".. autosummary::", "   :toctree:", "   :nosignatures:"]
    return [*lines, *options, "", *(f"   {name}" for name in names), ""]


def write_list(app, config):
    groups = {title: [] for title in TITLES.values()}
    for name in sorted(set(ww.__all__) - {"__version__"}):
        part = getattr(ww, name).__module__.split(".")[1]
        groups[TITLES.get(part, "Running")].append(name)
    lines = ["Classes and functions", "=====================", ""]
    for title, names in groups.items():
        lines += section(title, ww, names)
    for module in MODULES:
        own = [name for name in module.__all__ if name not in ww.__all__]
        lines += section(module.__name__, module, own)
    page = Path(app.srcdir, "reference/names/index.rst")
    page.parent.mkdir(exist_ok=True)
    page.write_text("\n".join(lines))


def find_at_the_top(app, environment, node, content):
    """A docstring of `stats` can then link to `Population`, as well as to its own neighbours."""
    if node["refdomain"] != "py":
        return None
    target = f"whatbywhat.{node['reftarget']}"
    return environment.domains["py"].resolve_xref(
        environment, node["refdoc"], app.builder, "obj", target, node, content
    )


def setup(app):
    app.connect("config-inited", write_list)
    app.connect("missing-reference", find_at_the_top)
