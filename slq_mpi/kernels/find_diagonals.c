/* From compressed rows to runs along diagonals. */
#include "kernels.h"
#include "patterns.h"

/* Take the leftmost diagonal off the rows of a slice, whose entries next[r] .. end[r] - 1 remain.
 * Returns its column in the slice's first row, or INT32_MAX if no entry is left. */
static int32_t take_run(const Csr *a, int64_t *next, const int64_t *end, int width, double *values)
{
    int32_t column[SLICE], least = INT32_MAX;
    for (int r = 0; r < SLICE; r++) {
        column[r] = next[r] < end[r] ? a->columns[next[r]] - r : INT32_MAX;
        least = column[r] < least ? column[r] : least;
    }
    for (int r = 0; r < SLICE && least != INT32_MAX; r++) {
        const int is_on = column[r] == least;
        values[r * width] = is_on ? a->real[next[r]] : 0;
        if (width == 2)
            values[r * 2 + 1] = is_on ? a->imag[next[r]] : 0;
        next[r] += is_on;
    }
    return least;
}

int64_t find_diagonals(const Csr *a, int64_t *starts, Run *runs, int64_t most_runs, double *room,
                       int64_t most_patterns)
{
    Patterns patterns = {.values = room, .most = most_patterns};
    const int width = a->imag ? 2 : 1;
    int64_t count = starts[0] = 0;
    for (int64_t first = 0; first < a->count; first += SLICE) {
        int64_t next[SLICE] = {0}, end[SLICE] = {0};
        for (int r = 0; r < SLICE && first + r < a->count; r++)
            next[r] = a->starts[first + r], end[r] = a->starts[first + r + 1];
        /* Give up early where the rows so far have used well over their share of the room. */
        const double share = (double)a->starts[first] / (double)(a->starts[a->count] + 1) + 0.03;
        const int64_t fair = (int64_t)(share * most_runs) + 1000;
        double values[2 * SLICE];
        for (int32_t column; (column = take_run(a, next, end, width, values)) != INT32_MAX;) {
            const int32_t pattern = pattern_of(&patterns, values, SLICE * width);
            if (pattern < 0 || count >= fair || count == most_runs)
                return -1;
            runs[count++] = (Run){column, pattern};
        }
        starts[first / SLICE + 1] = count;
    }
    return patterns.count;
}
