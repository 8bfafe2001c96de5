"""The compiled engine, in the widest instruction set that this CPU runs.

A kernel is engine.pyx as compiled for one instruction set.
"""

import os
import sys
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from .cpu import vector_level

_OVERRIDE = "WHATBYWHAT_KERNEL"

KERNELS = tuple(
    name
    for name in ("baseline", "avx2", "avx512")[: vector_level() + 1]
    if find_spec(f"{__name__}.{name}")
)
KERNEL = os.environ.get(_OVERRIDE, "").strip().lower() or KERNELS[-1]
if KERNEL not in KERNELS:
    raise ImportError(f"{_OVERRIDE} is {KERNEL!r}, but this machine runs {', '.join(KERNELS)}")

if TYPE_CHECKING:
    from . import engine
else:
    engine = sys.modules[f"{__name__}.engine"] = import_module(f"{__name__}.{KERNEL}")

__all__ = ["KERNEL", "KERNELS", "engine"]
