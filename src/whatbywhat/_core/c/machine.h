/* What C99 lacks: prefetch, atomics, yielding, thread-local data, a clock, the process id and CPU
   detection. */
#pragma once

#include <stdint.h>

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#define NOMINMAX
#include <intrin.h>
#include <windows.h>

#define wbw_prefetch(address) PreFetchCacheLine(PF_TEMPORAL_LEVEL_1, address)
#define wbw_pause() YieldProcessor()
#define wbw_yield() SwitchToThread()
#define wbw_process_id() ((long)GetCurrentProcessId())
#define wbw_load(cell) InterlockedOr(cell, 0)
#define wbw_exchange(cell, value) InterlockedExchange(cell, value)
#define wbw_take_next(cell) InterlockedExchangeAdd(cell, 1)
#define wbw_replace(cell, from, to) (InterlockedCompareExchange(cell, to, from) == (from))

static inline double wbw_clock_seconds(void) {
    LARGE_INTEGER ticks, frequency;
    QueryPerformanceCounter(&ticks);
    QueryPerformanceFrequency(&frequency);
    return (double)ticks.QuadPart / (double)frequency.QuadPart;
}

#else
#include <sched.h>
#include <time.h>
#include <unistd.h>

#define wbw_prefetch(address) __builtin_prefetch(address, 0, 2)
#ifdef __x86_64__
#define wbw_pause() __builtin_ia32_pause()
#else
#define wbw_pause() __asm__ __volatile__("" ::: "memory")
#endif
#define wbw_yield() sched_yield()
#define wbw_process_id() ((long)getpid())
#define wbw_load(cell) __atomic_load_n(cell, __ATOMIC_ACQUIRE)
#define wbw_exchange(cell, value) __atomic_exchange_n(cell, value, __ATOMIC_ACQ_REL)
#define wbw_take_next(cell) __atomic_fetch_add(cell, 1, __ATOMIC_RELAXED)
#define wbw_replace(cell, from, to) __sync_bool_compare_and_swap(cell, from, to)

static inline double wbw_clock_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
#endif

#ifdef _MSC_VER
#define wbw_stack_address() ((char*)_AddressOfReturnAddress())
#define wbw_thread_local __declspec(thread)
#else
#define wbw_stack_address() ((char*)__builtin_frame_address(0))
#define wbw_thread_local __thread
#endif

/* For base/watchdog.pxi, as Cython cannot declare data that each thread has its own of. */
typedef struct { char* stack_start; int64_t calls, since; } wbw_recursion;
static wbw_thread_local wbw_recursion wbw_own_recursion;

/* 0: baseline, 1: AVX2 and FMA, 2: AVX-512 (F, DQ, BW, VL), counting the system's support too. */
static inline int wbw_vector_level(void) {
#if defined(_MSC_VER) && defined(_M_X64)
    int leaf[4];
    __cpuid(leaf, 1);
    if (!(leaf[2] & 1 << 27) || !(leaf[2] & 1 << 12)) return 0;
    unsigned long long saved = _xgetbv(0);
    __cpuidex(leaf, 7, 0);
    if ((saved & 0x6) != 0x6 || !(leaf[1] & 1 << 5)) return 0;
    return (saved & 0xE0) == 0xE0 && (leaf[1] & 0xC0030000u) == 0xC0030000u ? 2 : 1;
#elif defined(__x86_64__)
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 0;
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")
        && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl") ? 2 : 1;
#else
    return 0;
#endif
}
