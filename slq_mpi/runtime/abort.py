"""Ending the whole job, with one message, when any number of its ranks have failed.

The other ranks may be blocked in any collective, so only point-to-point messages are used.
"""

import math
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ..errors import InputError
from .launcher import launched_rank, launched_tasks

_FAILED, _LEAVE, _OUTRANKED = 32701, 32702, 32703  # tags; MPI guarantees up to 32767
_PATIENCE = 2.0  # seconds for the other ranks to meet the same error
_GRACE = 3.0  # more seconds, where the caller could catch that error and go on


@contextmanager
def leaving_together(comm: Any) -> Iterator[None]:
    """Collective. A block that no rank leaves alone, whether by an exception or by `sys.exit`.

    The exception goes on to the caller if the other ranks leave the block within seconds too.
    Otherwise they are waiting for this rank in a collective, and the job is aborted.
    """
    if comm.size == 1:
        yield
        return
    private = comm.Dup()  # its barrier cannot be mistaken for a collective of the block's
    try:
        yield
    except BaseException as error:
        if not _within(_patience(comm) + _GRACE, private.Ibarrier().Test):
            message, code = _described(error)
            _abort_unless_outranked(private, message, code)
            time.sleep(4 * _PATIENCE)
            private.Abort(code)
        raise
    else:
        private.Ibarrier().Wait()
    finally:
        private.Free()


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
    deadline = time.monotonic() + _patience(world)
    for rank in others:
        if not _hears(world, _FAILED, deadline - time.monotonic(), source=rank):
            world.Abort(code)
    _tell(world, others, _LEAVE)


def _follow(world: Any, message: str, code: int) -> None:
    _tell(world, range(1), _FAILED)
    if not _hears(world, _OUTRANKED, _PATIENCE):
        _abort_unless_outranked(world, message, code)
    if not _hears(world, _LEAVE, 3 * _PATIENCE + _patience(world)):
        world.Abort(code)


def _abort_unless_outranked(comm: Any, message: str, code: int) -> None:
    """Print the message and abort, unless a lower rank is about to do that."""
    # Low ranks speak first, which spares thousands of failing ranks from all telling each other.
    if _hears(comm, _OUTRANKED, math.log2(comm.rank + 1) / 10):
        return
    _tell(comm, range(comm.rank + 1, comm.size), _OUTRANKED)
    if not (comm.rank and _hears(comm, _OUTRANKED, _PATIENCE / 2)):
        _report(f"[rank {comm.rank}] {message}")
        time.sleep(0.2)  # for the launcher to pass the message on
        comm.Abort(code)


def _patience(comm: Any) -> float:
    """A large job gets longer, as its ranks may share cores: 4 s on 64 ranks, and 8 s on 4,096."""
    return _PATIENCE * max(1, math.log2(comm.size) / 3)


def _described(error: BaseException) -> tuple[str, int]:
    """The message and the exit code for an exception that some ranks have not met."""
    if isinstance(error, InputError):
        return f"slq_mpi: error: {error}", 2
    code = error.code if isinstance(error, SystemExit) else 1
    message = "".join(traceback.format_exception(error))
    message += "slq_mpi: ending the job, because other ranks are waiting for this one."
    return message, code if isinstance(code, int) and code % 256 else 1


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
    deadline, pause = time.monotonic() + seconds, 1e-5
    while not happened():
        if time.monotonic() > deadline:
            return False
        time.sleep(pause)
        pause = min(2 * pause, 0.005)
    return True
