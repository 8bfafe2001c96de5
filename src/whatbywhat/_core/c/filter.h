/* Pick out the numbers on one side of a bound, which compilers do not vectorise. */
#pragma once
#include <stddef.h>
#include "vector_math.h"

#if defined(__AVX2__)
#include <immintrin.h>
#endif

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
