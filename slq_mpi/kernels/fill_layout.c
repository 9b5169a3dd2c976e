/* From compressed rows to the layout, a chunk at a time. layouts.py provides the room. */
#include <stdlib.h>

#include "kernels.h"
#include "patterns.h"

enum { CACHED_PATTERNS = 2048 };

/* The entries next .. end - 1 of a row, which are still to be stored. */
typedef struct {
    int64_t next, end, row;
} Piece;

/* The pattern of the next entry of those pieces that are `on`, with zeros for the others. */
static inline int32_t take_pattern(const Csr *a, Piece *pieces, const int *on, Patterns *patterns)
{
    double values[2 * SLICE];
    for (int r = 0; r < SLICE; r++) {
        const int64_t e = on[r] ? pieces[r].next : -1; /* which holds zeros */
        pieces[r].next += on[r];
        if (a->imag)
            values[2 * r] = a->real[e], values[2 * r + 1] = a->imag[e];
        else
            values[r] = a->real[e];
    }
    return a->imag ? pattern_of(patterns, values, 2 * SLICE) : pattern_of(patterns, values, SLICE);
}

/* Returns the end of the words, or NULL if runs are too empty, or would need a quarter more room
 * for values than the entries do. It gives up as soon as the rows so far show that. */
static int32_t *fill_diagonals(const Csr *a, int32_t *words, Patterns *patterns, double least_fill)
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
static int32_t *fill_slice(const Csr *a, Piece *pieces, int32_t *words, Patterns *patterns)
{
    Slice *slice = (Slice *)words;
    *slice = (Slice){.length = (int16_t)(pieces->end - pieces->next)};
    for (int r = 0; r < SLICE; r++)
        slice->rows[r] = (uint8_t)pieces[r].row;
    Far far[SHORT];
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
                            int32_t *words, Patterns *patterns)
{
    int64_t places[SHORT + 2] = {0};
    for (int64_t p = 0; p < count; p++)
        places[SHORT + 1 - (pieces[p].end - pieces[p].next)]++;
    for (int shorter = 1; shorter <= SHORT; shorter++)
        places[shorter] += places[shorter - 1];
    for (int64_t p = 0; p < count; p++)
        sorted[places[SHORT - (pieces[p].end - pieces[p].next)]++] = pieces[p];
    memset(sorted + count, 0, SLICE * sizeof *sorted);
    for (int64_t p = 0; p < count; p += SLICE)
        words = fill_slice(a, sorted + p, words, patterns);
    return words;
}

static int32_t *fill_sorted(const Csr *a, Chunk *chunk, Piece *pieces, int32_t *words,
                            Patterns *patterns)
{
    int64_t count = CHUNK;
    for (int r = 0; r < CHUNK; r++)
        pieces[r] = (Piece){a->starts[r], a->starts[r + 1], r};
    /* The rest of a row goes last, so that the pieces in a slice are mostly of different rows. */
    for (int64_t p = 0; p < count; p++) {
        if (pieces[p].end - pieces[p].next > (p < CHUNK ? SHORT : TERMS)) {
            pieces[count] = pieces[p];
            pieces[count++].next = pieces[p].end = pieces[p].next + TERMS;
        }
    }
    chunk->slices = (count + SLICE - 1) / SLICE;
    words = fill_pieces(a, pieces, CHUNK, pieces + count, words, patterns);
    return fill_pieces(a, pieces + CHUNK, count - CHUNK, pieces + count, words, patterns);
}

static int64_t entries_in(const Rows *rows, int64_t first, int64_t count)
{
    int64_t entries = 0;
    for (int64_t r = first; r < first + count; r++) {
        const int64_t row = rows->order ? rows->order[r] : r;
        entries += rows->own.starts[row + 1] - rows->own.starts[row];
        if (rows->ghost.count > 0)
            entries += rows->ghost.starts[row + 1] - rows->ghost.starts[row];
    }
    return entries;
}

/* Room for a chunk's rows and their pieces. */
typedef struct {
    int64_t starts[CHUNK + 1], entries;
    Csr a;
    Piece *pieces; /* and the memory of `a` */
} Scratch;

static int take_chunk(const Rows *rows, int64_t index, Scratch *scratch)
{
    const int64_t first = index * CHUNK, left = rows->own.count - first;
    const int64_t count = left < CHUNK ? left : CHUNK, entries = entries_in(rows, first, count);
    if (!scratch->pieces || entries > scratch->entries) {
        const int64_t pieces = 2 * (CHUNK + entries / TERMS + SLICE), size = entries + 1;
        free(scratch->pieces);
        if (!(scratch->pieces = calloc(1, pieces * sizeof(Piece) + size * 20)))
            return 0;
        double *real = (double *)(scratch->pieces + pieces) + 1, *imag = real + size;
        scratch->a = (Csr){0, scratch->starts, (int32_t *)(imag + entries), real,
                           rows->own.imag ? imag : NULL};
        scratch->entries = entries;
    }
    scratch->a.count = count;
    take_rows(rows, first, &scratch->a);
    for (int64_t r = count; r < CHUNK; r++)
        scratch->starts[r + 1] = entries;
    return 1;
}

/* Each update comes as late as it can: before the first product that reads its chunk of u, or that
 * overwrites its chunk of s. Returns how many are listed now. */
static int64_t list_updates(const Csr *a, int64_t index, const Layout *layout, int64_t listed,
                            uint8_t *is_listed)
{
    for (int64_t e = -1; e < a->starts[CHUNK]; e++) {
        const int64_t read = e < 0 ? index : (uint32_t)a->columns[e] / CHUNK;
        if (read < layout->count && !is_listed[read])
            is_listed[layout->updates[listed++] = (int32_t)read] = 1;
    }
    return listed;
}

int fill_layout(const Rows *rows, const Layout *layout, int64_t early, double least_fill,
                int64_t sizes[2])
{
    Patterns patterns = {.values = layout->patterns};
    Scratch scratch = {.pieces = NULL};
    uint8_t *is_listed = calloc(layout->count + 1, 1);
    if (!is_listed)
        return 0;
    for (int64_t i = 0; i < early; i++)
        is_listed[layout->updates[i]] = 1;
    int32_t *words = layout->words;
    int64_t listed = early, done = 0;
    for (; done < layout->count && take_chunk(rows, layout->chunks[done].index, &scratch); done++) {
        Chunk *chunk = layout->chunks + done;
        chunk->needs = listed = list_updates(&scratch.a, chunk->index, layout, listed, is_listed);
        chunk->start = words - layout->words;
        chunk->slices = 0;
        int32_t *end = fill_diagonals(&scratch.a, words, &patterns, least_fill);
        words = end ? end : fill_sorted(&scratch.a, chunk, scratch.pieces, words, &patterns);
    }
    sizes[0] = words - layout->words, sizes[1] = patterns.count;
    free(scratch.pieces), free(is_listed);
    return done == layout->count;
}
