#ifdef __x86_64__
#define VL 4
#define TARGET __attribute__((target("avx2,fma")))
#include <immintrin.h>
#define ONE(x, j) _mm_loadu_pd((x) + 2 * (int64_t)(j))
#define GATHER_COMPLEX(x, j) \
    _mm256_insertf128_pd(_mm256_castpd128_pd256(ONE(x, (j)[0])), ONE(x, (j)[1]), 1)
#include "loops.h"

static int is_supported(void)
{
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}

const Loops avx2_loops = {"avx2", is_supported, sweep, dot, advance_shifts};
#endif
