/* Long sums. At most TERMS numbers are added in plain sequence, and these partial sums are added
 * with Kahan's compensation, so that the rounding error does not grow with the length. */
enum { TERMS = 32 };

typedef struct {
    Register sum[GROUP], lost[GROUP];
} Total;

INLINE void add_to(Total *total, const Register *part)
{
    UNROLLED for (int g = 0; g < GROUP; g++) {
        const Register term = part[g] - total->lost[g], sum = total->sum[g] + term;
        total->lost[g] = (sum - total->sum[g]) - term;
        total->sum[g] = sum;
    }
}

/* Set the `size` doubles y to a sum over first .. end - 1. The statement `part` must set them to
 * the sum over from .. to - 1, which spans at most `stride`. */
#define LONG_SUM(y, size, first, end, stride, part)                              \
    if (__builtin_expect((end) - (first) <= (stride), 1)) {                      \
        const int64_t from = (first), to = (end);                                \
        part;                                                                    \
    } else {                                                                     \
        double sum[64] = {0}, lost[64] = {0};                                    \
        for (int64_t from = (first); from < (end); from += (stride)) {           \
            const int64_t to = from + (stride) < (end) ? from + (stride) : (end); \
            part;                                                                \
            for (int l = 0; l < (size); l++) {                                   \
                const double term = (y)[l] - lost[l], next = sum[l] + term;      \
                lost[l] = (next - sum[l]) - term;                                \
                sum[l] = next;                                                   \
            }                                                                    \
        }                                                                        \
        __builtin_memcpy(y, sum, (size) * sizeof *sum);                          \
    }

/* Add x.y to `total`, over `groups` groups of 8 doubles. */
INLINE void add_dot(Total *total, const double *x, const double *y, int64_t groups)
{
    for (int64_t from = 0; from < groups; from += TERMS) {
        const int64_t to = from + TERMS < groups ? from + TERMS : groups;
        Register part[GROUP] = {0};
        for (int64_t i = from * GROUP; i < to * GROUP; i += GROUP)
            UNROLLED for (int g = 0; g < GROUP; g++)
                part[g] += ((const Register *)x)[i + g] * ((const Register *)y)[i + g];
        add_to(total, part);
    }
}

TARGET static double dot(const double *x, const double *y, int64_t size)
{
    Total total = {0};
    add_dot(&total, x, y, size / 8);
    double sum = 0;
    for (int64_t i = size / 8 * 8; i < size; i++)
        sum += x[i] * y[i];
    for (int l = 0; l < 8; l++)
        sum += total.sum[l / VL][l % VL];
    return sum;
}
