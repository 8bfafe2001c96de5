"""Refuses a Numba with which a rule might be compiled wrongly."""

import functools
import re

from .._support.extras import require_extra

OLDEST = 0, 62  # as in pyproject.toml; the LLVM of earlier ones lacks opaque pointers
NEWEST_TESTED = 0, 68
_OTHERWISE = " or give the economy compiled=False"


def require_numba(title: str) -> None:
    """`title` names the function that is to be compiled."""
    require_extra("compile", "numba", title, _OTHERWISE)
    try:
        import numba
    except ImportError as error:  # as when NumPy is too new for it
        message = f"{title} needs Numba, which cannot be imported ({error}); mend that{_OTHERWISE}"
        raise ImportError(message, name="numba") from error
    if objection := _objection_to(numba.__version__):
        raise ImportError(f"{title} {objection}{_OTHERWISE}", name="numba")


@functools.cache
def _objection_to(version: str) -> str:
    release = tuple(map(int, re.findall(r"\d+", version)[:2]))
    if release < OLDEST:
        remedy = 'get it with: pip install "whatbywhat[compile]"'
        return f"needs Numba {OLDEST[0]}.{OLDEST[1]} or later, and this is {version}; {remedy}"
    try:
        from .assumptions import first_broken  # which imports all that the compiler needs
    except (ImportError, AttributeError, TypeError) as error:
        broken = f"It has the same modules ({type(error).__name__}: {error})."
    else:
        broken = first_broken() if release > NEWEST_TESTED else ""
    remedy = f'pip install "numba=={NEWEST_TESTED[0]}.{NEWEST_TESTED[1]}.*"'
    return broken and (
        f"cannot be compiled by Numba {version}, of which this no longer holds: {broken} "
        f"Go back with: {remedy}"
    )
