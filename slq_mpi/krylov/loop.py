"""The loop that joins a process, on all ranks, to its recurrences, on rank 0."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ..parallel.interruption import Alarm
from ..parallel.runtime import Comm
from ..recurrences.chain import Chain


class Process(Protocol):
    @property
    def chains(self) -> list[Chain]: ...

    def steps_to(self, limit: int) -> int: ...

    def advance(self, steps: int) -> None: ...


class Order(NamedTuple):
    """Rank 0's decision."""

    steps: int  # in the next batch; 0 stops the run
    interrupted: bool = False
    save: bool = False
    seed: int = -1  # the shift to switch to, in COCG and COCR


def run(
    comm: Comm,
    process: Process,
    limit: int,
    alarm: Alarm,
    decide: Callable[[], Order],
    obey: Callable[[Order], None],
) -> bool:
    """Collective. Advance in batches as rank 0 decides, and return whether it was interrupted.

    The decision is broadcast without blocking, and read after the next step, by when it has
    arrived. So the one reduction is the only collective that a step waits for.
    """
    message = np.zeros(len(Order._fields), np.int64)
    while True:
        alarm.listen()
        if comm.rank == 0:
            message[:] = decide()
        if not process.steps_to(limit):
            return False
        request = comm.Ibcast(message)
        ahead = int(comm.size > 1)
        process.advance(ahead)
        request.Wait()
        order = Order(*message.tolist())
        if not order.steps:
            return bool(order.interrupted)
        obey(order)
        process.advance(min(order.steps - ahead, process.steps_to(limit)))
