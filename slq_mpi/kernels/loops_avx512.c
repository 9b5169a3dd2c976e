#ifdef __x86_64__
#define VL 8
#define TARGET __attribute__((target("avx512f,fma")))
#include "x86.h"
#define JOINED(low, high) _mm512_insertf64x4(_mm512_castpd256_pd512(low), high, 1)
#define GATHER_COMPLEX(x, j) JOINED(TWO_COMPLEX(x, j), TWO_COMPLEX(x, (j) + 2))
#define GATHER_REAL(x, j) JOINED(FOUR_REAL(x, j), FOUR_REAL(x, (j) + 4))
#define WIDEN(p) _mm512_cvtps_pd(_mm256_loadu_ps(p))
#define NARROW(p, r) _mm256_storeu_ps(p, _mm512_cvtpd_ps(r))
#include "loops.h"

static int is_supported(void) { return __builtin_cpu_supports("avx512f"); }

const Loops avx512_loops = LOOPS("avx512");
#endif
