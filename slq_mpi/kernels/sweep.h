/* A Lanczos step in one pass: the update runs just far enough ahead of the product, so that the
 * product finds the new vector still in the cache. */

/* Here and below, first and end count groups of 8 doubles. */
INLINE void update(const Sweep *work, int64_t first, int64_t end, Total *uu, Total *ut)
{
    const Register *s = (const Register *)work->s, *t = (const Register *)work->t;
    Register *u = (Register *)work->u, factors[3][GROUP], squares[GROUP] = {0}, mixed[GROUP] = {0};
    __builtin_memcpy(factors, work->factors, sizeof factors);
    for (int64_t i = first * GROUP; i < end * GROUP; i += GROUP) {
        UNROLLED for (int g = 0; g < GROUP; g++) {
            const Register old = t[i + g];
            const Register next =
                factors[0][g] * s[i + g] + factors[1][g] * old + factors[2][g] * u[i + g];
            u[i + g] = next;
            squares[g] += next * next;
            mixed[g] += next * old;
        }
    }
    add_to(uu, squares);
    add_to(ut, mixed);
}

/* y = A x on slices first .. end - 1 of one chunk. Meanwhile the next update's memory, from slice
 * `next` on, is brought into the cache, so that waiting for it overlaps with arithmetic. */
INLINE void product(const Sweep *work, int64_t first, int64_t end, double *y, int64_t next,
                    int width, int is_complex)
{
    const Sweep w = *work; /* a copy, which no store to y can change */
    for (int64_t i = first; i < end; i++, next++) {
        if (!w.targets) {
            UNROLLED for (int line = 0; line < width; line++) {
                __builtin_prefetch(w.s + (next * width + line) * 8, 0, 2);
                __builtin_prefetch(w.t + (next * width + line) * 8, 0, 2);
                __builtin_prefetch(w.u + (next * width + line) * 8, 0, 2);
            }
        }
        double *slice = y + (i - first) * SLICE * width;
        if (width < 8 && w.sorted.starts)
            sorted_slice(&w.sorted, i, w.x, y, width, is_complex);
        else if (w.diagonals.streams)
            diagonals_slice(&w.diagonals, i, w.x, slice, width, is_complex, 1);
        else if (w.diagonals.starts)
            diagonals_slice(&w.diagonals, i, w.x, slice, width, is_complex, 0);
        else
            for (int r = 0; r < SLICE && i * SLICE + r < w.rows; r++)
                csr_row(&w.csr, i * SLICE + r, w.x, slice + r * width, width, is_complex);
    }
}

/* Add the rows of y to rows targets[0 .. count - 1] of s, and set dots = u.y on them. */
INLINE void scatter(const double *restrict y, const int32_t *targets, int64_t count,
                    double *restrict s, const double *restrict u, double *restrict dots, int width)
{
    double sums[8] = {0};
    for (int64_t r = 0; r < count; r += 8 / width) {
        UNROLLED for (int l = 0; l < 8; l++) {
            if (r + l / width < count) {
                const int64_t i = (int64_t)targets[r + l / width] * width + l % width;
                s[i] += y[r * width + l];
                sums[l] += u[i] * y[r * width + l];
            }
        }
    }
    UNROLLED for (int l = 0; l < 8; l++) dots[l] = sums[l];
}

INLINE void sweep_as(Sweep *work, int width, int is_complex)
{
    Total totals[3] = {0};
    const int64_t rows = work->rows;
    int64_t updated = 0; /* the slice at which the last update ended */
    for (int64_t next = 0; next < work->task_count; next++) {
        const int32_t task = work->tasks[next];
        const int64_t first = (int64_t)(task < 0 ? ~task : task) * CHUNK;
        const int64_t end = first + CHUNK < rows ? first + CHUNK : rows;
        const int64_t first_slice = first / SLICE, end_slice = (end + SLICE - 1) / SLICE;
        if (task < 0) {
            for (int64_t i = first_slice * width, last = end_slice * width; i < last; i += TERMS)
                update(work, i, i + TERMS < last ? i + TERMS : last, totals, totals + 2);
            updated = end_slice;
            continue;
        }
        Register dots[GROUP];
        _Alignas(64) double apart[CHUNK * 8];
        double *y = work->targets ? apart : work->s + first * width;
        product(work, first_slice, end_slice, y, updated, width, is_complex);
        if (!work->targets)
            add_dot(totals + 1, work->u + first * width, y, (end_slice - first_slice) * width);
        for (int64_t r = first; work->targets && r < end; r += TERMS) {
            scatter(y + (r - first) * width, work->targets + r, end - r < TERMS ? end - r : TERMS,
                    work->s, work->u, (double *)dots, width);
            add_to(totals + 1, dots);
        }
    }
    for (int which = 0; which < 3; which++)
        __builtin_memcpy(work->sums[which], totals[which].sum, sizeof work->sums[which]);
}

TARGET static void sweep(Sweep *work)
{
    if (work->width == 1)
        sweep_as(work, 1, 0);
    else if (work->width == 2)
        work->is_complex ? sweep_as(work, 2, 1) : sweep_as(work, 2, 0);
    else
        work->is_complex ? sweep_as(work, 8, 1) : sweep_as(work, 8, 0);
}
