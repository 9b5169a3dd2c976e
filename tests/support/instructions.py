"""Running the compiled loops on each instruction set that this processor has."""

from slq_mpi.kernels import compiled


def each_instruction_set():
    best = compiled.use()
    try:
        for name in ("portable", "avx2", "avx512"):
            if compiled.use(name) == name:
                yield name
    finally:
        compiled.use(best)
