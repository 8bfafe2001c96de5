"""What must be true of an installed package."""

import os
import sys
from importlib.metadata import files
from pathlib import Path

import whatbywhat
from whatbywhat._core import KERNEL, cpu

names = {file.name for file in files("whatbywhat")}
assert Path(whatbywhat.__file__).is_relative_to(sys.prefix), whatbywhat.__file__
assert {"py.typed", "engine.pyi", "cpu.pyi"} <= names, "type information is missing"
assert not any(name.endswith((".c", ".cpp")) for name in names), "generated C is installed"
widest = os.environ.get("WHATBYWHAT_KERNELS", ("baseline", "avx2", "avx512")[cpu.vector_level()])
assert widest == KERNEL, "a vector kernel is missing"
