/* Finding an order of the rows that suits the cache, and taking rows in a given order. */
#include <string.h>

#include "kernels.h"

enum { EARLY = 8, MOST_SORTED = 128 };

/* Rows in a new order lie all over the memory, so ask early for those that come soon. */
static inline void prefetch_rows(const Csr *a, const int32_t *order, int64_t left, int values)
{
    if (left <= 2 * EARLY)
        return;
    __builtin_prefetch(a->starts + order[2 * EARLY]);
    const int64_t first = a->starts[order[EARLY]], last = a->starts[order[EARLY] + 1] - 1;
    __builtin_prefetch(a->columns + first), __builtin_prefetch(a->columns + last);
    if (values) {
        __builtin_prefetch(a->real + first), __builtin_prefetch(a->real + (first + last) / 2);
        __builtin_prefetch(a->real + last);
    }
}

int breadth_first(const Csr *a, int32_t *order, int64_t sources, const int32_t *seeds,
                  int64_t longest, int64_t widest, uint8_t *is_met)
{
    int64_t end = sources;
    memset(is_met, 0, a->count);
    for (int64_t i = 0; i < sources; i++)
        is_met[order[i]] = 1;
    for (int64_t next = 0; next < a->count; next++) {
        for (; next == end; seeds++)
            if (!is_met[*seeds])
                is_met[order[end++] = *seeds] = 1;
        if (end - next > widest)
            return 0;
        prefetch_rows(a, order + next, end - next, 0);
        const int64_t first = a->starts[order[next]], last = a->starts[order[next] + 1];
        for (int64_t e = first; e < last && last - first <= longest; e++) {
            const int32_t j = order[end] = a->columns[e]; /* `order` has one to spare */
            end += !is_met[j];
            is_met[j] = 1;
        }
    }
    return 1;
}

static inline int64_t append(const Csr *a, int64_t row, const int32_t *places, const Csr *to,
                             int64_t next)
{
    for (int64_t e = a->starts[row], end = a->starts[row + 1]; e < end; e++, next++) {
        to->columns[next] = places ? places[a->columns[e]] : a->columns[e];
        to->real[next] = a->real[e];
        if (to->imag)
            to->imag[next] = a->imag[e];
    }
    return next;
}

/* Each entry goes to the place that the count of smaller columns gives, which needs no branch. */
static void sort_row(const Csr *a, int64_t first, int count)
{
    int32_t columns[MOST_SORTED + 3];
    double values[2][MOST_SORTED];
    for (int e = 0; e < count; e++) {
        columns[e] = a->columns[first + e];
        values[0][e] = a->real[first + e];
        values[1][e] = a->imag ? a->imag[first + e] : 0;
    }
    columns[count] = columns[count + 1] = columns[count + 2] = INT32_MAX;
    for (int e = 0; e < count; e++) {
        int smaller = 0;
        for (int other = 0; other < (count + 3) / 4 * 4; other++)
            smaller += columns[other] < columns[e];
        a->columns[first + smaller] = columns[e];
        a->real[first + smaller] = values[0][e];
        if (a->imag)
            a->imag[first + smaller] = values[1][e];
    }
}

void take_rows(const Rows *rows, int64_t first, const Csr *to)
{
    to->starts[0] = 0;
    for (int64_t r = 0; r < to->count; r++) {
        const int64_t row = rows->order ? rows->order[first + r] : first + r;
        if (rows->order)
            prefetch_rows(&rows->own, rows->order + first + r, to->count - r, 1);
        int64_t end = append(&rows->own, row, rows->own_places, to, to->starts[r]);
        if (rows->ghost.count > 0)
            end = append(&rows->ghost, row, rows->ghost_places, to, end);
        to->starts[r + 1] = end;
    }
    for (int64_t r = 0; r < to->count; r++) {
        const int64_t begin = to->starts[r], count = to->starts[r + 1] - begin;
        int64_t e = 1;
        while (e < count && to->columns[begin + e - 1] < to->columns[begin + e])
            e++;
        if (e < count && count <= MOST_SORTED)
            sort_row(to, begin, (int)count);
    }
}
