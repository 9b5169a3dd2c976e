/* Storing one chunk's rows in each of the forms that kernels.h describes. Every function writes at
 * `words`, and returns the end of what it wrote. */

enum { CACHED_PATTERNS = 2048 };

/* The entries next .. end - 1 of a row, which are still to be stored. */
typedef struct {
    int64_t next, end, row;
} Piece;

/* The pattern of the next entry of those pieces that are `on`, with zeros for the others. */
static inline int32_t take_pattern(const Csr *a, Piece *pieces, const int *on, Store *patterns)
{
    double *values = end_of(patterns);
    for (int r = 0; r < SLICE; r++) {
        const int64_t e = on[r] ? pieces[r].next : -1; /* which holds zeros */
        pieces[r].next += on[r];
        if (a->imag)
            values[2 * r] = a->real[e], values[2 * r + 1] = a->imag[e];
        else
            values[r] = a->real[e];
    }
    return (int32_t)keep(patterns, 1);
}

/* Returns NULL if runs would have fewer than `least_fill` entries on average, or need a quarter
 * more room for values than the entries do. It gives up as soon as the rows so far show that. */
static int32_t *fill_diagonals(const Csr *a, int32_t *words, Store *patterns, double least_fill)
{
    const int64_t entries = a->starts[CHUNK], known = patterns->count;
    const int64_t most = known + entries * 5 / 4 / SLICE;
    int64_t runs = 0;
    for (int first = 0; first < CHUNK; first += SLICE) {
        const int64_t fair = a->starts[first + SLICE] + entries / 16;
        const int64_t most_runs = (int64_t)((double)(fair < entries ? fair : entries) / least_fill);
        Piece rows[SLICE];
        for (int r = 0; r < SLICE; r++)
            rows[r] = (Piece){a->starts[first + r], a->starts[first + r + 1], r};
        Run *run = (Run *)(words + 1);
        for (*words = 0;; ++*words) {
            int32_t columns[SLICE], least = INT32_MAX;
            int on[SLICE];
            for (int r = 0; r < SLICE; r++) {
                columns[r] = rows[r].next < rows[r].end ? a->columns[rows[r].next] - r : INT32_MAX;
                least = columns[r] < least ? columns[r] : least;
            }
            if (least == INT32_MAX)
                break;
            const int is_full = patterns->count >= most && patterns->count >= CACHED_PATTERNS;
            if (++runs > most_runs || is_full) {
                patterns->count = known;
                return NULL;
            }
            for (int r = 0; r < SLICE; r++)
                on[r] = columns[r] == least;
            *run++ = (Run){least, take_pattern(a, rows, on, patterns)};
        }
        words = (int32_t *)run;
    }
    return words;
}

/* The first piece is the longest. */
static int32_t *fill_slice(const Csr *a, Piece *pieces, int32_t *words, Store *patterns)
{
    Slice *slice = (Slice *)words;
    *slice = (Slice){.length = (int16_t)(pieces->end - pieces->next)};
    for (int r = 0; r < SLICE; r++)
        slice->rows[r] = (uint8_t)pieces[r].row;
    Far far[LONG];
    Near *near = (Near *)(slice + 1);
    for (int e = 0; e < slice->length; e++) {
        int on[SLICE];
        int32_t least = INT32_MAX;
        for (int r = 0; r < SLICE; r++) {
            on[r] = pieces[r].next < pieces[r].end;
            far[e].columns[r] = a->columns[pieces[on[r] ? r : 0].next];
            least = far[e].columns[r] < least ? far[e].columns[r] : least;
        }
        near[e].pattern = far[e].pattern = take_pattern(a, pieces, on, patterns);
        near[e].column = least;
        for (int r = 0; r < SLICE; r++) {
            const int64_t offset = (int64_t)far[e].columns[r] - least;
            near[e].offsets[r] = (uint16_t)offset;
            slice->is_far |= offset > UINT16_MAX;
        }
    }
    if (!slice->is_far)
        return (int32_t *)(near + slice->length);
    memcpy(near, far, slice->length * sizeof *far);
    return (int32_t *)((Far *)near + slice->length);
}

/* Store `count` pieces, longest first. `sorted` is room for them, and for a slice more. */
static int32_t *fill_pieces(const Csr *a, const Piece *pieces, int64_t count, Piece *sorted,
                            int32_t *words, Store *patterns)
{
    int64_t places[LONG + 2] = {0};
    for (int64_t p = 0; p < count; p++)
        places[LONG + 1 - (pieces[p].end - pieces[p].next)]++;
    for (int shorter = 1; shorter <= LONG; shorter++)
        places[shorter] += places[shorter - 1];
    for (int64_t p = 0; p < count; p++)
        sorted[places[LONG - (pieces[p].end - pieces[p].next)]++] = pieces[p];
    memset(sorted + count, 0, SLICE * sizeof *sorted);
    for (int64_t p = 0; p < count; p += SLICE)
        words = fill_slice(a, sorted + p, words, patterns);
    return words;
}

static int32_t *fill_sorted(const Csr *a, Chunk *chunk, Piece *pieces, int32_t *words,
                            Store *patterns)
{
    /* A long row among short ones is cut, or its slice would hold mostly zeros. */
    const int whole = a->starts[CHUNK] > CHUNK * SHORT / 2 ? LONG : SHORT;
    int64_t count = CHUNK;
    for (int r = 0; r < CHUNK; r++)
        pieces[r] = (Piece){a->starts[r], a->starts[r + 1], r};
    /* The rest of a row goes last, so that the pieces in a slice are mostly of different rows. */
    for (int64_t p = 0; p < count; p++) {
        if (pieces[p].end - pieces[p].next > (p < CHUNK ? whole : TERMS)) {
            pieces[count] = pieces[p];
            pieces[count++].next = pieces[p].end = pieces[p].next + TERMS;
        }
    }
    chunk->slices = (count + SLICE - 1) / SLICE;
    words = fill_pieces(a, pieces, CHUNK, pieces + count, words, patterns);
    return fill_pieces(a, pieces + CHUNK, count - CHUNK, pieces + count, words, patterns);
}

static int32_t *fill_rows(const Csr *a, Chunk *chunk, int32_t *words, Store *patterns)
{
    const int64_t parts = a->imag ? 2 : 1, count = (a->starts[CHUNK] + SLICE - 1) / SLICE;
    double *values = end_of(patterns);
    for (int64_t e = 0; e < count * SLICE; e++) {
        const int64_t from = e < a->starts[CHUNK] ? e : -1; /* which holds zeros */
        values[e * parts] = a->real[from];
        if (a->imag)
            values[e * 2 + 1] = a->imag[from];
    }
    chunk->pattern = keep(patterns, count);
    for (int r = 0; r < CHUNK; r++) {
        *words++ = (int32_t)(a->starts[r + 1] - a->starts[r]);
        for (int64_t e = a->starts[r]; e < a->starts[r + 1]; e++)
            *words++ = a->columns[e];
    }
    return words;
}
