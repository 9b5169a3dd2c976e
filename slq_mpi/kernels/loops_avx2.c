#ifdef __x86_64__
#define VL 4
#define TARGET __attribute__((target("avx2,fma")))
#include "x86.h"
#define GATHER_COMPLEX(x, j) TWO_COMPLEX(x, j)
#define GATHER_REAL(x, j) FOUR_REAL(x, j)
#define WIDEN(p) _mm256_cvtps_pd(_mm_loadu_ps(p))
#define NARROW(p, r) _mm_storeu_ps(p, _mm256_cvtpd_ps(r))
#include "loops.h"

static int is_supported(void)
{
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}

const Loops avx2_loops = LOOPS("avx2");
#endif
