# The engine is one translation unit, so that every row loop inlines into its kernel.
# A part uses only the parts above it.

cimport cython
from libc.math cimport INFINITY, copysign, fabs, ldexp, sqrt
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from .native cimport *

include "memory.pxi"
include "rows.pxi"
include "random.pxi"
include "pool.pxi"
include "state.pxi"
include "block.pxi"
include "pairing.pxi"
include "network.pxi"
include "moments.pxi"
include "walker.pxi"
include "statistics.pxi"
include "utility.pxi"
include "operation.pxi"
include "exogenous.pxi"
include "choice.pxi"
include "exact.pxi"
include "pruning.pxi"
include "selection.pxi"
include "barter.pxi"
include "wide_barter.pxi"
include "produce.pxi"
include "trade.pxi"
include "risk.pxi"
include "beliefs.pxi"
include "market.pxi"
include "loop.pxi"
include "probes.pxi"
