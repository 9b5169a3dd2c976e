/* The loops for any CPU. Pairs of doubles map to SSE2 and to ARM's NEON. */
#define VL 2
#define TARGET
#define GATHER_COMPLEX(x, j) (((const Register *)(x))[*(j)])
#define GATHER_REAL(x, j) ((Register){(x)[(j)[0]], (x)[(j)[1]]})
#define WIDEN(p) ((Register){(p)[0], (p)[1]})
#define NARROW(p, r) ((p)[0] = (float)(r)[0], (p)[1] = (float)(r)[1])
#include "loops.h"

static int is_supported(void) { return 1; }

const Loops portable_loops = LOOPS("portable");
