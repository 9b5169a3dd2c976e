/* The product with compressed rows, and its dot product with t, in one pass. */
#include "kernels.h"

/* The last three arguments are constants at each call, so the branches on them compile away. */
INLINE double product(const Csr *a, const double *restrict x, const double *restrict t,
                      double *restrict s, const int width, const int is_complex, const int adds)
{
    const int32_t *columns = a->columns;
    const double *real = a->real, *imag = a->imag;
    Total total = {0, 0};
    for (int64_t first = 0; first < a->count; first += RUN) {
        const int64_t end = first + RUN < a->count ? first + RUN : a->count;
        double run = 0;
        for (int64_t r = first; r < end; r++) {
            double y[2] = {0, 0};
            for (int64_t e = a->starts[r]; e < a->starts[r + 1]; e++) {
                const double *xj = x + (int64_t)columns[e] * width;
                if (is_complex) {
                    y[0] += real[e] * xj[0] - imag[e] * xj[1];
                    y[1] += real[e] * xj[1] + imag[e] * xj[0];
                } else {
                    for (int w = 0; w < width; w++)
                        y[w] += real[e] * xj[w];
                }
            }
            const int64_t i = (adds ? a->rows[r] : r) * width;
            for (int w = 0; w < width; w++) {
                s[i + w] = adds ? s[i + w] + y[w] : y[w];
                run += t[i + w] * y[w];
            }
        }
        add_run(&total, run);
    }
    return total.sum;
}

double csr_product(const Csr *a, int width, const double *x, const double *t, double *s)
{
    if (a->imag)
        return a->rows ? product(a, x, t, s, 2, 1, 1) : product(a, x, t, s, 2, 1, 0);
    if (width == 2)
        return a->rows ? product(a, x, t, s, 2, 0, 1) : product(a, x, t, s, 2, 0, 0);
    return a->rows ? product(a, x, t, s, 1, 0, 1) : product(a, x, t, s, 1, 0, 0);
}
