/* A block Lanczos step in one pass, on the schedule of sweep.h. The products are that file's, one
 * plane after another, while the chunk's entries are still in the cache. */

enum { AT_ONCE = SLICE / GROUP }; /* rows of 8 sums that fit in the registers */
enum { BLOCK_TERMS = 2 * TERMS }; /* rows in a plain sum; there are many sums to compensate */

/* sums[r] += x[r * stride] y, for each of those rows */
INLINE void add_outer(Register *sums, const double *x, int stride, const double *y)
{
    UNROLLED for (int r = 0; r < AT_ONCE; r++)
        UNROLLED for (int g = 0; g < GROUP; g++)
            sums[r * GROUP + g] += x[r * stride] * ((const Register *)y)[g];
}

/* Add X^T Y on rows first .. first + count - 1 to one of the three sums, where X is U. */
TARGET __attribute__((noinline)) static void add_gram(const BlockSweep *work, int which,
                                                      double *const *y, int64_t first, int count)
{
    const int64_t size = 8 * work->planes;
    for (int64_t row = first; row < first + count; row += BLOCK_TERMS) {
        for (int64_t i = 0; i < size; i += AT_ONCE) {
            for (int64_t j = 0; j < size; j += 8) {
                const double *left = work->u[i / 8] + row * 8 + i % 8, *right = y[j / 8] + row * 8;
                Register part[AT_ONCE * GROUP] = {0};
                UNROLLED for (int r = 0; r < BLOCK_TERMS; r++)
                    add_outer(part, left + r * 8, 1, right + r * 8);
                double *sums = work->sums + (which * size + i) * size + j;
                UNROLLED for (int g = 0; g < AT_ONCE * GROUP; g++) {
                    Register *sum = (Register *)(sums + g / GROUP * size) + g % GROUP;
                    ADD_COMPENSATED(*sum, sum[3 * size * size / VL], part[g]);
                }
            }
        }
    }
}

/* U = S a + T b + U c on AT_ONCE rows. */
INLINE void update_rows(const BlockSweep *work, int64_t row)
{
    const int64_t planes = work->planes, size = 8 * planes;
    Register *next = (Register *)work->scratch;
    for (int64_t j = 0; j < planes; j++) {
        Register sums[AT_ONCE * GROUP] = {0};
        for (int64_t i = 0; i < 3 * planes; i++) {
            const double *x = work->s[i] + row * 8; /* t and u follow s */
            UNROLLED for (int r = 0; r < AT_ONCE; r++) __builtin_prefetch(x + (32 + r) * 8);
            UNROLLED for (int k = 0; k < 8; k++)
                add_outer(sums, x + k, 8, work->factors + (i * 8 + k) * size + j * 8);
        }
        UNROLLED for (int g = 0; g < AT_ONCE * GROUP; g++) next[j * AT_ONCE * GROUP + g] = sums[g];
    }
    for (int64_t j = 0; j < planes; j++)
        UNROLLED for (int g = 0; g < AT_ONCE * GROUP; g++)
            ((Register *)(work->u[j] + row * 8))[g] = next[j * AT_ONCE * GROUP + g];
}

TARGET static void block_sweep(BlockSweep *work)
{
    const Layout layout = work->layout;
    for (int64_t i = work->first; i <= work->end && i < layout.count; i++) {
        for (; work->updated < layout.chunks[i].needs; work->updated++) {
            const int64_t first = (int64_t)layout.updates[work->updated] * CHUNK;
            for (int64_t row = first; row < first + CHUNK; row += BLOCK_TERMS) {
                for (int r = 0; r < BLOCK_TERMS; r += AT_ONCE)
                    update_rows(work, row + r);
                add_gram(work, UU, work->u, row, BLOCK_TERMS);
                add_gram(work, UT, work->t, row, BLOCK_TERMS);
            }
        }
        if (i == work->end)
            break;
        Sweep one = {.layout = layout, .width = 8, .is_complex = work->is_complex};
        one.end = i + 1, one.updated = layout.count;
        for (int64_t j = 0; j < work->planes; j++) {
            one.first = i, one.s = work->s[j], one.u = work->u[j];
            sweep(&one);
        }
        add_gram(work, US, work->s, layout.chunks[i].index * CHUNK, CHUNK);
    }
}
