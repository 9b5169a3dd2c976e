"""Time and memory of one load: `mpiexec -n P python scripts/measure_load.py MATRIX…`.

Prints a line of JSON for each MATRIX: the seconds, each rank's peak memory above what it held
before, and the size of the matrix in CSR with 32-bit indices. It needs Linux. Memory that one
load frees may serve the next, so give one matrix when memory is what matters.
"""

import json
import re
import sys
import time
from pathlib import Path

from slq_mpi.runtime import threads

threads.cap_for_process()

from slq_mpi import load_matrix  # noqa: E402


def memory(name: str) -> int:
    found = re.search(rf"{name}:\s*(\d+) kB", Path("/proc/self/status").read_text())
    assert found
    return 1024 * int(found[1])


def main(sources: list[str]) -> None:
    comm = load_matrix("laplace:size=10").comm  # everything is now imported and started
    for source in sources:
        Path("/proc/self/clear_refs").write_text("5")  # forget the peak so far
        idle = memory("VmRSS")
        comm.Barrier()
        start = time.perf_counter()
        matrix = load_matrix(source).stored()
        comm.Barrier()
        seconds, peaks = time.perf_counter() - start, comm.allgather(memory("VmHWM") - idle)
        assert matrix.rows
        entries = comm.allreduce(matrix.rows.entries)
        csr = entries * (20 if matrix.is_complex else 12) + 4 * matrix.n
        matrix.destroy()
        if comm.rank == 0:
            print(json.dumps({"seconds": seconds, "peaks": peaks, "csr": csr}), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
