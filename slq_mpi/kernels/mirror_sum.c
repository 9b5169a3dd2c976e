/* A checksum that shows a matrix to be exactly Hermitian, with no need to transpose it. */
#include <string.h>

#include "kernels.h"

static inline uint64_t mixed(uint64_t hash, uint64_t bits)
{
    hash = (hash ^ bits) * 0xbf58476d1ce4e5b9u;
    hash = (hash ^ hash >> 32) * 0x94d049bb133111ebu;
    return hash ^ hash >> 29;
}

static inline uint64_t bits_of(double x)
{
    uint64_t bits;
    x += 0.0; /* which turns -0 into 0 */
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

uint64_t mirror_sum(const Csr *a, int64_t first, const int64_t *columns)
{
    uint64_t sum = 0;
    for (int64_t r = 0; r < a->count; r++) {
        for (int64_t e = a->starts[r]; e < a->starts[r + 1]; e++) {
            const int64_t i = first + r;
            const int64_t j = columns ? columns[a->columns[e]] : first + a->columns[e];
            const double real = i == j ? 0 : a->real[e], imag = a->imag ? a->imag[e] : 0;
            uint64_t hash = mixed(mixed(mixed(1, i < j ? i : j), i < j ? j : i), bits_of(real));
            if (a->imag)
                hash = mixed(hash, bits_of(i < j ? imag : -imag));
            if (real != 0 || imag != 0)
                sum += i < j ? hash : -hash;
        }
    }
    return sum;
}
