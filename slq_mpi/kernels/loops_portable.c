/* The loops for any CPU. Pairs of doubles map to SSE2 and to ARM's NEON. */
#ifndef VL /* the tests set it, to run the logic of wider registers on any CPU */
#define VL 2
#endif
#define TARGET
#include "loops.h"

static int is_supported(void) { return 1; }

const Loops portable_loops = {"portable", is_supported, sweep, advance_shifts};
