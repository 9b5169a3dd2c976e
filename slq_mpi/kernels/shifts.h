/* The shifted Lanczos recurrence; quantities/shifted_lanczos.py explains it and holds the NumPy twin.
 *
 * Shifts go through a batch of steps in tiles. A tile keeps real and imaginary parts in separate
 * arrays, so that one step is one loop of vector instructions on data in the first-level cache. */
#include <math.h>

enum { TILE = 64 };

typedef struct {
    double re[TILE], im[TILE];
} Lanes;

typedef struct {
    Lanes z, c, t, term, L, before;
    double distance[TILE], atol[TILE];
    double left[TILE]; /* steps until `last`; negative once the shift is written back */
    double finished[TILE];
} Tile;

INLINE Complex get(const Lanes *lanes, int l) { return (Complex){lanes->re[l], lanes->im[l]}; }

INLINE void put(Lanes *lanes, int l, Complex x) { lanes->re[l] = x.re, lanes->im[l] = x.im; }

INLINE Complex scaled(Complex x, double r) { return (Complex){x.re * r, x.im * r}; }

INLINE Complex times(Complex x, Complex y)
{
    return (Complex){x.re * y.re - x.im * y.im, x.re * y.im + x.im * y.re};
}

INLINE double size(Complex x) { return fabs(x.re) + fabs(x.im); }

INLINE double square(Complex x) { return x.re * x.re + x.im * x.im; }

/* Scaled first, because |x|^2 may overflow or vanish. */
INLINE Complex inverse(Complex x)
{
    const double r = 1 / size(x);
    const Complex y = {x.re * r, -x.im * r};
    return scaled(y, r / square(y));
}

/* Returns whether any shift finishes at this step. */
INLINE int step(Tile *tile, int groups, double alpha, double beta, double tol)
{
    for (int l = 0; l < groups * 8; l++) {
        const Complex z = get(&tile->z, l), L = get(&tile->L, l), before = get(&tile->before, l);
        const Complex pi = inverse((Complex){z.re - alpha - tile->t.re[l], z.im - tile->t.im[l]});
        const Complex term = times(get(&tile->c, l), pi);
        const Complex pair = times(get(&tile->term, l), times((Complex){z.re - alpha, z.im}, pi));
        const int spike = size(L) > 8 * size(before);
        const Complex sum = {spike ? before.re + pair.re : L.re + term.re,
                             spike ? before.im + pair.im : L.im + term.im};
        const Complex t = scaled(scaled(pi, beta), beta), c = times(term, t);
        put(&tile->before, l, L);
        put(&tile->L, l, sum);
        put(&tile->term, l, term);
        put(&tile->t, l, t);
        put(&tile->c, l, c);

        const double h = fabs(z.im - t.im), distance = tile->distance[l];
        const double reach = h > distance ? h : distance;
        const double allowed = reach * tile->atol[l];
        const double relative = square(scaled(sum, reach * tol)), absolute = allowed * allowed;
        const double most = relative > absolute ? relative : absolute, left = --tile->left[l];
        const double is_met = square(c) < most ? 1 : 0, is_last = left == 0 ? 1 : 0;
        tile->finished[l] = left > 0 ? is_met : is_last;
    }
    Register count = {0};
    for (int g = 0; g < groups * GROUP; g++)
        count += ((const Register *)tile->finished)[g];
    double sum = 0;
    UNROLLED for (int l = 0; l < VL; l++) sum += count[l];
    return sum > 0;
}

INLINE void load_shift(Tile *tile, int l, const Shift *shift)
{
    put(&tile->z, l, shift->z);
    put(&tile->c, l, shift->c);
    put(&tile->t, l, shift->t);
    put(&tile->term, l, shift->term);
    put(&tile->L, l, shift->L);
    put(&tile->before, l, shift->before);
    tile->distance[l] = shift->distance;
    tile->atol[l] = shift->atol;
    tile->left[l] = shift->last - shift->k;
}

INLINE void store_shift(Tile *tile, int l, Shift *shift, int64_t steps)
{
    shift->c = get(&tile->c, l);
    shift->t = get(&tile->t, l);
    shift->term = get(&tile->term, l);
    shift->L = get(&tile->L, l);
    shift->before = get(&tile->before, l);
    shift->k += steps;
    if (tile->finished[l])
        shift->last = shift->k;
    tile->left[l] = -1;
}

TARGET static int64_t advance_shifts(Shift *state, int64_t *which, int64_t count,
                                     const double *alpha, const double *beta, int64_t steps,
                                     double tol)
{
    int64_t kept = 0;
    for (int64_t first = 0; first < count; first += TILE) {
        const int used = count - first < TILE ? (int)(count - first) : TILE;
        _Alignas(64) Tile tile;
        const int groups = (used + 7) / 8;
        for (int l = 0; l < groups * 8; l++) {
            if (first + TILE + l < count)
                __builtin_prefetch(state + which[first + TILE + l]);
            load_shift(&tile, l, state + which[first + (l < used ? l : 0)]);
            if (l >= used)
                tile.left[l] = -1;
        }
        int running = used;
        for (int64_t k = 1; k <= steps && running; k++) {
            if (!step(&tile, groups, alpha[k - 1], beta[k - 1], tol) && k < steps)
                continue;
            for (int l = 0; l < used; l++) {
                if (tile.finished[l] || (k == steps && tile.left[l] > 0)) {
                    store_shift(&tile, l, state + which[first + l], k);
                    running--;
                }
            }
        }
        for (int64_t j = first; j < first + used; j++)
            if (state[which[j]].k < state[which[j]].last)
                which[kept++] = which[j];
    }
    return kept;
}
