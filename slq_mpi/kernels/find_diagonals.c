/* From compressed rows to runs along diagonals. */
#include <stdlib.h>
#include <string.h>

#include "kernels.h"

/* A table remembers the last pattern with each hash. One that it forgets is just stored again. */
enum { HASH_BITS = 16 };

static size_t hash(const double *values, int size)
{
    uint64_t mixed = 0, bits;
    for (int i = 0; i < size; i++) {
        memcpy(&bits, values + i, sizeof bits);
        mixed = (mixed ^ mixed >> 29 ^ bits ^ bits >> 32) * 0x9e3779b97f4a7c15u;
    }
    return mixed >> (64 - HASH_BITS);
}

/* Take the leftmost diagonal off the rows of a slice, whose entries next[r] .. end[r] - 1 remain.
 * Returns its column in the slice's first row, or INT32_MAX if no entry is left. */
static int32_t take_run(const Csr *a, int64_t *next, const int64_t *end, int width, double *values)
{
    int32_t column[SLICE], least = INT32_MAX;
    for (int r = 0; r < SLICE; r++) {
        column[r] = next[r] < end[r] ? a->columns[next[r]] - r : INT32_MAX;
        least = column[r] < least ? column[r] : least;
    }
    for (int r = 0; r < SLICE && least != INT32_MAX; r++) {
        const int is_on = column[r] == least;
        values[r * width] = is_on ? a->real[next[r]] : 0;
        if (width == 2)
            values[r * 2 + 1] = is_on ? a->imag[next[r]] : 0;
        next[r] += is_on;
    }
    return least;
}

int64_t find_diagonals(const Csr *a, int64_t *starts, Run *runs, int64_t most_runs,
                       double *patterns, int64_t most_patterns)
{
    int32_t *table = calloc((size_t)1 << HASH_BITS, sizeof *table);
    if (!table)
        return -1;
    const int width = a->imag ? 2 : 1, size = SLICE * width;
    int64_t run_count = 0, count = 0;
    starts[0] = 0;
    for (int64_t first = 0; first < a->count; first += SLICE) {
        int64_t next[SLICE] = {0}, end[SLICE] = {0};
        for (int r = 0; r < SLICE && first + r < a->count; r++)
            next[r] = a->starts[first + r], end[r] = a->starts[first + r + 1];
        /* Give up early where the rows so far have used well over their share of the room. */
        const double share = (double)a->starts[first] / (double)(a->starts[a->count] + 1) + 0.03;
        const int64_t fair = (int64_t)(share * most_runs) + 1000;
        const int64_t allowed = fair < most_runs ? fair : most_runs;
        double values[2 * SLICE];
        for (int32_t column; (column = take_run(a, next, end, width, values)) != INT32_MAX;) {
            int32_t *known = table + hash(values, size);
            const size_t bytes = size * sizeof *values;
            const int is_new = !count || memcmp(patterns + (int64_t)*known * size, values, bytes);
            if (run_count >= allowed || (is_new && count == most_patterns)) {
                free(table);
                return -1;
            }
            if (is_new) {
                memcpy(patterns + count * size, values, bytes);
                *known = (int32_t)count++;
            }
            runs[run_count++] = (Run){column, *known};
        }
        starts[first / SLICE + 1] = run_count;
    }
    free(table);
    return count;
}
