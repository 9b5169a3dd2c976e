/* Products with sorted slices, for one vector. Eight rows of like length share one loop, so there
 * are few branches to mispredict. */

/* Set y to the sums of the entries first .. end - 1 of each piece, in the slice's order. */
INLINE void sum_entries_of(const Slice *slice, int first, int end, const double *patterns,
                           const double *x, Register *y, Kind kind, int is_far)
{
    Register like[2 * GROUP] = {0}, unlike[2 * GROUP] = {0};
    for (int e = first; e < end; e++) {
        const Near *near = (const Near *)(slice + 1) + e;
        const Far *far = (const Far *)(slice + 1) + e;
        const int64_t pattern = is_far ? far->pattern : near->pattern;
        const double *values = patterns + pattern * SLICE * (1 + kind.is_complex);
        const double *xj = is_far ? x : from_row(x, near->column, kind);
        int64_t j[SLICE];
        UNROLLED for (int r = 0; r < SLICE; r++) j[r] = is_far ? far->columns[r] : near->offsets[r];
        prefetch(is_far ? (const void *)far : near), prefetch(values);
        if (kind.is_complex)
            prefetch(values + SLICE);
        UNROLLED for (int g = 0; g < kind.width * GROUP; g++) {
            const Register some = kind.width == 1 ? GATHER_REAL(xj, j + g * VL)
                                                  : GATHER_COMPLEX(xj, j + g * VL / 2);
            const Register a = kind.width == 2 && !kind.is_complex ? each_twice(values + g * VL / 2)
                                                                   : ((const Register *)values)[g];
            like[g] += a * some;
            if (kind.is_complex)
                unlike[g] += a * swapped(some);
        }
    }
    UNROLLED for (int g = 0; g < kind.width * GROUP; g++)
        y[g] = kind.is_complex ? combined(like[g], unlike[g]) : like[g];
}

INLINE void sum_pieces(const Slice *slice, const double *patterns, const double *x, Register *y,
                       Kind kind, int is_far)
{
    const int plain = slice->length <= SHORT ? slice->length : slice->length % TERMS;
    Register part[2 * GROUP], lost[2 * GROUP] = {0};
    sum_entries_of(slice, 0, plain, patterns, x, y, kind, is_far);
    for (int e = plain; e < slice->length; e += TERMS) {
        sum_entries_of(slice, e, e + TERMS, patterns, x, part, kind, is_far);
        UNROLLED for (int g = 0; g < kind.width * GROUP; g++)
            ADD_COMPENSATED(y[g], lost[g], part[g]);
    }
}

/* Multiply the slice at `words` by x, and set its rows of the chunk y. With `lost`, add to them
 * instead, and keep there what rounding has lost. Returns the next slice. */
INLINE const int32_t *sorted_slice(const int32_t *words, const double *patterns, const double *x,
                                   double *y, double *lost, Kind kind)
{
    const Slice *slice = (const Slice *)words;
    Register sums[2 * GROUP];
    slice->is_far ? sum_pieces(slice, patterns, x, sums, kind, 1)
                  : sum_pieces(slice, patterns, x, sums, kind, 0);
    words = (const int32_t *)(slice + 1) +
            slice->length * (slice->is_far ? sizeof(Far) : sizeof(Near)) / sizeof *words;
    UNROLLED for (int l = 0; l < SLICE * kind.width; l++) {
        const int place = slice->rows[l / kind.width] * kind.width + l % kind.width;
        if (lost)
            ADD_COMPENSATED(y[place], lost[place], sums[l / VL][l % VL]);
        else
            y[place] = sums[l / VL][l % VL];
    }
    return words;
}
