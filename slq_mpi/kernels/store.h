/* Storing what repeats once: a pattern, or all the words or values of a chunk. A table remembers
 * the last few stretches with each hash, and one that it forgets is just stored again. */
#include <stdint.h>
#include <string.h>

enum { HASH_BITS = 12, WAYS = 4 };

typedef struct {
    uint32_t hash, first;
} Stretch;

typedef struct {
    char *items;
    int64_t size;  /* of an item, in bytes */
    int64_t count; /* which may be lowered, to forget the latest */
    Stretch table[1 << HASH_BITS][WAYS]; /* the latest first */
} Store;

/* Where the next items are to be written. */
static inline void *end_of(const Store *store) { return store->items + store->count * store->size; }

/* Keep the `count` items that were written at the end, unless they are a repeat. Returns the number
 * of the first. */
static inline int64_t keep(Store *store, int64_t count)
{
    const char *items = end_of(store);
    const size_t bytes = count * store->size;
    uint64_t mixed = 0, bits;
    for (size_t at = 0; at + sizeof bits <= bytes; at += sizeof bits) {
        memcpy(&bits, items + at, sizeof bits);
        mixed = (mixed ^ mixed >> 29 ^ bits ^ bits >> 32) * 0x9e3779b97f4a7c15u;
    }
    const uint32_t hash = (uint32_t)(mixed >> 32);
    Stretch *known = store->table[hash >> (32 - HASH_BITS)];
    int way = 0;
    while (way < WAYS - 1 && known[way].hash != hash)
        way++;
    const int64_t first = known[way].first;
    if (known[way].hash == hash && first + count <= store->count &&
        !memcmp(store->items + first * store->size, items, bytes))
        return first;
    memmove(known + 1, known, way * sizeof *known);
    *known = (Stretch){hash, (uint32_t)store->count};
    store->count += count;
    return store->count - count;
}
