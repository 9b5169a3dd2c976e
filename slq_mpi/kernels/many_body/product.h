/* y = A x for A = sum of (operator on the high bits) x (operator on the low bits).
 *
 * A vector is a row of blocks, one for each pattern of the high bits. All is in doubles: a complex
 * block is a real one of twice the length. A block of y gets two kinds of contribution.
 *
 * The tile: terms that leave the high bits alone are the same sparse matrix for all blocks of a
 * group. LANES such blocks, a batch, are transposed so that each entry acts on whole registers.
 * The matrix is in slices of SLICE rows, each a list of Steps. Its
 * diagonal is a sum over channels of (a number for the row) times (a number for the block).
 *
 * Links: each adds factor * piece * (another block of x), where the piece is the identity, i times
 * the identity, or a list of Runs. */
#include <stdint.h>
#include <string.h>

enum { LANES = 8, SLICE = 4, IDENTITY = -1, TIMES_I = -2, GHOST = -1, NEIGHBOUR = -2, LISTED = -1 };

typedef struct {
    int64_t offset; /* of the source: among the ghosts for a GHOST, and else from x */
    double factor;
    int32_t piece;
    int32_t block; /* this rank's; or GHOST; or NEIGHBOUR, in memory that another rank shares */
} Link;
typedef struct {
    int32_t row, column;
} Entry;
/* `length` entries of one value, no two in a row. They follow a diagonal from `start`; or, if its
 * row is LISTED, they are in the list of entries from the place that its column gives. */
typedef struct {
    Entry start;
    int64_t length;
    double value;
} Run;
/* An entry of one value in each row of a slice. A row that has none reads zeros past the tile. */
typedef struct {
    int32_t columns[SLICE];
    double value;
} Step;
typedef struct {
    int32_t blocks[LANES]; /* -1 past the last */
    int64_t first_slice;   /* -1 if there is no tile */
} Batch;

typedef struct {
    const int64_t *block_starts, *link_starts, *piece_starts, *slice_starts;
    const Link *links;
    const Entry *entries;
    const Run *runs;
    const Step *steps;
    const double *row_diagonals;   /* [slice][channel][SLICE] */
    const double *block_diagonals; /* [block][channel] */
    int64_t channels;
    double *scratch; /* 2 LANES times the longest block and a slice */
} Tables;

/* In a Lanczos step, x = a y + b t + c x is worked out for each block just before it is first
 * read, so that it is then in the cache. Rows 0 to 2 of `sums` get each block's x.x, x.y and x.t.
 * `is_due` is NULL in a plain product. */
typedef struct {
    double *x, *y;
    const double *t;
    double a, b, c;
    uint8_t *is_due;
    double *sums;
    int64_t blocks;
} Vectors;

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 8")
typedef double Four __attribute__((vector_size(32), aligned(8), may_alias));
#define AT(address) (*(Four *)(address))
#define TOTAL(x) (((x)[0] + (x)[1]) + ((x)[2] + (x)[3]))
#ifdef __clang__
#define SHUFFLE __builtin_shufflevector
#else
typedef int64_t Places __attribute__((vector_size(32)));
#define SHUFFLE(x, y, ...) __builtin_shuffle(x, y, (Places){__VA_ARGS__})
#endif

INLINE void transpose(Four *r)
{
    const Four a = SHUFFLE(r[0], r[1], 0, 4, 2, 6), b = SHUFFLE(r[0], r[1], 1, 5, 3, 7);
    const Four c = SHUFFLE(r[2], r[3], 0, 4, 2, 6), d = SHUFFLE(r[2], r[3], 1, 5, 3, 7);
    r[0] = SHUFFLE(a, c, 0, 1, 4, 5), r[1] = SHUFFLE(b, d, 0, 1, 4, 5);
    r[2] = SHUFFLE(a, c, 2, 3, 6, 7), r[3] = SHUFFLE(b, d, 2, 3, 6, 7);
}

