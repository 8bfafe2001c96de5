"""The C headers, as Cython sees them."""

from libc.stdint cimport uint64_t


cdef extern from "vector_math.h" nogil:
    ctypedef double* Row "wbw_row"
    ctypedef const double* Input "wbw_input"
    const double LOG2E "WBW_LOG2E"

    uint64_t bits "wbw_bits"(double x)
    double from_bits "wbw_from_bits"(uint64_t pattern)
    double choose "wbw_choose"(bint yes, double a, double b)
    double reduce_ratio "wbw_reduce_ratio"(double x, double y, double* whole)
    double log2_reduced "wbw_log2_reduced"(double s)
    double scale_log2 "wbw_scale_log2"(double nu, double part, double* whole)
    double exp2_parts "wbw_exp2_parts"(double rounded, double r)
    double exp2m1 "wbw_exp2m1"(double r)
    double log_ratio "wbw_log_ratio"(double x, double y, double shift)
    double pow_ratio "wbw_pow_ratio"(double x, double y, double nu)
    double scaled_exp "wbw_exp"(double x, double shift)
    double sin_pi "wbw_sin_pi"(double x)


cdef extern from "transpose.h" nogil:
    void gather_tile "wbw_gather_tile"(
        double** records, Py_ssize_t columns, double* rows, Py_ssize_t pitch)
    void scatter_tile "wbw_scatter_tile"(
        double** records, Py_ssize_t columns, double* rows, Py_ssize_t pitch)


cdef extern from "machine.h" nogil:
    void prefetch "wbw_prefetch"(const void* address)
    void cpu_pause "wbw_pause"()
    void cpu_yield "wbw_yield"()
    long process_id "wbw_process_id"()
    long atomic_load "wbw_load"(long* cell)
    long atomic_exchange "wbw_exchange"(long* cell, long value)
    long take_next "wbw_take_next"(long* cell)
    bint atomic_replace "wbw_replace"(long* cell, long old, long new)
    int cpu_vector_level "wbw_vector_level"()
