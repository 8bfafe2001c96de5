"""The C headers, as Cython sees them."""

from libc.stdint cimport int64_t, uint32_t, uint64_t


cdef extern from "vector_math.h" nogil:
    ctypedef double* Row "wbw_row"
    ctypedef const double* Input "wbw_input"
    const double LN2 "WBW_LN2"
    const uint64_t GOLDEN "WBW_GOLDEN"

    uint64_t bits "wbw_bits"(double x)
    double from_bits "wbw_from_bits"(uint64_t pattern)
    double choose "wbw_choose"(bint yes, double a, double b)
    double reduce_ratio "wbw_reduce_ratio"(double x, double y, double* whole)
    double log2_reduced "wbw_log2_reduced"(double s)
    double scale_log2 "wbw_scale_log2"(double nu, double part, double* whole)
    double exp2_parts "wbw_exp2_parts"(double rounded, double r)
    double exp_minus_one "wbw_expm1"(double x)
    double log_one_plus "wbw_log1p"(double x)
    double rough_reciprocal "wbw_rough_reciprocal"(double x)
    double close_reciprocal "wbw_close_reciprocal"(double x)
    double reciprocal "wbw_reciprocal"(double x)
    double log_ratio "wbw_log_ratio"(double x, double y, double shift)
    double pow_ratio "wbw_pow_ratio"(double x, double y, double nu)
    double reduce_exp "wbw_reduce_exp"(double x, double shift, double* rounded)
    double scaled_exp "wbw_exp"(double x, double shift)
    double sin_pi "wbw_sin_pi"(double x)


cdef extern from "transpose.h" nogil:
    void gather_tile "wbw_gather_tile"(
        double** records, Py_ssize_t columns, double* rows, Py_ssize_t pitch)
    void scatter_tile "wbw_scatter_tile"(
        double** records, Py_ssize_t columns, double* rows, Py_ssize_t pitch)


cdef extern from "filter.h" nogil:
    Py_ssize_t keep_below "wbw_keep_below"(
        const uint32_t* values, Py_ssize_t count, uint32_t bound, uint32_t first_index,
        uint32_t* kept, uint32_t* indices)
    Py_ssize_t find_at_least "wbw_find_at_least"(
        const uint32_t* values, Py_ssize_t count, uint32_t bound, uint32_t first_index,
        uint32_t* indices)


cdef extern from "machine.h" nogil:
    void prefetch "wbw_prefetch"(const void* address)
    void cpu_pause "wbw_pause"()
    void cpu_yield "wbw_yield"()
    double clock_seconds "wbw_clock_seconds"()
    long process_id "wbw_process_id"()
    long atomic_load "wbw_load"(long* cell)
    long atomic_exchange "wbw_exchange"(long* cell, long value)
    long take_next "wbw_take_next"(long* cell)
    bint atomic_replace "wbw_replace"(long* cell, long old, long new)
    int cpu_vector_level "wbw_vector_level"()
    char* stack_address "wbw_stack_address"()

    ctypedef struct Recursion "wbw_recursion":
        char* stack_start  # where the stack stood when the user's function was called
        int64_t calls      # of recursive helpers since then
        int64_t since      # as for `watch_loop`

    Recursion own_recursion "wbw_own_recursion"
