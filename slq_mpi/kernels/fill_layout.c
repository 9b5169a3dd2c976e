/* From compressed rows to the layout, a chunk at a time. layouts.py provides the room. */
#include <stdlib.h>

#include "kernels.h"
#include "store.h"

#include "forms.h"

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

/* Whether the rows of a batch that these entries read span more than a second-level cache. */
static int is_scattered(const Csr *a)
{
    int32_t least = INT32_MAX, most = INT32_MIN;
    for (int64_t e = 0; e < a->starts[CHUNK]; e++) {
        least = a->columns[e] < least ? a->columns[e] : least;
        most = a->columns[e] > most ? a->columns[e] : most;
    }
    return (int64_t)most - least > 1 << 14;
}

/* Store the chunk in the first form that pays. The zeros in a run cost more for wider vectors. */
static int32_t *fill_chunk(Scratch *scratch, Chunk *chunk, int width, int32_t *words,
                           Store *patterns)
{
    const Csr *a = &scratch->a;
    int32_t *end = fill_diagonals(a, words, patterns, width == 1 ? 2.5 : width == 2 ? 4 : 4.5);
    chunk->form = end ? DIAGONALS : width < 8 ? SORTED : is_scattered(a) ? SCATTERED : ROWS;
    if (chunk->form == SORTED)
        return fill_sorted(a, chunk, scratch->pieces, words, patterns);
    return end ? end : fill_rows(a, chunk, words, patterns);
}

int fill_layout(const Rows *rows, const Layout *layout, int width, int64_t early, int64_t sizes[2])
{
    Store *words = calloc(2, sizeof *words), *patterns = words + 1;
    uint8_t *is_listed = calloc(layout->count + 1, 1);
    if (!words || !is_listed)
        return free(words), free(is_listed), 0;
    words->items = (char *)layout->words, words->size = sizeof *layout->words;
    patterns->items = (char *)layout->patterns;
    patterns->size = (rows->own.imag ? 2 : 1) * SLICE * sizeof *layout->patterns;
    for (int64_t i = 0; i < early; i++)
        is_listed[layout->updates[i]] = 1;

    Scratch scratch = {.pieces = NULL};
    int64_t listed = early, done = 0;
    for (; done < layout->count && take_chunk(rows, layout->chunks[done].index, &scratch); done++) {
        Chunk *chunk = layout->chunks + done;
        chunk->needs = listed = list_updates(&scratch.a, chunk->index, layout, listed, is_listed);
        for (int64_t e = 0; e < scratch.starts[CHUNK]; e++)
            scratch.a.columns[e] -= (int32_t)(chunk->index * CHUNK);
        int32_t *first = end_of(words);
        const int64_t known = chunk->pattern = patterns->count;
        chunk->start = keep(words, fill_chunk(&scratch, chunk, width, first, patterns) - first);
        chunk->fresh = patterns->count - known;
    }
    memset(end_of(words), 0, AHEAD * words->size);
    sizes[0] = words->count + AHEAD, sizes[1] = patterns->count;
    free(scratch.pieces), free(words), free(is_listed);
    return done == layout->count;
}
