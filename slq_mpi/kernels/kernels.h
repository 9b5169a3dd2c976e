/* The compiled loops. They know nothing of Python, MPI or PETSc. */
#ifndef SLQ_KERNELS_H
#define SLQ_KERNELS_H

#include <stddef.h>
#include <stdint.h>

#define INLINE static inline __attribute__((always_inline))

/* Compile a function for several instruction sets, of which the loader takes the CPU's best. */
#if defined(__x86_64__) && defined(__GLIBC__)
#define FOR_EACH_CPU __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define FOR_EACH_CPU
#endif

/* Dot products are summed in short runs, and the runs are added with Kahan's compensation, so
 * that their rounding error does not grow with n. */
enum { RUN = 128 };

typedef struct {
    double sum, lost;
} Total;

INLINE void add_run(Total *total, double run)
{
    const double term = run - total->lost, sum = total->sum + term;
    total->lost = (sum - total->sum) - term;
    total->sum = sum;
}

/* Compressed rows: entries starts[r] .. starts[r + 1] - 1 belong to the r-th stored row. */
typedef struct {
    int64_t count;         /* stored rows */
    const int32_t *rows;   /* their numbers; NULL where every row is stored */
    const int64_t *starts; /* count + 1 */
    const int32_t *columns;
    const double *real, *imag; /* imag is NULL in a real matrix */
} Csr;

/* A vector holds `width` doubles a row: 1, or 2 for (re, im).
 * Sets s = A x, or adds A x to s where `rows` is given. Returns Re t^H (A x). */
double csr_product(const Csr *a, int width, const double *x, const double *t, double *s);

/* u = a s + b t + c u. Then dots = (u.u, u.t). */
void update(int64_t size, double a, double b, double c, const double *s, const double *t,
            double *u, double dots[2]);

typedef struct {
    double re, im;
} Complex;

/* One shift's recurrence; the same layout as STATE in recurrences/lanczos.py. */
typedef struct {
    Complex z, c, t, term, L, before;
    double distance;
    int64_t k, last;
} Shift;

/* Take the shifts state[which[0 .. count - 1]] through `steps` steps, or until they finish. */
void advance_shifts(Shift *state, const int64_t *which, int64_t count, const double *alpha,
                    const double *beta, int64_t steps, double tol);

#endif
