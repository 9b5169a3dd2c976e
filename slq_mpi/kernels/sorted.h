/* Products with sorted slices. Eight rows of like length share one loop, so there are few branches
 * to mispredict. Separate loads were measured to be faster than the gather instructions. */

/* A real matrix. A pair is two rows of a real vector, or one of a complex one. */
INLINE void real_entries(const Sorted *a, int64_t first, int64_t end, const double *x, Pair *y,
                         int width, int is_coded)
{
    UNROLLED for (int p = 0; p < SLICE * width / 2; p++) y[p] = (Pair){0};
    for (int64_t e = first; e < end; e += SLICE) {
        const int32_t *j = a->columns + e;
        const Pair *pairs = (const Pair *)a->values;
        prefetch(is_coded ? (const void *)(a->codes + (e >> 1)) : a->values + e), prefetch(j);
        UNROLLED for (int p = 0; p < SLICE / 2; p++) {
            const Pair values = is_coded ? pairs[(a->codes + (e >> 1))[p]] : (pairs + (e >> 1))[p];
            if (width == 1)
                y[p] += values * (Pair){x[j[2 * p]], x[j[2 * p + 1]]};
            else
                UNROLLED for (int h = 0; h < 2; h++)
                    y[2 * p + h] += values[h] * ((const Pair *)x)[j[2 * p + h]];
        }
    }
}

INLINE void complex_entries(const Sorted *a, int64_t first, int64_t end, const double *x,
                            Register *y)
{
    Register like[2 * GROUP] = {0}, unlike[2 * GROUP] = {0};
    for (int64_t e = first; e < end; e += SLICE) {
        const Register *values = (const Register *)(a->values + 2 * e);
        const int32_t *j = a->columns + e;
        prefetch(values), prefetch(values + GROUP), prefetch(j);
        UNROLLED for (int g = 0; g < 2 * GROUP; g++) {
            const Register xj = GATHER_COMPLEX(x, j + g * VL / 2);
            like[g] += values[g] * xj;
            unlike[g] += values[g] * swapped(xj);
        }
    }
    UNROLLED for (int g = 0; g < 2 * GROUP; g++) y[g] = combined(like[g], unlike[g]);
}

/* Set the rows of slice i in `chunk`, which is A x on the slice's chunk. */
INLINE void sorted_slice(const Sorted *a, int64_t i, const double *x, double *chunk, int width,
                         int is_complex)
{
    Pair y[SLICE];
    LONG_SUM((double *)y, SLICE * width, a->starts[i], a->starts[i + 1], TERMS * SLICE,
             is_complex ? complex_entries(a, from, to, x, (Register *)y)
             : a->codes ? real_entries(a, from, to, x, y, width, 1)
                        : real_entries(a, from, to, x, y, width, 0))
    const uint8_t *order = a->order + i * SLICE;
    UNROLLED for (int r = 0; r < SLICE; r++) {
        if (width == 1)
            chunk[order[r]] = y[r / 2][r % 2];
        else
            ((Pair *)chunk)[order[r]] = y[r];
    }
}
