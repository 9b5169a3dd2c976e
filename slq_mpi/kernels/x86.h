/* 256 bits of x[j[0]], x[j[1]], ... Separate loads were measured to be faster than gathers. */
#include <immintrin.h>

#define HALVES(low, high) _mm256_insertf128_pd(_mm256_castpd128_pd256(low), high, 1)
#define ONE_COMPLEX(x, j) _mm_loadu_pd((x) + 2 * (int64_t)(j))
#define TWO_COMPLEX(x, j) HALVES(ONE_COMPLEX(x, (j)[0]), ONE_COMPLEX(x, (j)[1]))
#define TWO_REAL(x, j) _mm_loadh_pd(_mm_load_sd((x) + (j)[0]), (x) + (j)[1])
#define FOUR_REAL(x, j) HALVES(TWO_REAL(x, j), TWO_REAL(x, (j) + 2))
