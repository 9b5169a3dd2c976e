/* From compressed rows to sorted slices. */
#include "kernels.h"
#include "patterns.h"

void fill_sorted(const Csr *a, const int64_t *starts, const uint8_t *order, int32_t *columns,
                 double *values)
{
    const int width = a->imag ? 2 : 1;
    for (int64_t place = 0; place < (a->count + SLICE - 1) / SLICE * SLICE; place++) {
        const int64_t chunk = place / CHUNK * CHUNK, row = chunk + order[place], i = place / SLICE;
        int64_t next = row < a->count ? a->starts[row] : 0;
        const int64_t end = row < a->count ? a->starts[row + 1] : 0;
        for (int64_t e = starts[i] + place % SLICE; e < starts[i + 1]; e += SLICE, next++) {
            columns[e] = next < end ? a->columns[next] : 0;
            values[e * width] = next < end ? a->real[next] : 0;
            if (a->imag)
                values[e * 2 + 1] = next < end ? a->imag[next] : 0;
        }
    }
}

int64_t share_pairs(const double *values, int64_t pairs, int32_t *codes, double *room, int64_t most)
{
    Patterns patterns = {.values = room, .most = most};
    for (int64_t p = 0; p < pairs; p++)
        if ((codes[p] = pattern_of(&patterns, values + 2 * p, 2)) < 0)
            return -1;
    return patterns.count;
}
