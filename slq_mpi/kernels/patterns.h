/* Storing repeated groups of values once. A table remembers the last pattern with each hash, and
 * one that it forgets is just stored again. */
#include <stdint.h>
#include <string.h>

enum { HASH_BITS = 14 };

typedef struct {
    double *values;
    int64_t count; /* which may be lowered, to forget the latest */
    struct {
        uint32_t hash;
        int32_t pattern;
    } table[1 << HASH_BITS];
} Patterns;

/* The number of the pattern with these `size` values. */
static inline int32_t pattern_of(Patterns *patterns, const double *values, int size)
{
    uint64_t mixed = 0, bits;
    for (int i = 0; i < size; i++) {
        memcpy(&bits, values + i, sizeof bits);
        mixed = (mixed ^ mixed >> 29 ^ bits ^ bits >> 32) * 0x9e3779b97f4a7c15u;
    }
    const uint32_t hash = (uint32_t)(mixed >> 32), slot = hash >> (32 - HASH_BITS);
    const int64_t known = patterns->table[slot].pattern;
    const size_t bytes = size * sizeof *values;
    if (patterns->table[slot].hash == hash && known < patterns->count &&
        !memcmp(patterns->values + known * size, values, bytes))
        return (int32_t)known;
    memcpy(patterns->values + patterns->count * size, values, bytes);
    patterns->table[slot].hash = hash;
    return patterns->table[slot].pattern = (int32_t)patterns->count++;
}
