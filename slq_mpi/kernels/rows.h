/* Products with plain rows, for interleaved vectors. An entry meets a whole cache line of x, so
 * what counts is that rows keep their order, and that the lines are asked for in time. */

INLINE void fetch(const int32_t *word, const void *x, Kind kind, int is_scattered)
{
    if (is_scattered) /* a word that is no column gives an address that does no harm */
        __builtin_prefetch(from_row(x, word[AHEAD], kind));
}

/* sum = values . x[columns], over `count` entries. */
INLINE void sum_entries(const int32_t *columns, const double *values, int count, const void *x,
                        Register *sum, Kind kind, int is_scattered)
{
    Register re[GROUP] = {0}, im[GROUP] = {0};
    for (int e = 0; e < count; e++, values += 1 + kind.is_complex) {
        fetch(columns + e, x, kind, is_scattered);
        UNROLLED for (int g = 0; g < GROUP; g++) {
            const Register xj = load(from_row(x, columns[e], kind), g * VL, kind);
            re[g] += values[0] * xj;
            if (kind.is_complex)
                im[g] += values[1] * xj;
        }
    }
    UNROLLED for (int g = 0; g < GROUP; g++) sum[g] = plus_i_times(re[g], im[g], kind.is_complex);
}

/* y = (the SLICE rows at `words`) x. Returns the next row, and moves `values` on to its own. */
INLINE const int32_t *rows_slice(const int32_t *words, const double **values, const void *x,
                                 void *y, Kind kind, int is_scattered)
{
    const int64_t parts = 1 + kind.is_complex;
    const double *a = *values;
    for (int r = 0; r < SLICE; r++) {
        fetch(words, x, kind, is_scattered);
        prefetch(words), prefetch(a), prefetch(a + 8);
        const int count = *words++, plain = count <= SHORT ? count : count % TERMS;
        Total total = {0};
        sum_entries(words, a, plain, x, total.sum, kind, is_scattered);
        for (int e = plain; e < count; e += TERMS) {
            Register part[GROUP];
            prefetch(words + e), prefetch(a + e * parts);
            sum_entries(words + e, a + e * parts, TERMS, x, part, kind, is_scattered);
            add_to(&total, part);
        }
        UNROLLED for (int g = 0; g < GROUP; g++) store(y, r * 8 + g * VL, total.sum[g], kind);
        words += count, a += count * parts;
    }
    *values = a;
    return words;
}
