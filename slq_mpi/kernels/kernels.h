/* The compiled loops. They know nothing of MPI or PETSc.
 *
 * A vector holds `width` doubles a row: one real number, one complex (re, im), or 8 doubles that
 * interleave 8 real or 4 complex vectors. Its rows are padded with zeros to a multiple of SLICE,
 * and it has SLICE more such rows at each end. */
#ifndef SLQ_KERNELS_H
#define SLQ_KERNELS_H

#include <stddef.h>
#include <stdint.h>

enum { SLICE = 8, CHUNK = 256 }; /* rows */

/* Compressed rows: entries starts[r] .. starts[r + 1] - 1 belong to row r. */
typedef struct {
    int64_t count;         /* of rows */
    const int64_t *starts; /* count + 1 */
    const int32_t *columns;
    const double *real, *imag; /* imag is NULL in a real matrix */
} Csr;

/* A piece of a diagonal: row r of a slice has the pattern's r-th value in column `column + r`. */
typedef struct {
    int32_t column, pattern;
} Run;

/* Runs starts[i] .. starts[i + 1] - 1 belong to the i-th slice. A pattern is SLICE values, real or
 * (re, im) as the matrix is, and runs with equal values share one. */
typedef struct {
    const int64_t *starts;
    const Run *runs;
    const double *patterns;
    int streams; /* the patterns are too many to stay in the cache */
} Diagonals;

/* The rows of each chunk, sorted by length: slice i holds rows order[8 i .. 8 i + 7] of its chunk.
 * Its entries starts[i] .. starts[i + 1] - 1 are the first of each row, then the second, and so
 * on, with zeros where a row has ended. Values are real or (re, im), as the matrix is. For a
 * single vector. */
typedef struct {
    const int64_t *starts;
    const uint8_t *order;
    const int32_t *columns;
    const double *values;
    const int32_t *codes; /* if not NULL, the p-th pair of real values is pair codes[p] of those */
} Sorted;

/* Work on chunks of rows, in the order of `tasks`:
 *     task ~i:  u = a s + b t + c u on chunk i, and its share of u.u and u.t
 *     task  i:  s = A x on chunk i, and its share of u.(A x) */
typedef struct {
    Csr csr; /* A is the one of these three whose `starts` is not NULL */
    Diagonals diagonals;
    Sorted sorted;
    const int32_t *targets; /* if not NULL, row r of A x is added to row targets[r] of s */
    int64_t rows;
    int width, is_complex;
    const int32_t *tasks;
    int64_t task_count;
    double factors[3][8]; /* a, b and c for each of 8 consecutive doubles */
    const double *x, *t;
    double *s, *u;
    double sums[3][8]; /* the results u.u, u.(A x) and u.t, likewise */
} Sweep;

typedef struct {
    double re, im;
} Complex;

/* One shift's recurrence; the same layout as STATE in quantities/shifted_lanczos.py. */
typedef struct {
    Complex z, c, t, term, L, before;
    double distance, atol;
    int64_t k, last;
} Shift;

/* loops.h, compiled for one instruction set. */
typedef struct {
    const char *name;
    int (*is_supported)(void);
    void (*sweep)(Sweep *work);
    double (*dot)(const double *x, const double *y, int64_t size);
    /* Take the shifts state[which[0 .. count - 1]] through `steps` steps, or until they finish.
     * Those still unfinished move to the front of `which`, and their number is returned. */
    int64_t (*advance_shifts)(Shift *state, int64_t *which, int64_t count, const double *alpha,
                              const double *beta, int64_t steps, double tol);
} Loops;

extern const Loops portable_loops, avx2_loops, avx512_loops;

/* Fill Diagonals from every row of `a`, in room for `most_runs` runs
 * and `most_patterns` patterns. Returns the number of patterns, or -1 if the room is too small. */
int64_t find_diagonals(const Csr *a, int64_t *starts, Run *runs, int64_t most_runs,
                       double *room, int64_t most_patterns);

/* Fill the columns and values of Sorted from every row of `a`, given its starts and order. */
void fill_sorted(const Csr *a, const int64_t *starts, const uint8_t *order, int32_t *columns,
                 double *values);

/* Put the distinct pairs of `values` in `room`, and their numbers in `codes`. Returns how many
 * there are, or -1 if more than `most`. */
int64_t share_pairs(const double *values, int64_t pairs, int32_t *codes, double *room,
                    int64_t most);

/* Read lines with a cell for each letter of `kinds`: 'i' for int64_t, and 'f' for double. Returns
 * their number, or -1 if any line that is not blank holds something else. */
int64_t read_table(const char *text, const char *kinds, void *cells, int64_t most_rows);

#endif
