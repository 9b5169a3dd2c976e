"""The loop that joins the process, on all ranks, to the recurrences, on rank 0."""

from collections.abc import Callable

import numpy as np

from ..parallel.runtime import Comm
from .lanczos import Lanczos


def run(
    comm: Comm, process: Lanczos, goes_on: Callable[[], bool], limit: int, smallest_batch: int
) -> None:
    """Collective. Advance in batches, until rank 0's `goes_on()` says no, or to step `limit`.

    Rank 0's decision is broadcast without blocking, and read after the next step, by when it has
    arrived. So the one reduction is the only collective that a step waits for.
    """
    decision = np.ones(1, np.int8)
    while True:
        if comm.rank == 0:
            decision[0] = goes_on()
        if process.exhausted or process.k >= limit:
            return
        k = process.k
        request = comm.Ibcast(decision)
        if comm.size > 1:
            process.advance_to(k + 1)
        request.Wait()
        if not decision[0]:
            return
        # The steps past the last shift's stop are wasted, so a batch is a small share of them all.
        process.advance_to(min(k + min(max(k // 32, smallest_batch), 64), limit))