INLINE void update(const Tables *A, const Vectors *v, int64_t block)
{
    if (!v->is_due || block < 0 || !v->is_due[block])
        return;
    v->is_due[block] = 0;
    const int64_t end = A->block_starts[block + 1];
    const double a = v->a, b = v->b, c = v->c, *y = v->y, *t = v->t;
    double *x = v->x;
    Four xx[2] = {{0}, {0}}, xt[2] = {{0}, {0}};
    int64_t i = A->block_starts[block];
    for (; i + 8 <= end; i += 8)
        UNROLLED for (int h = 0; h < 2; h++) {
            const int64_t j = i + 4 * h;
            const Four old = AT(t + j), next = a * AT(y + j) + b * old + c * AT(x + j);
            AT(x + j) = next, xx[h] += next * next, xt[h] += next * old;
        }
    for (; i < end; i++) {
        x[i] = a * y[i] + b * t[i] + c * x[i];
        xx[0][0] += x[i] * x[i], xt[0][0] += x[i] * t[i];
    }
    v->sums[block] = TOTAL(xx[0] + xx[1]);
    v->sums[2 * v->blocks + block] = TOTAL(xt[0] + xt[1]);
}

/* Lane j of `out`, which begins at j * stride, becomes the tile's product with block j. */
INLINE void apply_tile(const Tables *A, const Batch *batch, const double *x, int64_t rows,
                       double *restrict tile, double *restrict out, int64_t stride)
{
    const int64_t channels = A->channels;
    const double *lanes[LANES];
    double of_blocks[channels][LANES];
    for (int j = 0; j < LANES; j++) {
        const int64_t block = batch->blocks[batch->blocks[j] < 0 ? 0 : j];
        lanes[j] = x + A->block_starts[block];
        for (int64_t g = 0; g < channels; g++)
            of_blocks[g][j] = A->block_diagonals[block * channels + g];
    }

    int64_t i = 0;
    for (; i + SLICE <= rows; i += SLICE)
        UNROLLED for (int h = 0; h < LANES; h += 4) {
            Four r[4];
            UNROLLED for (int j = 0; j < 4; j++) r[j] = AT(lanes[h + j] + i);
            transpose(r);
            UNROLLED for (int j = 0; j < 4; j++) AT(tile + (i + j) * LANES + h) = r[j];
        }
    for (; i <= stride; i++)
        for (int j = 0; j < LANES; j++)
            tile[i * LANES + j] = i < rows ? lanes[j][i] : 0;

    for (i = 0; i < stride; i += SLICE) {
        const int64_t slice = batch->first_slice + i / SLICE;
        const double *of_rows = A->row_diagonals + slice * channels * SLICE;
        Four sum[2][SLICE] = {{{0}}};
        for (int64_t g = 0; g < channels; g++)
            UNROLLED for (int r = 0; r < SLICE; r++)
                UNROLLED for (int h = 0; h < 2; h++)
                    sum[h][r] += of_rows[g * SLICE + r] * AT(of_blocks[g] + 4 * h);
        UNROLLED for (int r = 0; r < SLICE; r++)
            UNROLLED for (int h = 0; h < 2; h++) sum[h][r] *= AT(tile + (i + r) * LANES + 4 * h);
        const Step *end = A->steps + A->slice_starts[slice + 1];
        for (const Step *step = A->steps + A->slice_starts[slice]; step < end; step++)
            UNROLLED for (int r = 0; r < SLICE; r++) {
                const double *source = tile + (int64_t)step->columns[r] * LANES;
                UNROLLED for (int h = 0; h < 2; h++)
                    sum[h][r] += step->value * AT(source + 4 * h);
            }
        UNROLLED for (int h = 0; h < 2; h++) {
            transpose(sum[h]);
            UNROLLED for (int j = 0; j < 4; j++) AT(out + (4 * h + j) * stride + i) = sum[h][j];
        }
    }
}

INLINE void apply_piece(const Tables *A, int64_t piece, double factor,
                        const double *restrict source, double *restrict out)
{
    const Run *end = A->runs + A->piece_starts[piece + 1];
    for (const Run *run = A->runs + A->piece_starts[piece]; run < end; run++) {
        const double value = factor * run->value;
        const int64_t length = run->length;
        int64_t i = 0;
        if (run->start.row == LISTED) {
            const Entry *e = A->entries + run->start.column;
            for (; i + 4 <= length; i += 4) { /* loads come first, so that none waits for a store */
                double sums[4], *to[4];
                UNROLLED for (int k = 0; k < 4; k++) {
                    to[k] = out + e[i + k].row;
                    sums[k] = *to[k] + value * source[e[i + k].column];
                }
                UNROLLED for (int k = 0; k < 4; k++) *to[k] = sums[k];
            }
            for (; i < length; i++)
                out[e[i].row] += value * source[e[i].column];
        } else {
            const double *from = source + run->start.column;
            for (double *to = out + run->start.row; i < length; i += 4) /* it has whole fours */
                AT(to + i) += value * AT(from + i);
        }
    }
}

