/* The loops for any CPU. Pairs of doubles map to SSE2 and to ARM's NEON. */
#define VL 2
#define TARGET
#define GATHER_COMPLEX(x, j) (((const Register *)(x))[*(j)])
#include "loops.h"

static int is_supported(void) { return 1; }

const Loops portable_loops = {"portable", is_supported, sweep, dot, advance_shifts};
