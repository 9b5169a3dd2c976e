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
    const int ahead = kind.width == 8 ? 1024 : 2048; /* bytes; a batch has less cache to spare */
    UNROLLED for (int line = 0; line < kind.width; line++, update->next += 8) {
        if (!kind.is_single || line % 2 == 0) {
            const int64_t at = update->next * (kind.is_single ? 4 : 8) + ahead;
            const char *t = (char *)work->t + at;
            kind.width == 8 ? __builtin_prefetch(t, 0, 0) : __builtin_prefetch(t);
            __builtin_prefetch((char *)work->s + at);
            __builtin_prefetch((char *)work->u + at);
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

/* The product on one chunk, and meanwhile the update of a later one. */
INLINE void product(Sweep *work, const Chunk *chunk, Total *totals, Kind kind, int form)
{
    const int32_t *words = work->layout.words + chunk->start;
    const double *patterns = work->layout.patterns;
    const double *values = patterns + chunk->pattern * SLICE * (1 + kind.is_complex);
    const void *x = from_row(work->u, chunk->index * CHUNK, kind);
    void *y = from_row(work->s, chunk->index * CHUNK, kind);
    /* A slice's share of the values that come from memory. Those that repeat are in the cache. */
    const int64_t fresh_lines = (chunk->fresh * (1 + kind.is_complex) * SLICE + CHUNK - 1) / CHUNK;
    const int updates = work->updated < work->layout.count;
    const int sums_slices = kind.width == TERMS; /* a whole chunk is out of cache */
    Update update = updates ? next_update(work, kind) : (Update){0};
    for (int row = 0; row < CHUNK; row += SLICE) {
        if (updates)
            update_slice(work, &update, totals, kind);
        if (form == DIAGONALS && kind.width < 8) /* a batch is faster fetching run by run */
            for (int64_t i = 0; i < fresh_lines; i++, values += 8)
                prefetch(values);
        if (form == DIAGONALS)
            words = diagonals_slice(words, patterns, x, from_row(y, row, kind), kind);
        else if (form == SORTED)
            words = sorted_slice(words, patterns, x, y, NULL, kind);
        else
            words = rows_slice(words, &values, x, from_row(y, row, kind), kind, form == SCATTERED);
        if (sums_slices && work->wants_sums)
            add_dot(totals + US, from_row(x, row, kind), from_row(y, row, kind), SLICE * 8, kind);
    }
    if (form == SORTED && chunk->slices > CHUNK / SLICE) {
        double lost[CHUNK * 2] = {0};
        for (int64_t i = CHUNK / SLICE; i < chunk->slices; i++)
            words = sorted_slice(words, patterns, x, y, lost, kind);
    }
    if (!sums_slices && work->wants_sums)
        add_dot(totals + US, x, y, CHUNK * kind.width, kind);
}

/* Take the chunks from work->first on, for as long as they have this form. */
INLINE void sweep_form(Sweep *given, Total *all_totals, Kind kind, int form)
{
    Sweep work = *given; /* copies, which no store to a vector can change */
    Total totals[3] = {all_totals[0], all_totals[1], all_totals[2]};
    for (; work.first <= work.end && work.first < work.layout.count; work.first++) {
        const Chunk *chunk = work.layout.chunks + work.first;
        if (chunk->form != form)
            break;
        update_until(&work, chunk->needs, totals, kind);
        if (work.first < work.end)
            product(&work, chunk, totals, kind, form);
    }
    given->first = work.first, given->updated = work.updated;
    __builtin_memcpy(all_totals, totals, sizeof totals);
}

/* Each kind and form is a function of its own, so that it has all the registers. */
typedef void SweepForm(Sweep *work, Total *totals);

#define SWEEP(name, form, ...)                                      \
    TARGET static void name##_##form(Sweep *work, Total *totals)    \
    {                                                               \
        sweep_form(work, totals, (Kind){__VA_ARGS__}, form);        \
    }
#define FOR_ONE(name, ...)                                          \
    SWEEP(name, DIAGONALS, __VA_ARGS__)                             \
    SWEEP(name, SORTED, __VA_ARGS__)                                \
    static SweepForm *const name[] = {name##_DIAGONALS, name##_SORTED};
#define FOR_BATCH(name, ...)                                        \
    SWEEP(name, DIAGONALS, __VA_ARGS__)                             \
    SWEEP(name, ROWS, __VA_ARGS__)                                  \
    SWEEP(name, SCATTERED, __VA_ARGS__)                             \
    static SweepForm *const name[] = {name##_DIAGONALS, NULL, name##_ROWS, name##_SCATTERED};
FOR_ONE(real_one, 1, 0, 0)
FOR_ONE(real_pair, 2, 0, 0)
FOR_ONE(complex_pair, 2, 1, 0)
FOR_BATCH(real_batch, 8, 0, 0)
FOR_BATCH(complex_batch, 8, 1, 0)
FOR_BATCH(real_floats, 8, 0, 1)
FOR_BATCH(complex_floats, 8, 1, 1)

static SweepForm *const *sweeps_for(const Sweep *work)
{
    if (work->width == 1)
        return real_one;
    if (work->width == 2)
        return work->is_complex ? complex_pair : real_pair;
    if (work->is_single)
        return work->is_complex ? complex_floats : real_floats;
    return work->is_complex ? complex_batch : real_batch;
}

TARGET static void sweep(Sweep *work)
{
    Total totals[3] = {0};
    while (work->first <= work->end && work->first < work->layout.count)
        sweeps_for(work)[work->layout.chunks[work->first].form](work, totals);
    for (int which = 0; which < 3; which++)
        __builtin_memcpy(work->sums[which], totals[which].sum, sizeof work->sums[which]);
}
