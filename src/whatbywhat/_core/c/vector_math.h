/* log, exp and pow that inline into vector loops and give the same bits on every CPU.
 *
 * They use + - * /, integer operations and fused multiply-add where it is written out, which is
 * correctly rounded everywhere: no table and no branch. Arguments are positive normal numbers.
 * The polynomials are Chebyshev fits, good to 5e-17, in a form that keeps dependency chains short. */
#pragma once
#include <math.h>
#include <stdint.h>
#include <string.h>

#ifdef _MSC_VER
#pragma fp_contract(off) /* before 2022, /fp:precise allowed it */
#define WBW_INLINE static __forceinline
#else
#define WBW_INLINE static inline __attribute__((always_inline))
#endif

/* A loop vectorises only if all that it calls is inlined, so `cdef inline` is made to mean it. */
#undef CYTHON_INLINE
#ifdef _MSC_VER
#define CYTHON_INLINE __forceinline
#else
#define CYTHON_INLINE inline __attribute__((always_inline))
#endif

/* Rows of a block. `restrict` spares every loop its run-time overlap tests. */
#define wbw_row double *__restrict
#define wbw_input const double *__restrict

#define WBW_LN2 0x1.62e42fefa39efp-1
#define WBW_LOG2E 0x1.71547652b82fep+0
#define WBW_GOLDEN 0x9E3779B97F4A7C15ULL /* the hash multiplies its counter by this */
#define WBW_ROUND 0x1.8p52 /* adding it leaves the nearest integer in the low bits */

WBW_INLINE uint64_t wbw_bits(double x) { uint64_t b; memcpy(&b, &x, 8); return b; }
WBW_INLINE double wbw_from_bits(uint64_t b) { double x; memcpy(&x, &b, 8); return x; }

/* `yes ? a : b`, for a result that goes back where b came from. GCC turns that into a
 * conditional store, and then fails to vectorise the loop; this form it keeps as a blend. */
WBW_INLINE double wbw_choose(int yes, double a, double b) {
    uint64_t mask = wbw_bits(yes ? wbw_from_bits(~0ULL) : 0.0);
    return wbw_from_bits((wbw_bits(a) & mask) | (wbw_bits(b) & ~mask));
}

/* x / y = 2^*whole (1 + s) / (1 - s), where the result s is within +-0.2. The quotient is never
 * formed, so s is accurate for x close to y, and the same if both are scaled by powers of two. */
WBW_INLINE double wbw_reduce_ratio(double x, double y, double *whole) {
    uint64_t gap = wbw_bits(x) - wbw_bits(y) + (1ULL << 51);
    double close = wbw_from_bits(wbw_bits(x) - (gap & (0xFFFULL << 52)));
    *whole = wbw_from_bits((gap >> 52) ^ 0x4330000000000800ULL) - (0x1p52 + 2048);
    return (close - y) / (close + y);
}

/* log2((1 + s) / (1 - s)) */
WBW_INLINE double wbw_log2_reduced(double s) {
    double z = s * s, z2 = z * z;
    double even = fma(z2, 0x1.c6a165d02f708p-3, 0x1.0cac53a172c99p-2);
    double odd = fma(z2, 0x1.c2811a0601fd9p-3, 0x1.484abdb407e2fp-2);
    even = fma(z2, even, 0x1.a6176389402a8p-2);
    odd = fma(z2, odd, 0x1.2776c50e68fbap-1);
    even = fma(z2, even, 0x1.ec709dc3a0869p-1);
    return s * fma(z, fma(z, odd, even), 0x1.71547652b82fep+1);
}

/* (2^r - 1) / r for |r| <= 1/2. */
WBW_INLINE double wbw_exp2_slope(double r) {
    double r2 = r * r;
    double even = fma(r2, 0x1.e9d3fe3952179p-32, 0x1.b524fae627834p-24);
    double odd = fma(r2, 0x1.e6063f7217bc6p-28, 0x1.62bfd47773353p-20);
    even = fma(r2, even, 0x1.ffcbfc670dcd4p-17);
    odd = fma(r2, odd, 0x1.430913096fd9fp-13);
    even = fma(r2, even, 0x1.5d87fe78a5276p-10);
    odd = fma(r2, odd, 0x1.3b2ab6fba1ddap-7);
    even = fma(r2, even, 0x1.c6b08d704a0c2p-5);
    odd = fma(r2, odd, 0x1.ebfbdff82c598p-3);
    return fma(r, fma(r, even, odd), 0x1.62e42fefa39efp-1);
}

