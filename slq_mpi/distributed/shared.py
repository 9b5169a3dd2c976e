"""An array that the ranks of one machine share.

It is a mapped file and not an MPI window, which is freed by a collective call: a rank that failed
alone would hang there, and an array that outlived the window would crash the process.
"""

import math
import mmap
import os
import tempfile
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np

from ..runtime.startup import Comm, mpi

FOLDER = "/dev/shm"


def shared_zeros(comm: Comm, shape: tuple[int, ...], dtype: Any) -> np.ndarray | None:
    """Collective. None on all ranks if they are on several machines, or if there is no room."""
    size, name, memory = math.prod(shape) * np.dtype(dtype).itemsize, None, None
    with ExitStack() as cleanup:
        if comm.rank == 0:
            with suppress(OSError):
                file = cleanup.enter_context(tempfile.NamedTemporaryFile(dir=FOLDER, prefix="slq"))
                file.truncate(size)
                name = file.name
        if name := comm.bcast(name):
            with suppress(OSError), open(name, "r+b") as mine:  # not found on another machine
                # Reserved now, as a full folder would otherwise kill the process at first touch.
                rows = size // shape[0]
                for row in range(shape[0]):
                    first, end = (rows * r // comm.size for r in (comm.rank, comm.rank + 1))
                    os.posix_fallocate(mine.fileno(), row * rows + first, end - first)
                memory = np.frombuffer(mmap.mmap(mine.fileno(), size), dtype).reshape(shape)
        return memory if comm.allreduce(memory is not None, op=mpi().LAND) else None
