"""Ending the whole job, with one message, when any number of its ranks have failed.

The other ranks may be blocked in any collective, so only point-to-point messages are used.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

from .launcher import launched_rank, launched_tasks

_FAILED, _LEAVE, _OUTRANKED = 32701, 32702, 32703  # tags; MPI guarantees up to 32767
_PATIENCE = 2.0  # seconds for the other ranks to meet the same error


def end_job(world: Any, message: str, code: int) -> None:
    """Print the message of the lowest failing rank. Call it on each rank that fails.

    If all ranks fail, it returns, and they can exit in good order. Otherwise it aborts the job.
    """
    if world.size == 1:
        report_once_without_mpi(message)
    elif world.rank == 0:
        _lead(world, message, code)
    else:
        _follow(world, message, code)


def report_once_without_mpi(message: str) -> None:
    """For one process, or for tasks that MPI has not joined, which all meet the same error."""
    if launched_tasks() == 1 or launched_rank() == 0:
        _report(message)
    else:
        time.sleep(2 * _PATIENCE)  # a launcher may kill the first task as soon as another leaves


def _lead(world: Any, message: str, code: int) -> None:
    _report(message)
    others = range(1, world.size)
    _tell(world, others, _OUTRANKED)
    deadline = time.monotonic() + _PATIENCE + world.size / 32  # ranks may share a core
    for rank in others:
        if not _hears(world, _FAILED, deadline - time.monotonic(), source=rank):
            world.Abort(code)
    _tell(world, others, _LEAVE)


def _follow(world: Any, message: str, code: int) -> None:
    _tell(world, range(1), _FAILED)
    if not _hears(world, _OUTRANKED, _PATIENCE):
        _tell(world, range(world.rank + 1, world.size), _OUTRANKED)
        if not _hears(world, _OUTRANKED, _PATIENCE / 2):
            _report(f"[rank {world.rank}] {message}")
            time.sleep(0.2)  # for the launcher to pass the message on
            world.Abort(code)
    if not _hears(world, _LEAVE, 4 * _PATIENCE + world.size / 32):
        world.Abort(code)


def _report(message: str) -> None:
    sys.stdout.flush()
    print(message.rstrip(), file=sys.stderr, flush=True)


def _tell(world: Any, ranks: range, tag: int) -> None:
    requests = [world.Isend(b"", rank, tag) for rank in ranks]
    _within(_PATIENCE / 4, lambda: all(request.Test() for request in requests))


def _hears(world: Any, tag: int, seconds: float, **source: int) -> bool:
    if not _within(seconds, lambda: world.Iprobe(tag=tag, **source)):
        return False
    world.Recv(bytearray(), tag=tag, **source)
    return True


def _within(seconds: float, happened: Callable[[], bool]) -> bool:
    deadline = time.monotonic() + seconds
    while not happened():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.005)
    return True
