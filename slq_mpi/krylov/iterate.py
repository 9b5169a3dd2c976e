"""The one loop, which joins a process on all ranks to its quantities on rank 0."""

import numpy as np

from ..quantities.quantity import Outcome
from .controller import Controller, Decision
from .process import KrylovProcess


def iterate(process: KrylovProcess, controller: Controller) -> list[Outcome]:
    """Collective. Advance in batches of steps until rank 0 decides to stop.

    The decision is broadcast without blocking, and read after the next step, by when it has
    arrived. So the kernel's one reduction is the only collective that a step waits for.
    """
    comm, limit, interrupts = process.operator.comm, controller.max_steps, controller.interrupts
    message, ahead = np.zeros(len(Decision._fields), np.int64), int(comm.size > 1)
    while True:
        interrupts.listen()
        if comm.rank == 0:
            message[:] = controller.decide()
        if not process.steps_to(limit):
            break
        broadcast = comm.Ibcast(message)
        process.advance(ahead)
        broadcast.Wait()
        decision = Decision(*message.tolist())
        if not decision.steps:
            interrupts.stopped |= bool(decision.interrupted)
            break
        if decision.action:
            controller.act(decision.action)
        process.advance(min(decision.steps - ahead, process.steps_to(limit)))
    return controller.outcomes()
