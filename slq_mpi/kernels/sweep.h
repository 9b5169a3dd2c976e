/* A Lanczos step in one pass. The update runs just far enough ahead of the product that this finds
 * the new vector in the cache. They take turns a slice at a time, so that the update's wait for
 * memory overlaps with the product's arithmetic. */

enum { UU, US, UT };

/* The update of one chunk, from number `next` of the vectors on. */
typedef struct {
    int64_t next;
    Register squares[GROUP], mixed[GROUP];
} Update;

INLINE Update next_update(Sweep *work, Kind kind)
{
    return (Update){.next = (int64_t)work->layout.updates[work->updated++] * CHUNK * kind.width};
}

INLINE void update_slice(const Sweep *work, Update *update, Total *totals, Kind kind)
{
    const Register *factors = (const Register *)work->factors;
    UNROLLED for (int line = 0; line < kind.width; line++, update->next += 8) {
        if (!kind.is_single || line % 2 == 0) {
            const int64_t at = update->next * (kind.is_single ? 4 : 8);
            const char *t = (char *)work->t + at + 1024;
            kind.width == 8 ? __builtin_prefetch(t, 0, 0) : __builtin_prefetch(t);
            __builtin_prefetch((char *)work->s + at + 1024);
            __builtin_prefetch((char *)work->u + at + 1024);
        }
        UNROLLED for (int g = 0; g < GROUP; g++) {
            const int64_t i = update->next + g * VL;
            const Register t = load(work->t, i, kind);
            const Register u = factors[g] * load(work->s, i, kind) + factors[GROUP + g] * t +
                               factors[2 * GROUP + g] * load(work->u, i, kind);
            store(work->u, i, u, kind);
            update->squares[g] += u * u;
            update->mixed[g] += u * t;
        }
    }
    if (kind.width == TERMS || (update->next & (8 * TERMS - 1)) == 0) {
        add_to(totals + UU, update->squares);
        add_to(totals + UT, update->mixed);
        *update = (Update){.next = update->next};
    }
}

INLINE void update_until(Sweep *work, int64_t count, Total *totals, Kind kind)
{
    while (work->updated < count) {
        Update update = next_update(work, kind);
        for (int i = 0; i < CHUNK / SLICE; i++)
            update_slice(work, &update, totals, kind);
    }
}

TARGET static void update(const double abc[3], double *s, double *t, double *u, int64_t size,
                          double sums[2])
{
    Sweep work = {.s = s, .t = t, .u = u};
    for (int l = 0; l < 3 * 8; l++)
        work.factors[l / 8][l % 8] = abc[l / 8];
    Total totals[3] = {0};
    Update some = {0};
    while (some.next + 8 <= size)
        update_slice(&work, &some, totals, (Kind){1, 0, 0});
    add_to(totals + UU, some.squares), add_to(totals + UT, some.mixed);
    sums[0] = sums[1] = 0;
    for (int64_t i = some.next; i < size; i++) {
        u[i] = abc[0] * s[i] + abc[1] * t[i] + abc[2] * u[i];
        sums[0] += u[i] * u[i], sums[1] += u[i] * t[i];
    }
    sums[0] += all_of(totals + UU), sums[1] += all_of(totals + UT);
}

/* sorted_slice for one kind, as a function apart: a batch needs all the registers there. */
typedef const int32_t *Apart(const int32_t *, const double *, const void *, void *, double *);

/* The product on one chunk, and meanwhile the update of a later one. */
INLINE void product(Sweep *work, const Chunk *chunk, Total *totals, Kind kind, Apart *apart)
{
    const int32_t *words = work->layout.words + chunk->start;
    const double *patterns = work->layout.patterns;
    const void *x = work->u, *u = from_row(x, chunk->index * CHUNK, kind);
    void *y = from_row(work->s, chunk->index * CHUNK, kind);
    const int updates = work->updated < work->layout.count, is_sorted = chunk->slices > 0;
    const int sums_slices = kind.width == TERMS && !is_sorted; /* a whole chunk is out of cache */
    Update update = updates ? next_update(work, kind) : (Update){0};
    for (int row = 0; row < CHUNK; row += SLICE) {
        if (updates)
            update_slice(work, &update, totals, kind);
        if (!is_sorted)
            words = diagonals_slice(words, patterns, x, from_row(y, row, kind), kind);
        else if (kind.width < 8)
            words = sorted_slice(words, patterns, x, y, NULL, kind);
        else
            words = apart(words, patterns, x, y, NULL);
        if (sums_slices && work->wants_sums)
            add_dot(totals + US, from_row(u, row, kind), from_row(y, row, kind), SLICE * 8, kind);
    }
    if (chunk->slices > CHUNK / SLICE) {
        double lost[CHUNK * 8];
        __builtin_memset(lost, 0, CHUNK * kind.width * sizeof *lost);
        for (int64_t i = CHUNK / SLICE; i < chunk->slices; i++)
            words = apart(words, patterns, x, y, lost);
    }
    if (!sums_slices && work->wants_sums)
        add_dot(totals + US, u, y, CHUNK * kind.width, kind);
}

INLINE void sweep_as(Sweep *given, Kind kind, Apart *apart)
{
    Sweep work = *given; /* a copy, which no store to a vector can change */
    Total totals[3] = {0};
    for (int64_t i = work.first; i <= work.end && i < work.layout.count; i++) {
        update_until(&work, work.layout.chunks[i].needs, totals, kind);
        if (i < work.end)
            product(&work, work.layout.chunks + i, totals, kind, apart);
    }
    given->updated = work.updated;
    for (int which = 0; which < 3; which++)
        __builtin_memcpy(given->sums[which], totals[which].sum, sizeof given->sums[which]);
}

#define SWEEP(name, ...)                                                                           \
    TARGET __attribute__((noinline)) static const int32_t *name##_slice(                           \
        const int32_t *words, const double *patterns, const void *x, void *y, double *lost)        \
    {                                                                                              \
        return sorted_slice(words, patterns, x, y, lost, (Kind){__VA_ARGS__});                     \
    }                                                                                              \
    TARGET __attribute__((noinline)) static void name(Sweep *work)                                 \
    {                                                                                              \
        sweep_as(work, (Kind){__VA_ARGS__}, name##_slice);                                         \
    }
SWEEP(real_one, 1, 0, 0)
SWEEP(real_pair, 2, 0, 0)
SWEEP(complex_pair, 2, 1, 0)
SWEEP(real_batch, 8, 0, 0)
SWEEP(complex_batch, 8, 1, 0)
SWEEP(real_floats, 8, 0, 1)
SWEEP(complex_floats, 8, 1, 1)

static void sweep(Sweep *work)
{
    if (work->width == 1)
        real_one(work);
    else if (work->width == 2)
        (work->is_complex ? complex_pair : real_pair)(work);
    else if (work->is_single)
        (work->is_complex ? complex_floats : real_floats)(work);
    else
        (work->is_complex ? complex_batch : real_batch)(work);
}
