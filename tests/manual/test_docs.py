"""The examples in the docstrings, the manual and examples/ run, and print what they show."""

import doctest
import importlib
import io
import pkgutil
import pydoc
import re
import shlex
import sys
import tokenize
from collections import defaultdict
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot
from support import python_process

import whatbywhat as ww
from whatbywhat._cli import main

ROOT = Path(__file__).parents[2]
PAGES = sorted({*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")} - {ROOT / "docs/site/contents.md"})
MODULES = [
    module.name
    for module in pkgutil.walk_packages(ww.__path__, "whatbywhat.")
    if "._core." not in module.name
    and ">>> import" in Path(module.module_finder.find_spec(module.name).origin).read_text("utf-8")
]
NUMBER = re.compile(r"-?\d+(?:\.\d+)?")
PUBLIC_MODULES = (ww, ww.theory, ww.stats, ww.plot, ww.studies, ww.paper, ww.beyond)
SMALL = {
    "chartists.py": "--steps 800 --seeds 1",
    "demo.py": "--agents 100",
    "exact_flows.py": "--seeds 1",
    "money_map.py": "--replicates 1",
    "precision.py": "--bits 24 --agents 10",
    "sp500.py": "--generations 1 --replicates 1 --days 200",
}


@pytest.mark.parametrize("module", MODULES)
def test_docstrings(module, tmp_path, monkeypatch):
    """With none of their module's names, as when a reader pastes one."""
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    outcome = doctest.testmod(importlib.import_module(module), globs={})
    pyplot.close("all")
    assert not outcome.failed
    assert outcome.attempted


def run_block(code, names):
    """The numbers in a comment must be those that its line prints, in their order."""
    printed = defaultdict(str)  # by line

    def noting_print(*values, **options):
        print(*values, **options, file=(text := io.StringIO()))
        printed[sys._getframe(1).f_lineno] += text.getvalue()  # noqa: SLF001

    names["print"] = noting_print if re.search(r"#.*\d", code) else print
    exec(code, names)
    for token in tokenize.generate_tokens(io.StringIO(code).readline):
        if token.type == tokenize.COMMENT and (claimed := NUMBER.findall(token.string)):
            assert NUMBER.findall(printed[token.start[0]]) == claimed, token.line


@pytest.mark.parametrize("code", ["print(0.5)  # 0.6", "print(1, 2)  # 2 and 1", "x = 3  # 3"])
def test_a_wrong_or_unprinted_number_in_a_comment_is_found(code):
    with pytest.raises(AssertionError):
        run_block(code, {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pages(page, tmp_path, monkeypatch):
    """Blocks run in order. One that names a file, as in ```toml name.toml, is written to it."""
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for language, file, code in re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", text, re.M | re.S):
        if file:
            Path(file).write_text(code, encoding="utf-8")
        elif language == "python":
            run_block(code, names)
        elif language == "pycon":
            session = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0)
            assert not doctest.DocTestRunner().run(session, clear_globs=False).failed
            names = session.globs
        elif language == "console":
            for line in re.findall(r"^\$ whatbywhat (.*)", code, re.M):
                assert main(shlex.split(line, comments=True)) == 0
    pyplot.close("all")
    for link in re.findall(r"\]\((?!https:)([^)#]+)", text):
        assert (page.parent / link).exists(), link


def test_the_api_page_names_all_that_is_public():
    text = (ROOT / "docs/reference/api.md").read_text(encoding="utf-8")
    names = [name for module in PUBLIC_MODULES for name in module.__all__]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", text)] == []


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
@pytest.mark.slow
def test_examples(script, tmp_path):
    with python_process(script, *SMALL[script.name].split(), cwd=tmp_path) as process:
        output, errors = process.communicate()
    assert process.returncode == 0, errors
    assert output
    assert "nan" not in output


def test_help_is_readable():
    """NumPy's aliases, spelled out, fill a screen for each argument."""
    for module in PUBLIC_MODULES:
        for name in set(module.__all__) - {"__version__"}:
            text = pydoc.render_doc(getattr(module, name), renderer=pydoc.plaintext)
            assert getattr(module, name).__doc__, name
            assert not re.search(r"_Supports|_NestedSequence|numpy\.dtype|ForwardRef", text), name
            assert max(map(len, text.splitlines())) < 500, name
