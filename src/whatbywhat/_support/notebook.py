"""What a Jupyter notebook shows."""

import sys
from collections.abc import Mapping

_LONGEST = 300  # characters in a cell


def is_in_notebook() -> bool:
    """A kernel has imported IPython already."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


def summary_table(title: str, facts: Mapping[str, object]) -> str:
    """The texts may be the user's, so they are read neither as HTML nor as TeX."""
    from html import escape  # slow to import

    rows = "".join(
        f'<tr><th style="text-align: left">{escape(name)}</th>'
        f'<td style="text-align: left">{escape(_shortened(str(fact)))}</td></tr>'
        for name, fact in facts.items()
        if fact not in ("", None)
    )
    return (
        '<table class="tex2jax_ignore mathjax_ignore">'
        f'<caption style="caption-side: top; text-align: left">{escape(title)}</caption>'
        f"{rows}</table>"
    )


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST else text[: _LONGEST - 3] + "..."
