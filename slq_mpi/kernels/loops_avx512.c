#ifdef __x86_64__
#define VL 8
#define TARGET __attribute__((target("avx512f,fma")))
#include "loops.h"

static int is_supported(void) { return __builtin_cpu_supports("avx512f"); }

const Loops avx512_loops = {"avx512", is_supported, sweep, advance_shifts};
#endif
