/* The compiled loops. They know nothing of MPI or PETSc.
 *
 * A vector holds `width` numbers a row: one real number, one complex (re, im), or 8 that interleave
 * 8 real or 4 complex vectors. Its rows are padded with zeros to a multiple of CHUNK. The rows of
 * other ranks lie before or after these, and all have SLICE more rows at each end. */
#ifndef SLQ_KERNELS_H
#define SLQ_KERNELS_H

#include <stddef.h>
#include <stdint.h>

enum { SLICE = 8, CHUNK = 256 }; /* rows */
/* A row of up to SHORT entries is summed plainly, and any other sum in blocks of TERMS. */
enum { SHORT = 32, TERMS = 8 };

/* Compressed rows: entries starts[r] .. starts[r + 1] - 1 belong to row r. */
typedef struct {
    int64_t count;   /* of rows */
    int64_t *starts; /* count + 1 */
    int32_t *columns;
    double *real, *imag; /* imag is NULL in a real matrix */
} Csr;

/* A rank's rows, renumbered. Row r is row order[r] of `own` and `ghost` together. Their column j
 * becomes own_places[j] or ghost_places[j]. A NULL in place of a list changes nothing. `ghost` may
 * have no rows at all. */
typedef struct {
    Csr own, ghost;
    const int32_t *order, *own_places, *ghost_places;
} Rows;

/* The layout is a stream of 32-bit words, with a table of patterns. A pattern is SLICE values, real
 * or (re, im) as the matrix is. Columns count from the first row of their chunk, so the chunks of a
 * lattice repeat, and whatever repeats is stored once. Each chunk of rows has one of three forms.
 *
 * DIAGONALS: for each SLICE rows in turn, a count and then that many of Run. */
typedef struct {
    int32_t column, pattern; /* the r-th row has the pattern's r-th value in column `column + r` */
} Run;

/* SORTED, for one vector: a row is one piece of up to LONG entries, or is cut into pieces of TERMS.
 * Pieces of like length share a Slice. After it come `length` of Near or of Far: the first entry of
 * each piece, then the second, and so on, with zeros where a piece has ended. The first CHUNK
 * pieces are each row's first. */
enum { LONG = 192 };

typedef struct {
    uint8_t rows[SLICE]; /* within the chunk */
    int16_t length, is_far;
} Slice;

typedef struct {
    int32_t pattern, column;
    uint16_t offsets[SLICE]; /* from `column` */
} Near;

typedef struct {
    int32_t pattern, columns[SLICE];
} Far;

/* ROWS, for a batch: for each row in turn, a count and then that many columns. The values fill
 * consecutive patterns, in the same order. SCATTERED is the same, but its columns lie so far apart
 * that the product fetches each one AHEAD words early. The stream ends with as many to spare. */
enum { AHEAD = 192 };
enum { DIAGONALS, SORTED, ROWS, SCATTERED };

typedef struct {
    int64_t form;
    int64_t start;   /* its first word */
    int64_t pattern; /* the first of its values, as ROWS; or else of those that are `fresh` */
    int64_t fresh;   /* how many patterns it adds to the table */
    int64_t slices;  /* how many of Slice it has */
    int64_t index;   /* its first row, over CHUNK */
    int64_t needs;   /* how many of `updates` must come before its product */
} Chunk;

typedef struct {
    int64_t count;    /* of chunks */
    Chunk *chunks;    /* in the order of their products */
    int32_t *updates; /* the chunks' indices, in the order of their updates */
    int32_t *words;
    double *patterns;
} Layout;

/* A part of a Lanczos step, which has for each chunk
 *     an update:  u = a s + b t + c u, with its share of u.u and u.t
 *     a product:  s = A u, with its share of u.s
 * It makes the products first .. end - 1, and at least the updates that chunk `end` needs. */
typedef struct {
    Layout layout;
    int width, is_complex; /* the latter of A */
    int is_single;         /* the vectors are stored as floats; only with width 8 */
    int wants_sums;        /* if not, u.s is left out */
    int64_t first, end;   /* `first` moves on with the work */
    int64_t updated;      /* how many updates are done, before and after */
    double factors[3][8]; /* a, b and c for each of 8 consecutive numbers */
    void *s, *t, *u;
    double sums[3][8]; /* the results u.u, u.s and u.t, likewise */
} Sweep;

/* The same for a block of 8 `planes` real columns. Each plane is a vector of width 8, and the
 * factors and sums are square matrices of that many columns, row by row. */
typedef struct {
    Layout layout;
    int is_complex;
    int64_t planes, first, end, updated;
    double **s, **t, **u;  /* one list, in this order */
    const double *factors; /* a, b and c */
    double *scratch;       /* 64 for each plane */
    double *sums;          /* U^T U, U^T S and U^T T are added here; then what each has lost */
} BlockSweep;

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
    void (*block_sweep)(BlockSweep *work);
    /* u = a s + b t + c u for vectors with no padding, and sums = (u.u, u.t) */
    void (*update)(const double abc[3], double *s, double *t, double *u, int64_t size,
                   double sums[2]);
    double (*dot)(const double *x, const double *y, int64_t size);
    /* Take the shifts state[which[0 .. count - 1]] through `steps` steps, or until they finish.
     * Those still unfinished move to the front of `which`, and their number is returned. */
    int64_t (*advance_shifts)(Shift *state, int64_t *which, int64_t count, const double *alpha,
                              const double *beta, int64_t steps, double tol);
} Loops;

extern const Loops portable_loops, avx2_loops, avx512_loops;

/* Copy to->count of `rows` from `first` on. Rows that are not very long get sorted columns. */
void take_rows(const Rows *rows, int64_t first, const Csr *to);

/* Fill `layout` for vectors of this width. Its chunks have their `index`, and its first `early`
 * updates are given. Sets sizes to the words and patterns used. Returns 0 if memory runs out. */
int fill_layout(const Rows *rows, const Layout *layout, int width, int64_t early, int64_t sizes[2]);

/* List all rows of `a` breadth first in `order`, which has room for one more, and whose first
 * `sources` are given. A search that ends goes on from the next of `seeds` that it has not met.
 * None passes through a row of more than `longest` entries. Returns 0 if it gives up, with more
 * than `widest` rows waiting at once. */
int breadth_first(const Csr *a, int32_t *order, int64_t sources, const int32_t *seeds,
                  int64_t longest, int64_t widest, uint8_t *is_met);

/* A hash of each entry above the diagonal, less that of each conjugate below it, summed. The first
 * row is number `first`, and column j is columns[j], or first + j if that is NULL. */
uint64_t mirror_sum(const Csr *a, int64_t first, const int64_t *columns);

/* Read lines with a cell for each letter of `kinds`: 'i' for int64_t, and 'f' for double. Returns
 * their number, or -1 if any line that is not blank holds something else. */
int64_t read_table(const char *text, const char *kinds, void *cells, int64_t most_rows);

#endif
