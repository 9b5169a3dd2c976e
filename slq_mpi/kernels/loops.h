/* The hot loops, written once. Each loops_*.c includes them, having defined
 *     VL                    the doubles in a vector register
 *     TARGET                the attribute that allows its instructions
 *     GATHER_COMPLEX(x, j)  a register of the complex numbers x[j[0]], x[j[1]], ...
 *     GATHER_REAL(x, j)     the same for real numbers
 *     WIDEN(p), NARROW(p, r)  a register from the floats at p, and the reverse */
#include "kernels.h"

#define INLINE static inline __attribute__((always_inline)) TARGET
#define UNROLLED _Pragma("GCC unroll 16")

typedef double Register __attribute__((vector_size(VL * 8), aligned(8), may_alias));
typedef double Pair __attribute__((vector_size(16), aligned(8), may_alias));
enum { GROUP = 8 / VL }; /* the registers that hold 8 doubles */

/* (re, im, re, im, ...) to (im, re, im, re, ...) */
INLINE Register swapped(Register x)
{
    Register y = x;
    UNROLLED for (int l = 0; l < VL; l++) y[l] = x[l ^ 1];
    return y;
}

/* (p[0], p[0], p[1], p[1], ...), so that a real value meets both parts of a complex number. */
INLINE Register each_twice(const double *p)
{
    Register twice = {0};
    UNROLLED for (int l = 0; l < VL; l++) twice[l] = p[l / 2];
    return twice;
}

/* x + i y, or just x for a real matrix. */
INLINE Register plus_i_times(Register x, Register y, int is_complex)
{
    if (!is_complex)
        return x;
    Register signs = {0};
    UNROLLED for (int l = 0; l < VL; l++) signs[l] = l % 2 ? 1 : -1;
    return x + signs * swapped(y);
}

/* Complex products a b, from the sums of a * b and of a * swapped(b), lane by lane. */
INLINE Register combined(Register like, Register unlike)
{
    Register both = like - swapped(like);
    const Register im = unlike + swapped(unlike);
    UNROLLED for (int l = 1; l < VL; l += 2) both[l] = im[l];
    return both;
}

/* Ask for the memory that a stream will reach soon. An address past its end does no harm. */
INLINE void prefetch(const void *stream) { __builtin_prefetch((const char *)stream + 4096); }

/* The same for what a batch reads only once, which should not push its vectors out of the cache. */
INLINE void prefetch_once(const void *stream)
{
    __builtin_prefetch((const char *)stream + 2048, 0, 0);
}

/* What a loop is compiled for. Each call passes constants, so the branches on them compile away. */
typedef struct {
    int width, is_complex, is_single;
} Kind;

/* The register at number i of a vector. Arithmetic is in double, however the vector is stored. */
INLINE Register load(const void *x, int64_t i, Kind kind)
{
    if (kind.is_single)
        return WIDEN((const float *)x + i);
    return *(const Register *)((const double *)x + i);
}

INLINE void store(void *x, int64_t i, Register value, Kind kind)
{
    if (kind.is_single)
        NARROW((float *)x + i, value);
    else
        *(Register *)((double *)x + i) = value;
}

INLINE void *from_row(const void *x, int64_t row, Kind kind)
{
    return (char *)x + row * kind.width * (kind.is_single ? 4 : 8);
}

#include "sums.h"

#include "diagonals.h"
#include "rows.h"
#include "shifts.h"
#include "sorted.h"
#include "sweep.h"

#include "block.h"

#define LOOPS(name) {name, is_supported, sweep, block_sweep, update, dot, advance_shifts}