/* The block of y becomes `out` plus its links. */
INLINE void apply_links(const Tables *A, const Vectors *v, const double *ghosts, int64_t block,
                        double *restrict out)
{
    const int64_t first = A->block_starts[block], rows = A->block_starts[block + 1] - first;
    const Link *link = A->links + A->link_starts[block], *end = A->links + A->link_starts[block + 1];
    const double *sources[end - link + 1];
    double factors[end - link + 1];
    int count = 0;
    for (; link < end; link++) {
        update(A, v, link->block);
        const double *source = (link->block == GHOST ? ghosts : v->x) + link->offset;
        const double factor = link->factor;
        if (link->piece == IDENTITY)
            sources[count] = source, factors[count++] = factor;
        else if (link->piece == TIMES_I)
            for (int64_t i = 0; i < rows; i += 2)
                out[i] -= factor * source[i + 1], out[i + 1] += factor * source[i];
        else
            apply_piece(A, link->piece, factor, source, out);
    }

    /* In a plain product x may be of another sector, and nobody reads x.y. */
    const double *x = v->is_due ? v->x + first : out;
    double *y = v->y + first;
    Four xy[4] = {{0}, {0}, {0}, {0}};
    int64_t i = 0;
    for (; i + 16 <= rows; i += 16) {
        Four sum[4];
        UNROLLED for (int h = 0; h < 4; h++) sum[h] = AT(out + i + 4 * h);
        for (int k = 0; k < count; k++)
            UNROLLED for (int h = 0; h < 4; h++) sum[h] += factors[k] * AT(sources[k] + i + 4 * h);
        UNROLLED for (int h = 0; h < 4; h++) {
            AT(y + i + 4 * h) = sum[h];
            xy[h] += sum[h] * AT(x + i + 4 * h);
        }
    }
    for (; i < rows; i++) {
        double sum = out[i];
        for (int k = 0; k < count; k++)
            sum += factors[k] * sources[k][i];
        y[i] = sum, xy[0][0] += sum * x[i];
    }
    if (v->is_due)
        v->sums[v->blocks + block] = TOTAL((xy[0] + xy[1]) + (xy[2] + xy[3]));
}

INLINE void multiply(const Tables *A, const Vectors *v, const double *ghosts, const Batch *batches,
                     int64_t count)
{
    for (const Batch *batch = batches; batch < batches + count; batch++) {
        const int32_t *blocks = batch->blocks;
        const int64_t rows = A->block_starts[blocks[0] + 1] - A->block_starts[blocks[0]];
        const int64_t stride = (rows + SLICE - 1) / SLICE * SLICE;
        double *out = A->scratch + LANES * (stride + 1);
        for (int j = 0; j < LANES; j++)
            update(A, v, blocks[j]);
        if (batch->first_slice < 0)
            memset(out, 0, LANES * stride * sizeof *out);
        else
            apply_tile(A, batch, v->x, rows, A->scratch, out, stride);
        for (int j = 0; j < LANES && blocks[j] >= 0; j++)
            apply_links(A, v, ghosts, blocks[j], out + j * stride);
    }
}

/* Copy blocks of x, one after another, for other ranks. Row k of `wanted` is a block's number, and
 * its first and last + 1 double. */
INLINE void pack(const Tables *A, const Vectors *v, const int64_t (*wanted)[3], int64_t count,
                 double *buffer)
{
    for (int64_t k = 0; k < count; k++) {
        const int64_t length = wanted[k][2] - wanted[k][1];
        update(A, v, wanted[k][0]);
        memcpy(buffer, v->x + wanted[k][1], length * sizeof *buffer);
        buffer += length;
    }
}
