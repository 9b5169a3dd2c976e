/* Products with runs along diagonals. A run needs no gather: both its values and its part of x are
 * consecutive in memory. Each function sets y from the runs `run` .. `end` - 1 of one slice. */

INLINE void real_runs(const Run *run, const Run *end, const double *patterns, const double *x,
                      Register *y)
{
    Register sums[GROUP] = {0};
    for (; run < end; run++) {
        const Register *values = (const Register *)patterns + (int64_t)run->pattern * GROUP;
        const Register *xj = (const Register *)(x + run->column);
        UNROLLED for (int g = 0; g < GROUP; g++) sums[g] += values[g] * xj[g];
    }
    UNROLLED for (int g = 0; g < GROUP; g++) y[g] = sums[g];
}

/* A real matrix and a complex vector: each value meets both parts. */
INLINE void paired_runs(const Run *run, const Run *end, const double *patterns, const double *x,
                        Register *y)
{
    Register sums[2 * GROUP] = {0};
    for (; run < end; run++) {
        const double *values = patterns + (int64_t)run->pattern * SLICE;
        const Register *xj = (const Register *)(x + (int64_t)run->column * 2);
        UNROLLED for (int g = 0; g < 2 * GROUP; g++)
            sums[g] += each_twice(values + g * VL / 2) * xj[g];
    }
    UNROLLED for (int g = 0; g < 2 * GROUP; g++) y[g] = sums[g];
}

INLINE void complex_runs(const Run *run, const Run *end, const double *patterns, const double *x,
                         Register *y)
{
    Register like[2 * GROUP] = {0}, unlike[2 * GROUP] = {0};
    for (; run < end; run++) {
        const Register *values = (const Register *)patterns + (int64_t)run->pattern * 2 * GROUP;
        const Register *xj = (const Register *)(x + (int64_t)run->column * 2);
        UNROLLED for (int g = 0; g < 2 * GROUP; g++) {
            like[g] += values[g] * xj[g];
            unlike[g] += values[g] * swapped(xj[g]);
        }
    }
    UNROLLED for (int g = 0; g < 2 * GROUP; g++) y[g] = combined(like[g], unlike[g]);
}

/* For interleaved vectors, where a value meets a whole row of x. As many rows go at a time as
 * leave their sums in registers. */
INLINE void wide_runs(const Run *first, const Run *end, const double *patterns, const void *x,
                      void *y, Kind kind)
{
    const int parts = 1 + kind.is_complex, rows = SLICE / GROUP / parts;
    for (int top = 0; top < SLICE; top += rows) {
        Register re[SLICE] = {0}, im[SLICE] = {0};
        for (const Run *run = first; run < end; run++) {
            const double *values = patterns + ((int64_t)run->pattern * SLICE + top) * parts;
            const void *xj = from_row(x, (int64_t)run->column + top, kind);
            prefetch_once(values);
            if (end - first > 12) /* more streams than the processor follows by itself */
                UNROLLED for (int r = 0; r < rows; r++)
                    __builtin_prefetch(from_row(xj, SLICE + r, kind));
            UNROLLED for (int g = 0; g < rows * GROUP; g++) {
                re[g] += values[g / GROUP * parts] * load(xj, g * VL, kind);
                if (kind.is_complex)
                    im[g] += values[g / GROUP * 2 + 1] * load(xj, g * VL, kind);
            }
        }
        UNROLLED for (int g = 0; g < rows * GROUP; g++)
            store(y, top * 8 + g * VL, plus_i_times(re[g], im[g], kind.is_complex), kind);
    }
}

INLINE void some_runs(const Run *run, const Run *end, const double *patterns, const void *x,
                      void *y, Kind kind)
{
    if (kind.width == 1)
        real_runs(run, end, patterns, x, y);
    else if (kind.width == 8)
        wide_runs(run, end, patterns, x, y, kind);
    else if (kind.is_complex)
        complex_runs(run, end, patterns, x, y);
    else
        paired_runs(run, end, patterns, x, y);
}

/* y = (the slice at `words`) x. Returns the next slice. */
INLINE const int32_t *diagonals_slice(const int32_t *words, const double *patterns, const void *x,
                                      void *y, Kind kind)
{
    const Run *run = (const Run *)(words + 1), *end = run + *words;
    prefetch(words);
    if (__builtin_expect(*words <= SHORT, 1)) {
        some_runs(run, end, patterns, x, y, kind);
        return (const int32_t *)end;
    }
    Register sum[8 * GROUP] = {0}, lost[8 * GROUP] = {0};
    for (; run < end; run += TERMS) {
        some_runs(run, end - run < TERMS ? end : run + TERMS, patterns, x, y, kind);
        for (int g = 0; g < kind.width * GROUP; g++)
            ADD_COMPENSATED(sum[g], lost[g], load(y, g * VL, kind));
    }
    for (int g = 0; g < kind.width * GROUP; g++)
        store(y, g * VL, sum[g], kind);
    return (const int32_t *)end;
}
