/* Long sums. At most TERMS numbers are added in plain sequence, and these partial sums are added
 * with Kahan's compensation, so that the rounding error does not grow with the length. */

#define ADD_COMPENSATED(sum, lost, part)                                   \
    do {                                                                   \
        const __typeof__(sum) term = (part) - (lost), next = (sum) + term; \
        (lost) = (next - (sum)) - term;                                    \
        (sum) = next;                                                      \
    } while (0)

typedef struct {
    Register sum[GROUP], lost[GROUP];
} Total;

INLINE void add_to(Total *total, const Register *part)
{
    UNROLLED for (int g = 0; g < GROUP; g++)
        ADD_COMPENSATED(total->sum[g], total->lost[g], part[g]);
}

INLINE double all_of(const Total *total)
{
    double x[8];
    __builtin_memcpy(x, total->sum, sizeof x);
    return ((x[0] + x[1]) + (x[2] + x[3])) + ((x[4] + x[5]) + (x[6] + x[7]));
}

/* Add x.y to `total`, over `size` numbers, which is a multiple of 8 TERMS. */
INLINE void add_dot(Total *total, const void *x, const void *y, int64_t size, Kind kind)
{
    for (int64_t from = 0; from < size; from += 8 * TERMS) {
        Register part[GROUP] = {0};
        UNROLLED for (int64_t i = 0; i < 8 * TERMS; i += 8)
            UNROLLED for (int g = 0; g < GROUP; g++)
                part[g] += load(x, from + i + g * VL, kind) * load(y, from + i + g * VL, kind);
        add_to(total, part);
    }
}

TARGET static double dot(const double *x, const double *y, int64_t size)
{
    Total total = {0};
    const int64_t whole = size - size % (8 * TERMS);
    double rest[2][8 * TERMS] = {{0}};
    for (int64_t i = whole; i < size; i++)
        rest[0][i - whole] = x[i], rest[1][i - whole] = y[i];
    add_dot(&total, x, y, whole, (Kind){1, 0, 0});
    add_dot(&total, rest[0], rest[1], 8 * TERMS, (Kind){1, 0, 0});
    return all_of(&total);
}
