/* Products with runs along diagonals. A run needs no gather: both its values and its part of x are
 * consecutive in memory. Each function takes the runs `run` .. `end` - 1 of one slice. */

INLINE void real_runs(const Run *run, const Run *end, const double *patterns, const double *x,
                      Register *y, int streams)
{
    Register sums[2][GROUP] = {0}; /* two, so that one need not wait for the other */
    for (; run < end; run += 2) {
        UNROLLED for (int h = 0; h < 2; h++) {
            if (h && run + 1 == end)
                break;
            const Register *values = (const Register *)patterns + (int64_t)run[h].pattern * GROUP;
            const Register *xj = (const Register *)(x + run[h].column);
            if (streams)
                prefetch(values);
            else /* the diagonal is likely to go on */
                __builtin_prefetch(xj + 5 * GROUP);
            UNROLLED for (int g = 0; g < GROUP; g++) sums[h][g] += values[g] * xj[g];
        }
    }
    UNROLLED for (int g = 0; g < GROUP; g++) y[g] = sums[0][g] + sums[1][g];
}

/* A real matrix and a complex vector: each value meets both parts. */
INLINE void paired_runs(const Run *run, const Run *end, const double *patterns, const double *x,
                        Register *y, int streams)
{
    Register sums[2 * GROUP] = {0};
    for (; run < end; run++) {
        const double *values = patterns + (int64_t)run->pattern * SLICE;
        if (streams)
            prefetch(values);
        UNROLLED for (int g = 0; g < 2 * GROUP; g++) {
            Register twice = {0};
            UNROLLED for (int l = 0; l < VL; l++) twice[l] = values[(g * VL + l) / 2];
            sums[g] += twice * ((const Register *)(x + (int64_t)run->column * 2))[g];
        }
    }
    UNROLLED for (int g = 0; g < 2 * GROUP; g++) y[g] = sums[g];
}

INLINE void complex_runs(const Run *run, const Run *end, const double *patterns, const double *x,
                         Register *y, int streams)
{
    Register like[2 * GROUP] = {0}, unlike[2 * GROUP] = {0};
    for (; run < end; run++) {
        const Register *values = (const Register *)patterns + (int64_t)run->pattern * 2 * GROUP;
        const Register *xj = (const Register *)(x + (int64_t)run->column * 2);
        if (streams)
            prefetch(values), prefetch(values + GROUP);
        UNROLLED for (int g = 0; g < 2 * GROUP; g++) {
            like[g] += values[g] * xj[g];
            unlike[g] += values[g] * swapped(xj[g]);
        }
    }
    UNROLLED for (int g = 0; g < 2 * GROUP; g++) y[g] = combined(like[g], unlike[g]);
}

/* For interleaved vectors, where a value meets a whole row of x. As many rows go at a time as
 * leave their sums in registers. */
INLINE void wide_runs(const Run *first, const Run *end, const double *patterns, const double *x,
                      Register *y, int is_complex, int streams)
{
    const int parts = 1 + is_complex, rows = SLICE / GROUP / parts;
    for (int top = 0; top < SLICE; top += rows) {
        Register re[SLICE] = {0}, im[SLICE] = {0};
        for (const Run *run = first; run < end; run++) {
            const double *values = patterns + ((int64_t)run->pattern * SLICE + top) * parts;
            const Register *xj = (const Register *)x + ((int64_t)run->column + top) * GROUP;
            if (streams)
                prefetch(values);
            UNROLLED for (int g = 0; g < rows * GROUP; g++) {
                re[g] += values[g / GROUP * parts] * xj[g];
                if (is_complex)
                    im[g] += values[g / GROUP * 2 + 1] * xj[g];
            }
        }
        UNROLLED for (int g = 0; g < rows * GROUP; g++)
            y[top * GROUP + g] = plus_i_times(re[g], im[g], is_complex);
    }
}

INLINE void some_runs(const Diagonals *a, const Run *first, const Run *end, const double *x,
                      double *y, int width, int is_complex, int streams)
{
    prefetch(first), prefetch(first + 8), prefetch(first + 16);
    if (width == 1)
        real_runs(first, end, a->patterns, x, (Register *)y, streams);
    else if (width == 2 && !is_complex)
        paired_runs(first, end, a->patterns, x, (Register *)y, streams);
    else if (width == 2)
        complex_runs(first, end, a->patterns, x, (Register *)y, streams);
    else
        wide_runs(first, end, a->patterns, x, (Register *)y, is_complex, streams);
}

/* y = (slice i) x. */
INLINE void diagonals_slice(const Diagonals *a, int64_t i, const double *x, double *y, int width,
                            int is_complex, int streams)
{
    LONG_SUM(y, SLICE * width, a->starts[i], a->starts[i + 1], TERMS,
             some_runs(a, a->runs + from, a->runs + to, x, y, width, is_complex, streams))
}
