"""The pages are written to be read in the repository. This fits them to the site."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
FROM_ROOT = {"index": "README.md", "contributing": "CONTRIBUTING.md"}


def from_docs(link):
    """A link that was written at the top of the repository."""
    target = link[1]
    if target == "CONTRIBUTING.md":
        return "](contributing.md)"
    return f"]({target.removeprefix('docs/')})" if target.startswith("docs/") else f"](../{target})"


def adapt(app, page, source):
    if app.env.doc2path(page).suffix != ".md":
        return
    text = source[0].replace("../CONTRIBUTING.md", "contributing.md")
    if page in FROM_ROOT:
        app.env.note_dependency(ROOT / FROM_ROOT[page])
        text = re.sub(r"\]\((?!https:|#)(.+?)\)", from_docs, (ROOT / FROM_ROOT[page]).read_text())
    if page == "index":
        text += (Path(__file__).parent / "contents.md").read_text()
    # A script of the gallery has a page there, and a block that names its file gets a caption.
    text = re.sub(r"\.\./\.\./examples/gallery/(\w+)\.py", r"../gallery/\1.rst", text)
    text = re.sub(r"^```(\w+) (\S+)$", r"```{code-block} \1\n:caption: \2\n", text, flags=re.M)
    source[0] = text.replace("{code-block} csv", "{code-block} text")


def setup(app):
    app.connect("source-read", adapt)
