/* Products with sorted slices. Eight rows of like length share one loop, so there are few branches
 * to mispredict. Pairs of loads were measured to be faster than the gather instructions. */

/* s = A x on the rows of slice i. */
INLINE void sorted_slice(const Sorted *a, int64_t i, const double *x, double *s)
{
    const int64_t chunk = i * SLICE / CHUNK * CHUNK;
    Pair y[SLICE / 2] = {0};
    for (int64_t e = a->starts[i], end = a->starts[i + 1]; e < end; e += SLICE) {
        const Pair *values = (const Pair *)(a->values + e);
        const int32_t *j = a->columns + e;
        prefetch(values);
        prefetch(j);
        UNROLLED for (int p = 0; p < SLICE / 2; p++)
            y[p] += values[p] * (Pair){x[j[2 * p]], x[j[2 * p + 1]]};
    }
    const uint8_t *order = a->order + i * SLICE;
    UNROLLED for (int r = 0; r < SLICE; r++) s[chunk + order[r]] = y[r / 2][r % 2];
}
