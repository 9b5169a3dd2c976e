/* Storing repeated groups of values once. A table remembers the last pattern with each hash, and
 * one that it forgets is just stored again. */
#include <stdint.h>
#include <string.h>

enum { HASH_BITS = 14 };

typedef struct {
    double *values;
    int64_t count, most;
    int32_t table[1 << HASH_BITS];
} Patterns;

/* The number of the pattern with these `size` values, or -1 if it is new and there is no room. */
static inline int32_t pattern_of(Patterns *patterns, const double *values, int size)
{
    uint64_t mixed = 0, bits;
    for (int i = 0; i < size; i++) {
        memcpy(&bits, values + i, sizeof bits);
        mixed = (mixed ^ mixed >> 29 ^ bits ^ bits >> 32) * 0x9e3779b97f4a7c15u;
    }
    int32_t *known = patterns->table + (mixed >> (64 - HASH_BITS));
    const size_t bytes = size * sizeof *values;
    if (!patterns->count || memcmp(patterns->values + (int64_t)*known * size, values, bytes)) {
        if (patterns->count == patterns->most)
            return -1;
        memcpy(patterns->values + patterns->count * size, values, bytes);
        *known = (int32_t)patterns->count++;
    }
    return *known;
}
