"""The engine. setup.py compiles this one source for each instruction set."""

# It is one translation unit, so that small loops inline into their callers. The folders are its
# layers, from the bottom up: a file uses only its own folder and those that are included before.
# docs/internals.md defines the words.

cimport cython
from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.conversion cimport PyOS_string_to_double
from libc.math cimport INFINITY, NAN, ceil, copysign, fabs, floor, fma, ldexp, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, qsort
from libc.string cimport memchr, memcpy, memmove, memset
from libc.time cimport time

from .c.native cimport *

from numpy import frombuffer

include "base/memory.pxi"
include "base/rows.pxi"
include "base/random.pxi"
include "base/watchdog.pxi"
include "base/pool.pxi"
include "base/decimals.pxi"
include "base/sorting.pxi"

include "agents/record.pxi"
include "agents/attribute.pxi"
include "agents/state.pxi"
include "agents/tally.pxi"
include "agents/block.pxi"
include "agents/moments.pxi"
include "agents/failure.pxi"

include "pairing/permutation.pxi"
include "pairing/pairing.pxi"
include "pairing/network.pxi"
include "pairing/groups.pxi"
include "pairing/within.pxi"
include "pairing/peers.pxi"
include "pairing/turns.pxi"

include "walk/listing.pxi"
include "walk/walker.pxi"
include "walk/totals.pxi"

include "utility/utility.pxi"
include "utility/ces.pxi"
include "utility/cobb_douglas.pxi"
include "utility/mixed.pxi"
include "utility/tabulated.pxi"
include "utility/instructions.pxi"
include "utility/formula.pxi"
include "utility/curvature.pxi"
include "utility/exact.pxi"
include "utility/exact_swap.pxi"
include "utility/exact_rays.pxi"
include "utility/exact_recipe.pxi"

include "step/operation.pxi"
include "step/choice.pxi"
include "step/measure.pxi"
include "step/thread_choice.pxi"
include "step/loop.pxi"

include "barter/pruning.pxi"
include "barter/lane_pruning.pxi"
include "barter/selection.pxi"
include "barter/formula_selection.pxi"
include "barter/swap.pxi"
include "barter/exact_deals.pxi"
include "barter/exact_barter.pxi"
include "barter/exact_formula_barter.pxi"
include "barter/learning.pxi"
include "barter/barter.pxi"
include "barter/narrow_barter.pxi"
include "barter/wide_barter.pxi"

include "operations/exogenous.pxi"
include "operations/tax.pxi"
include "operations/custom.pxi"
include "operations/produce.pxi"

include "market/trade.pxi"
include "market/risk.pxi"
include "market/beliefs.pxi"
include "market/herding.pxi"
include "market/market.pxi"

include "credit/loans.pxi"
include "credit/credit.pxi"

include "rules/layout.pxi"
include "rules/unpacked.pxi"
include "rules/compiled.pxi"
include "rules/rules.pxi"
include "rules/world.pxi"
include "rules/in_turn.pxi"
include "rules/repeat.pxi"
include "rules/conserved.pxi"
include "rules/renewal.pxi"

include "measures/aggregates.pxi"
include "measures/trades.pxi"
include "measures/recipe_shares.pxi"
include "measures/spreads.pxi"
include "measures/valuation.pxi"
include "measures/means.pxi"
include "measures/paths.pxi"
include "measures/ranking.pxi"
include "measures/inequality.pxi"
include "measures/volumes.pxi"
include "measures/trade_log.pxi"
include "measures/probe.pxi"

include "probes.pxi"
