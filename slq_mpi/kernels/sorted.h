/* Products with sorted slices. Eight rows of like length share one loop, so there are few branches
 * to mispredict. Pairs of loads were measured to be faster than the gather instructions. */

/* s = A x on the rows of slice i. A pair is two rows of a real vector, or one of a complex one. */
INLINE void sorted_slice(const Sorted *a, int64_t i, const double *x, double *s, int width)
{
    Pair y[SLICE] = {0};
    for (int64_t e = a->starts[i], end = a->starts[i + 1]; e < end; e += SLICE) {
        const double *values = a->values + e;
        const int32_t *j = a->columns + e;
        prefetch(values);
        prefetch(j);
        UNROLLED for (int p = 0; p < SLICE * width / 2; p++) {
            if (width == 1)
                y[p] += ((const Pair *)values)[p] * (Pair){x[j[2 * p]], x[j[2 * p + 1]]};
            else
                y[p] += values[p] * ((const Pair *)x)[j[p]];
        }
    }
    const uint8_t *order = a->order + i * SLICE;
    double *chunk = s + i * SLICE / CHUNK * CHUNK * width;
    UNROLLED for (int r = 0; r < SLICE; r++) {
        if (width == 1)
            chunk[order[r]] = y[r / 2][r % 2];
        else
            ((Pair *)chunk)[order[r]] = y[r];
    }
}
