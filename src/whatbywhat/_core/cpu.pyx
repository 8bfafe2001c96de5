"""CPU detection, compiled without vector flags so that it is safe to import anywhere."""

from .c.native cimport cpu_vector_level


def vector_level() -> int:
    return cpu_vector_level()