/* 2^(k + r), where rounded = k + WBW_ROUND. */
WBW_INLINE double wbw_exp2_parts(double rounded, double r) {
    return wbw_from_bits(wbw_bits(fma(r, wbw_exp2_slope(r), 1)) + (wbw_bits(rounded) << 52));
}

/* log(2^shift x / y) */
WBW_INLINE double wbw_log_ratio(double x, double y, double shift) {
    double whole, part = wbw_log2_reduced(wbw_reduce_ratio(x, y, &whole));
    return ((whole + shift) + part) * WBW_LN2;
}

/* log(1 + x), accurate for small x too: what the sum rounds away is added to first order. */
WBW_INLINE double wbw_log1p(double x) {
    double sum = 1 + x, lost = fabs(x) < 0.5 ? (x - (sum - 1)) * (2 - sum) : 0.0;
    return wbw_log_ratio(sum, 1, 0) + lost;
}

/* nu (*whole + part) = k + result, and *whole becomes k + WBW_ROUND. k comes off nu times the
 * exponent before that is rounded, which keeps a power accurate over the whole range. */
WBW_INLINE double wbw_scale_log2(double nu, double part, double *whole) {
    double exponent = *whole;
    *whole = fma(nu, exponent + part, WBW_ROUND);
    return fma(nu, part, fma(nu, exponent, WBW_ROUND - *whole));
}

/* (x / y)^nu for 0 <= nu <= 1. */
WBW_INLINE double wbw_pow_ratio(double x, double y, double nu) {
    double whole, part = wbw_log2_reduced(wbw_reduce_ratio(x, y, &whole));
    double r = wbw_scale_log2(nu, part, &whole);
    return wbw_exp2_parts(whole, r);
}

/* 2^shift e^x = 2^(k + result) for a whole shift, and *rounded becomes k + WBW_ROUND.
 * k stops at +-1000, where the engine reports an overflow. */
WBW_INLINE double wbw_reduce_exp(double x, double shift, double *rounded) {
    double y = x * WBW_LOG2E, nearest = (y + WBW_ROUND) - WBW_ROUND, k = nearest + shift;
    k = k < 1000 ? k : 1000;
    k = k > -1000 ? k : -1000;
    *rounded = k + WBW_ROUND;
    return y - nearest;
}

/* 2^shift e^x, within those bounds. */
WBW_INLINE double wbw_exp(double x, double shift) {
    double rounded, r = wbw_reduce_exp(x, shift, &rounded);
    return wbw_exp2_parts(rounded, r);
}

/* e^x - 1 for |x| < 700. */
WBW_INLINE double wbw_expm1(double x) {
    double rounded = fma(x, WBW_LOG2E, WBW_ROUND), r = fma(x, WBW_LOG2E, WBW_ROUND - rounded);
    double power = wbw_from_bits(wbw_bits(1.0) + (wbw_bits(rounded) << 52));
    return fma(power * r, wbw_exp2_slope(r), power - 1);
}

/* 1 / x to 2e-4, from a guess that is read off the bits. It leaves the slow divider free. */
WBW_INLINE double wbw_rough_reciprocal(double x) {
    double guess = wbw_from_bits(0x7FDE623822FC16E6ULL - wbw_bits(x)), miss = fma(-x, guess, 1);
    return fma(guess, fma(miss, miss, miss), guess);
}

/* The same to 3e-12. */
WBW_INLINE double wbw_close_reciprocal(double x) {
    double guess = wbw_rough_reciprocal(x), miss = fma(-x, guess, 1);
    return fma(guess, fma(miss, miss, miss), guess);
}

/* The same to the last bit but one. */
WBW_INLINE double wbw_reciprocal(double x) {
    double guess = wbw_close_reciprocal(x);
    return fma(guess, fma(-x, guess, 1), guess);
}

/* sin(pi x) for |x| <= 1/2. */
WBW_INLINE double wbw_sin_pi(double x) {
    double z = x * x, z2 = z * z;
    double even = fma(z2, 0x1.9d462020fcc78p-21, 0x1.e8f3675ee37ddp-12);
    double odd = fma(z2, -0x1.6f7acdb8f6580p-16, -0x1.e3074dfaf87afp-8);
    even = fma(z2, even, 0x1.5078348551854p-4);
    odd = fma(z2, odd, -0x1.32d2cce627c86p-1);
    even = fma(z2, even, 0x1.466bc6775aa7dp+1);
    return x * fma(z, fma(z, even, fma(z2, odd, -0x1.4abbce625be52p+2)), 0x1.921fb54442d18p+1);
}
