/* Move a tile of 8 agents between records and rows. `columns` is even.
 * Compilers do not find these shuffles for records at unrelated addresses. */
#pragma once
#include <stddef.h>
#include "vector_math.h"

#if defined(__AVX2__)
#include <immintrin.h>

/* Two columns of four records. */
WBW_INLINE void wbw_gather_two(double **r, ptrdiff_t at, double *rows, ptrdiff_t pitch) {
    __m256d even = _mm256_loadu2_m128d(r[2] + at, r[0] + at);
    __m256d odd = _mm256_loadu2_m128d(r[3] + at, r[1] + at);
    _mm256_store_pd(rows, _mm256_unpacklo_pd(even, odd));
    _mm256_store_pd(rows + pitch, _mm256_unpackhi_pd(even, odd));
}

WBW_INLINE void wbw_scatter_two(double **r, ptrdiff_t at, double *rows, ptrdiff_t pitch) {
    __m256d upper = _mm256_load_pd(rows), lower = _mm256_load_pd(rows + pitch);
    _mm256_storeu2_m128d(r[2] + at, r[0] + at, _mm256_unpacklo_pd(upper, lower));
    _mm256_storeu2_m128d(r[3] + at, r[1] + at, _mm256_unpackhi_pd(upper, lower));
}

#else

WBW_INLINE void wbw_gather_two(double **r, ptrdiff_t at, double *rows, ptrdiff_t pitch) {
    for (int lane = 0; lane < 4; lane++)
        for (int k = 0; k < 2; k++) rows[k * pitch + lane] = r[lane][at + k];
}

WBW_INLINE void wbw_scatter_two(double **r, ptrdiff_t at, double *rows, ptrdiff_t pitch) {
    for (int lane = 0; lane < 4; lane++)
        for (int k = 0; k < 2; k++) r[lane][at + k] = rows[k * pitch + lane];
}

#endif

#if defined(__AVX512F__)

WBW_INLINE __m512d wbw_load_two(const double *low, const double *high) {
    return _mm512_insertf64x4(_mm512_castpd256_pd512(_mm256_load_pd(low)), _mm256_load_pd(high), 1);
}

WBW_INLINE void wbw_store_two(double *low, double *high, __m512d both) {
    _mm256_store_pd(low, _mm512_castpd512_pd256(both));
    _mm256_store_pd(high, _mm512_extractf64x4_pd(both, 1));
}

/* Transposes a 4 by 4 matrix in each half of the registers; its own inverse. */
WBW_INLINE void wbw_flip(__m512d v[4]) {
    const __m512i front = _mm512_set_epi64(13, 12, 5, 4, 9, 8, 1, 0);
    const __m512i back = _mm512_set_epi64(15, 14, 7, 6, 11, 10, 3, 2);
    __m512d a = _mm512_unpacklo_pd(v[0], v[1]), b = _mm512_unpackhi_pd(v[0], v[1]);
    __m512d c = _mm512_unpacklo_pd(v[2], v[3]), d = _mm512_unpackhi_pd(v[2], v[3]);
    v[0] = _mm512_permutex2var_pd(a, front, c);
    v[1] = _mm512_permutex2var_pd(b, front, d);
    v[2] = _mm512_permutex2var_pd(a, back, c);
    v[3] = _mm512_permutex2var_pd(b, back, d);
}

#endif

/* The addresses go into registers first: a vector store might change any memory. */
#define WBW_EIGHT(a) {a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7]}

WBW_INLINE void wbw_gather_tile(
    double **records, ptrdiff_t columns, double *rows, ptrdiff_t pitch) {
    double *r[8] = WBW_EIGHT(records);
    ptrdiff_t at = 0;
#if defined(__AVX512F__)
    for (; at + 4 <= columns; at += 4, rows += 4 * pitch) {
        __m512d v[4];
        for (int k = 0; k < 4; k++) v[k] = wbw_load_two(r[k] + at, r[k + 4] + at);
        wbw_flip(v);
        for (int k = 0; k < 4; k++) _mm512_store_pd(rows + k * pitch, v[k]);
    }
#endif
    for (; at < columns; at += 2, rows += 2 * pitch) {
        wbw_gather_two(r, at, rows, pitch);
        wbw_gather_two(r + 4, at, rows + 4, pitch);
    }
}

WBW_INLINE void wbw_scatter_tile(
    double **records, ptrdiff_t columns, double *rows, ptrdiff_t pitch) {
    double *r[8] = WBW_EIGHT(records);
    ptrdiff_t at = 0;
#if defined(__AVX512F__)
    for (; at + 4 <= columns; at += 4, rows += 4 * pitch) {
        __m512d v[4];
        for (int k = 0; k < 4; k++) v[k] = _mm512_load_pd(rows + k * pitch);
        wbw_flip(v);
        for (int k = 0; k < 4; k++) wbw_store_two(r[k] + at, r[k + 4] + at, v[k]);
    }
#endif
    for (; at < columns; at += 2, rows += 2 * pitch) {
        wbw_scatter_two(r, at, rows, pitch);
        wbw_scatter_two(r + 4, at, rows + 4, pitch);
    }
}
