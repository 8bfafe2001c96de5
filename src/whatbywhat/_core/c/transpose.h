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

/* Packs the values below `bound`, and their indices. It may write 16 numbers beyond them. */
WBW_INLINE ptrdiff_t wbw_keep_below(const uint32_t *values, ptrdiff_t count, uint32_t bound,
    uint32_t first_index, uint32_t *kept, uint32_t *indices) {
    ptrdiff_t at = 0, found = 0;
#if defined(__AVX512F__)
    const __m512i lanes = _mm512_set_epi32(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0);
    for (; at + 16 <= count; at += 16) {
        __m512i some = _mm512_loadu_si512(values + at);
        __m512i places = _mm512_add_epi32(lanes, _mm512_set1_epi32((int)(first_index + at)));
        __mmask16 below = _mm512_cmplt_epu32_mask(some, _mm512_set1_epi32((int)bound));
        _mm512_storeu_si512(kept + found, _mm512_maskz_compress_epi32(below, some));
        _mm512_storeu_si512(indices + found, _mm512_maskz_compress_epi32(below, places));
        found += _mm_popcnt_u32(below);
    }
#elif defined(__AVX2__)
    /* By a mask of four lanes, the lanes that it keeps. */
    static const int32_t keeps[16][4] = {{0}, {0}, {1}, {0, 1}, {2}, {0, 2}, {1, 2}, {0, 1, 2},
        {3}, {0, 3}, {1, 3}, {0, 1, 3}, {2, 3}, {0, 2, 3}, {1, 2, 3}, {0, 1, 2, 3}};
    for (; at + 4 <= count; at += 4) {
        __m128i some = _mm_loadu_si128((const __m128i *)(values + at));
        __m128i beyond = _mm_cmpeq_epi32(_mm_max_epu32(some, _mm_set1_epi32((int)bound)), some);
        int below = 15 ^ _mm_movemask_ps(_mm_castsi128_ps(beyond));
        __m128i lanes = _mm_loadu_si128((const __m128i *)keeps[below]);
        _mm_storeu_ps((float *)(kept + found), _mm_permutevar_ps(_mm_castsi128_ps(some), lanes));
        _mm_storeu_si128((__m128i *)(indices + found),
            _mm_add_epi32(lanes, _mm_set1_epi32((int)(first_index + at))));
        found += _mm_popcnt_u32(below);
    }
#endif
    for (; at < count; at++) {
        uint32_t value = values[at];
        kept[found] = value;
        indices[found] = (uint32_t)(first_index + at);
        found += value < bound;
    }
    return found;
}

/* Lists the indices of the few values that reach `bound`. It may write 2 numbers beyond them. */
WBW_INLINE ptrdiff_t wbw_find_at_least(const uint32_t *values, ptrdiff_t count, uint32_t bound,
    uint32_t first_index, uint32_t *indices) {
    ptrdiff_t at = 0, found = 0;
#if defined(__AVX2__)
    for (; at + 32 <= count; at += 32) {
        uint64_t marks = 0;
        for (int k = 0; k < 32; k += 8) {
            __m256i some = _mm256_loadu_si256((const __m256i *)(values + at + k));
            __m256i raised = _mm256_max_epu32(some, _mm256_set1_epi32((int)bound));
            __m256 reaches = _mm256_castsi256_ps(_mm256_cmpeq_epi32(raised, some));
            marks |= (uint64_t)_mm256_movemask_ps(reaches) << k;
        }
        /* Two are written whether they exist or not, so that the branch is easy to predict. */
        do {
            for (int k = 0; k < 2; k++) {
                indices[found] = (uint32_t)(first_index + at + _mm_popcnt_u64(~marks & (marks - 1)));
                found += marks != 0;
                marks &= marks - 1;
            }
        } while (marks);
    }
#endif
    for (; at < count; at++) {
        indices[found] = (uint32_t)(first_index + at);
        found += values[at] >= bound;
    }
    return found;
}
