#ifdef __x86_64__
#define VL 4
#define TARGET __attribute__((target("avx2,fma")))
#include "loops.h"

static int is_supported(void)
{
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}

const Loops avx2_loops = {"avx2", is_supported, sweep, advance_shifts};
#endif
