/* Products with compressed rows. `width` and `is_complex` are constants at each call, so the
 * branches on them compile away. */

INLINE void csr_entries(const Csr *a, int64_t first, int64_t end, const double *x, double *y,
                        int width, int is_complex)
{
    prefetch(a->real + first);
    prefetch(a->columns + first);
    if (is_complex)
        prefetch(a->imag + first);
    if (width == 1) {
        double sum = 0;
        for (int64_t e = first; e < end; e++)
            sum += a->real[e] * x[a->columns[e]];
        *y = sum;
    } else if (width == 2) {
        Pair re = {0}, im = {0};
        for (int64_t e = first; e < end; e++) {
            const Pair xj = ((const Pair *)x)[a->columns[e]];
            re += a->real[e] * xj;
            if (is_complex)
                im += a->imag[e] * xj;
        }
        if (is_complex)
            re += (Pair){-im[1], im[0]};
        *(Pair *)y = re;
    } else {
        Register re[GROUP] = {0}, im[GROUP] = {0};
        for (int64_t e = first; e < end; e++) {
            const Register *xj = (const Register *)x + (int64_t)a->columns[e] * GROUP;
            UNROLLED for (int g = 0; g < GROUP; g++) {
                re[g] += a->real[e] * xj[g];
                if (is_complex)
                    im[g] += a->imag[e] * xj[g];
            }
        }
        UNROLLED for (int g = 0; g < GROUP; g++)
            ((Register *)y)[g] = plus_i_times(re[g], im[g], is_complex);
    }
}

/* y = (row r) x */
INLINE void csr_row(const Csr *a, int64_t r, const double *x, double *y, int width, int is_complex)
{
    LONG_SUM(y, width, a->starts[r], a->starts[r + 1], TERMS,
             csr_entries(a, from, to, x, y, width, is_complex))
}
