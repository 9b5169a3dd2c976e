/* Lines of plain decimal numbers, rounded as strtod rounds them but several times as fast.
 * Anything unusual is left to the callers' slower readers. */
#include <Python.h> /* for a strtod that ignores the locale */
#include <float.h>

#include "kernels.h"

static const long double POWERS[] = {1e0L,  1e1L,  1e2L,  1e3L,  1e4L,  1e5L,  1e6L,
                                     1e7L,  1e8L,  1e9L,  1e10L, 1e11L, 1e12L, 1e13L,
                                     1e14L, 1e15L, 1e16L, 1e17L, 1e18L, 1e19L, 1e20L,
                                     1e21L, 1e22L, 1e23L, 1e24L, 1e25L, 1e26L, 1e27L};

/* Append the digits at *text to *number, which may wrap round, and return their count. */
static int64_t digits(const char **text, uint64_t *number)
{
    const char *first = *text;
    for (; **text >= '0' && **text <= '9'; ++*text)
        *number = 10 * *number + (uint64_t)(**text - '0');
    return *text - first;
}

static int sign(const char **text)
{
    const char mark = **text;
    *text += mark == '-' || mark == '+';
    return mark == '-' ? -1 : 1;
}

static int read_whole(const char **text, int64_t *value)
{
    uint64_t number = 0;
    const int64_t count = digits(text, &number);
    *value = (int64_t)number;
    return count >= 1 && count <= 15;
}

static int read_real(const char **text, double *value)
{
    const char *first = *text;
    const int side = sign(text);
    uint64_t number = 0, exponent = 0;
    int64_t count = digits(text, &number), power = 0;
    if (**text == '.') {
        ++*text;
        power = -digits(text, &number);
        count -= power;
    }
    if (!count)
        return 0;
    if (**text == 'e' || **text == 'E') {
        ++*text;
        const int way = sign(text);
        const int64_t length = digits(text, &exponent);
        if (length < 1 || length > 4)
            return 0;
        power += way * (int64_t)exponent;
    }
    /* Both factors are exact in a long double, so x errs by one rounding of that. It gives the
     * right double unless it is too close to halfway between two. */
    if (LDBL_MANT_DIG >= 64 && count <= 19 && power >= -27 && power <= 27) {
        const long double x = power < 0 ? number / POWERS[-power] : number * POWERS[power];
        *value = side * (double)x;
        if ((double)(x * (1 + 0x1p-62L)) == (double)(x * (1 - 0x1p-62L)))
            return 1;
    }
    char *end;
    *value = PyOS_string_to_double(first, &end, NULL);
    return end == *text;
}

static void skip_blanks(const char **text)
{
    while (**text == ' ' || **text == '\t')
        ++*text;
}

int64_t read_table(const char *text, const char *kinds, void *cells, int64_t most_rows)
{
    for (int64_t rows = 0, cell = 0;; rows++) {
        while (*text == ' ' || *text == '\t' || *text == '\n')
            text++;
        if (!*text)
            return rows;
        if (rows == most_rows)
            return -1;
        for (const char *kind = kinds; *kind; kind++, cell++) {
            if (!(*kind == 'i' ? read_whole(&text, (int64_t *)cells + cell)
                               : read_real(&text, (double *)cells + cell)))
                return -1;
            const char *end = text;
            skip_blanks(&text);
            if (kind[1] ? text == end : *text && *text != '\n')
                return -1;
        }
    }
}
