#ifdef __x86_64__
#define VL 4
#define TARGET __attribute__((target("avx2,fma")))
#include <immintrin.h>
#define GATHER_COMPLEX(x, j) \
    _mm256_loadu2_m128d((x) + 2 * (int64_t)(j)[1], (x) + 2 * (int64_t)(j)[0])
#include "loops.h"

static int is_supported(void)
{
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}

const Loops avx2_loops = {"avx2", is_supported, sweep, advance_shifts};
#endif
