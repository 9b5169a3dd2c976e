#ifdef __x86_64__
#define VL 8
#define TARGET __attribute__((target("avx512f,fma")))
#include <immintrin.h>
#define ONE(x, j) _mm_loadu_pd((x) + 2 * (int64_t)(j))
#define TWO(x, j) _mm256_insertf128_pd(_mm256_castpd128_pd256(ONE(x, (j)[0])), ONE(x, (j)[1]), 1)
#define GATHER_COMPLEX(x, j) \
    _mm512_insertf64x4(_mm512_castpd256_pd512(TWO(x, j)), TWO(x, (j) + 2), 1)
#include "loops.h"

static int is_supported(void) { return __builtin_cpu_supports("avx512f"); }

const Loops avx512_loops = {"avx512", is_supported, sweep, dot, advance_shifts};
#endif
