/* Products with sorted slices. Eight rows of like length share one loop, so there are few branches
 * to mispredict. Each function sets y to the sums of the slice's pieces, in the slice's order. */

/* One entry of each piece: pattern[r] in row j[r] of x. */
typedef struct {
    const double *values;
    const void *x;
    int64_t j[SLICE];
} Entries;

INLINE Entries entries_of(const Slice *slice, int e, const double *patterns, const void *x,
                          Kind kind, int is_far)
{
    const Near *near = (const Near *)(slice + 1) + e;
    const Far *far = (const Far *)(slice + 1) + e;
    const int64_t pattern = is_far ? far->pattern : near->pattern;
    Entries found = {.values = patterns + pattern * SLICE * (1 + kind.is_complex),
                     .x = is_far ? x : from_row(x, near->column, kind)};
    UNROLLED for (int r = 0; r < SLICE; r++)
        found.j[r] = is_far ? far->columns[r] : near->offsets[r];
    const void *streams[] = {is_far ? (const void *)far : near, found.values, found.values + SLICE};
    UNROLLED for (int i = 0; i < 2 + kind.is_complex; i++)
        kind.width == 8 ? prefetch_once(streams[i]) : prefetch(streams[i]);
    return found;
}

INLINE void narrow_pieces(const Slice *slice, const double *patterns, const void *x, Register *y,
                          Kind kind, int is_far)
{
    Register like[2 * GROUP] = {0}, unlike[2 * GROUP] = {0};
    for (int e = 0; e < slice->length; e++) {
        const Entries at = entries_of(slice, e, patterns, x, kind, is_far);
        const double *xj = at.x;
        UNROLLED for (int g = 0; g < kind.width * GROUP; g++) {
            const Register some = kind.width == 1 ? GATHER_REAL(xj, at.j + g * VL)
                                                  : GATHER_COMPLEX(xj, at.j + g * VL / 2);
            const Register values = kind.width == 2 && !kind.is_complex
                                        ? each_twice(at.values + g * VL / 2)
                                        : ((const Register *)at.values)[g];
            like[g] += values * some;
            if (kind.is_complex)
                unlike[g] += values * swapped(some);
        }
    }
    UNROLLED for (int g = 0; g < kind.width * GROUP; g++)
        y[g] = kind.is_complex ? combined(like[g], unlike[g]) : like[g];
}

/* For interleaved vectors. As many rows go at a time as leave their sums in registers. */
INLINE void wide_pieces(const Slice *slice, const double *patterns, const void *x, Register *y,
                        Kind kind, int is_far)
{
    const int parts = 1 + kind.is_complex, rows = SLICE / GROUP / parts;
    UNROLLED for (int top = 0; top < SLICE; top += rows) {
        Register re[SLICE] = {0}, im[SLICE] = {0};
        for (int e = 0; e < slice->length; e++) {
            const Entries at = entries_of(slice, e, patterns, x, kind, is_far);
            UNROLLED for (int g = 0; g < rows * GROUP; g++) {
                const int r = top + g / GROUP;
                const Register xj = load(from_row(at.x, at.j[r], kind), g % GROUP * VL, kind);
                re[g] += at.values[r * parts] * xj;
                if (kind.is_complex)
                    im[g] += at.values[r * 2 + 1] * xj;
            }
        }
        UNROLLED for (int g = 0; g < rows * GROUP; g++)
            y[top * GROUP + g] = plus_i_times(re[g], im[g], kind.is_complex);
    }
}

/* Multiply the slice at `words` by x, and set its rows of the chunk y. With `lost`, add to them
 * instead, and keep there what rounding has lost. Returns the next slice. */
INLINE const int32_t *sorted_slice(const int32_t *words, const double *patterns, const void *x,
                                   void *y, double *lost, Kind kind)
{
    const Slice *slice = (const Slice *)words;
    Register sums[8 * GROUP];
    if (kind.width == 8)
        slice->is_far ? wide_pieces(slice, patterns, x, sums, kind, 1)
                      : wide_pieces(slice, patterns, x, sums, kind, 0);
    else
        slice->is_far ? narrow_pieces(slice, patterns, x, sums, kind, 1)
                      : narrow_pieces(slice, patterns, x, sums, kind, 0);
    words = (const int32_t *)(slice + 1) +
            slice->length * (slice->is_far ? sizeof(Far) : sizeof(Near)) / sizeof *words;
    UNROLLED for (int r = 0; r < SLICE; r++) {
        const int first = slice->rows[r] * kind.width;
        UNROLLED for (int g = 0; g < kind.width / 8 * GROUP; g++) {
            Register sum = sums[r * GROUP + g];
            if (lost) {
                sum = load(y, first + g * VL, kind);
                ADD_COMPENSATED(sum, ((Register *)(lost + first))[g], sums[r * GROUP + g]);
            }
            store(y, first + g * VL, sum, kind);
            if (lost && kind.is_single)
                ((Register *)(lost + first))[g] += load(y, first + g * VL, kind) - sum;
        }
        UNROLLED for (int l = 0; l < kind.width % 8; l++) {
            const double part = sums[(r * kind.width + l) / VL][(r * kind.width + l) % VL];
            if (lost)
                ADD_COMPENSATED(((double *)y)[first + l], lost[first + l], part);
            else
                ((double *)y)[first + l] = part;
        }
    }
    return words;
}
